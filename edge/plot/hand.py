"""The curves of a hand: its movement, the strokes that were counted, and tremor where it was found."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge.assess.channels import major_axis
from edge.assess.hand import examine
from edge.assess.hand.motion import hand_motion
from edge.assess.hand.rest import survey
from edge.assess.hand.spectra import FRAME, FRAME_HOP
from edge.assess.hand.tremor import can_show_tremor
from edge.plot.traces import CHUNK, MARGIN, Panel, ThinnedRows, Traces, follow
from edge.score.trials import TRIAL_CAPACITY
from edge.signal.hops import Hops
from edge.signal.ring import Ring
from protocols.events import Event, HandTask
from protocols.samples import RATE_HZ, Floats, Readings, samples_in

_COLUMNS = _INDEX, _RUN, _ACC, _GYR, _POSITION, _TURNS, _HZ, _CM, _DEG = range(9)


def trace_hand(parts: Iterable[Readings], events: Sequence[Event]) -> Traces:
    """Within a task, what its event was measured from. Between tasks, tremor at rest."""
    kept = _Kept([event for event in events if isinstance(event, HandTask)])
    is_cut_short = follow(parts, Hops(lambda ring: _Run(ring, kept), TRIAL_CAPACITY))
    rows = kept.thinned.with_breaks()
    has = [np.isfinite(column).any() for column in rows.T]
    strokes = "Strokes\ndegrees" if has[_GYR] else "Strokes\nm/s²"
    panels = {
        _GYR: Panel("Rotation\nmain axis\n°/s", {"": rows[:, _GYR]}, 20.0, line_pt=0.6),
        _ACC: Panel("Acceleration\nmain axis\nm/s²", {"": rows[:, _ACC]}, 1.0, line_pt=0.6),
        _POSITION: Panel(strokes, {"": rows[:, _POSITION]}, 5.0, dots=rows[:, _TURNS]),
        _HZ: Panel("Tremor\nHz", {"": rows[:, _HZ]}, 2.0, line_pt=2.0),
        _CM: Panel("Tremor travel\ncm", {"": rows[:, _CM]}, 0.1, line_pt=2.0, from_zero=True),
        _DEG: Panel("Tremor turn\ndegrees", {"": rows[:, _DEG]}, 1.0, line_pt=2.0, from_zero=True),
    }
    return Traces(rows[:, _INDEX] / RATE_HZ, [panel for at, panel in panels.items() if has[at]], is_cut_short)


def _curves(samples: Floats, task: str | None) -> Floats:
    motion, rows = hand_motion(samples), np.full((len(samples), len(_COLUMNS)), np.nan)
    for column, signal in ((_ACC, motion.acc_mps2), (_GYR, motion.gyr_dps)):
        if signal is not None:
            rows[:, column] = signal @ major_axis(signal)
    strokes, tremor = examine(motion, task) if task else (None, None)
    counts = np.array(True)
    if not task and can_show_tremor(motion):
        frames = survey(motion)
        tremor, counts = frames.tremor, frames.is_resting
    if strokes:
        rows[:, _POSITION] = strokes.position
        rows[strokes.turns, _TURNS] = strokes.position[strokes.turns]
    if tremor:
        sizes = np.where(counts, (tremor.hz, tremor.amplitude_cm, tremor.rotation_deg), np.nan).T
        nearest = (np.arange(len(rows)) - (FRAME - FRAME_HOP) // 2) // FRAME_HOP
        rows[:, _HZ:] = sizes[nearest.clip(0, len(sizes) - 1)]
    return rows


class _Kept:
    """Evenly thinned rows, and the tasks that are still to be drawn."""

    def __init__(self, tasks: Sequence[HandTask]) -> None:
        self.thinned = ThinnedRows(len(_COLUMNS), _INDEX, _RUN)
        self.tasks = sorted((samples_in(task.start_s), samples_in(task.end_s), task.task) for task in tasks)

    def add(self, ring: Ring, start: int, stop: int, task: str | None) -> None:
        margin = 0 if task else MARGIN
        first, samples = ring.around(start - margin, stop + margin)
        rows = _curves(samples, task)
        rows[:, _INDEX], rows[:, _RUN] = first + np.arange(len(rows)), ring.first_index
        self.thinned.add(rows, start, stop)


class _Run:
    due = 0

    def __init__(self, ring: Ring, kept: _Kept) -> None:
        self._ring, self._kept = ring, kept
        self._taken = ring.start

    def look(self, *, final: bool) -> list[None]:
        ring, tasks = self._ring, self._kept.tasks
        while self._taken < ring.stop:
            while tasks and tasks[0][1] <= self._taken:
                del tasks[0]
            stop, task = self._taken + CHUNK, None
            if tasks:
                stop, task = tasks[0][1:] if tasks[0][0] <= self._taken else (min(stop, tasks[0][0]), None)
            if not final and stop + MARGIN > ring.stop:
                break
            self._kept.add(ring, self._taken, min(stop, ring.stop), task)
            self._taken = stop
        return []
