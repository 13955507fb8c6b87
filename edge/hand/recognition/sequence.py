"""Chooses, among overlapping windows, the sequence of tasks that best covers a stream: Viterbi's search, with a lag."""

from typing import NamedTuple

from edge.features.hand.recognition import WINDOW
from protocols.samples import samples_in

SINGLE = frozenset({"drink", "cross_arms"})  # One movement, and so one window. Other tasks go on for any time.
MAX_OVERLAP = samples_in(2.0)  # Of two tasks' windows: a task may be over a little sooner than its window.
SHARPNESS = 4  # A window counts by this power of its probability. One that straddles two tasks is seldom sure.
# Any change of posture looks a little like crossing the arms, so a task that explains the stillness after it wins.
WEIGHTS = {"cross_arms": 0.7}
LAG = WINDOW + MAX_OVERLAP  # By this long after a task, every window that competes with it has been seen.
LONGEST = samples_in(60.0)  # A task that goes on is reported once, for this much of it.
REST_AGAIN = samples_in(600.0)  # Rest that resumes sooner, with no other task between, is the same rest.


class RecognisedTask(NamedTuple):
    start: int
    stop: int
    task: str
    probability: float
    """The highest among its windows."""


class _Path(NamedTuple):
    covered: float
    tasks: tuple[RecognisedTask, ...]


class TaskSequence:
    def __init__(self) -> None:
        self._paths = [_Path(0.0, ())]
        self._reported: RecognisedTask | None = None

    def push(self, window: RecognisedTask) -> None:
        """Take the next window in which a task was seen."""
        ways = [way for path in self._paths for way in _extended(path, window)]
        if ways:
            self._paths.append(max(ways))

    def settled(self, now: int) -> list[RecognisedTask]:
        """Return the tasks that no later window can change. Paths that disagree with them are dropped."""
        done = []
        while tasks := max(self._paths).tasks:
            first = tasks[0]
            if now - first.stop >= LAG:
                done += self._report(first)
                self._paths = [
                    _Path(path.covered, path.tasks[1:]) for path in self._paths if path.tasks[:1] == (first,)
                ]
                continue
            if _is_long(first):
                done += self._report(first)
                self._paths = [
                    path for path in self._paths if any(_is_same(each, first) and _is_long(each) for each in path.tasks)
                ]
            break
        over = [path for path in self._paths if not path.tasks or now - path.tasks[-1].stop >= WINDOW]
        self._paths = [path for path in self._paths if path not in over] + ([max(over)] if over else [])
        return done

    def close(self) -> list[RecognisedTask]:
        """Return the tasks that remain on the best path."""
        best, self._paths = max(self._paths), [_Path(0.0, ())]
        return [each for task in best.tasks for each in self._report(task)]

    def _report(self, task: RecognisedTask) -> list[RecognisedTask]:
        before, self._reported = self._reported, task
        if before and _is_same(task, before):
            return []
        if before and before.task == task.task == "rest" and task.start - before.stop < REST_AGAIN:
            return []
        return [task._replace(stop=min(task.stop, task.start + LONGEST))]


def _extended(path: _Path, window: RecognisedTask) -> list[_Path]:
    """The path with this window added, as a new task or as more of its last. Empty if they overlap too much."""
    last = path.tasks[-1] if path.tasks else None
    start = max(window.start, last.stop) if last else window.start
    gain = (window.stop - start) * window.probability**SHARPNESS * WEIGHTS.get(window.task, 1)
    if last and last.task == window.task and window.task not in SINGLE and window.start <= last.stop:
        longer = last._replace(stop=window.stop, probability=max(last.probability, window.probability))
        return [_Path(path.covered + gain, (*path.tasks[:-1], longer))]
    if start - window.start > MAX_OVERLAP:
        return []
    return [_Path(path.covered + gain, (*path.tasks, window._replace(start=start)))]


def _is_long(task: RecognisedTask) -> bool:
    return task.stop - task.start >= LONGEST


def _is_same(one: RecognisedTask, other: RecognisedTask) -> bool:
    return (one.start, one.task) == (other.start, other.task)
