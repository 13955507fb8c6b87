"""Hand tasks that nobody announced: windows, through a model, to one span for each task."""

from edge.features.hand.recognition import WINDOW, window_features
from edge.hand.recognition.prediction import Opinion, opinion, unsuited
from edge.hand.recognition.tiling import Recognised, Tiling
from edge.models.model import Model
from edge.signal.ring import Ring
from protocols.samples import RATE_HZ, samples_in

STEP = samples_in(1.0)
STEADY_STEP = samples_in(3.0)  # Most of a day is one thing for a long time, and needs fewer windows,
STEADY_AFTER = samples_in(15.0)  # once they have said the same for this long.
SHORTEST = samples_in(8.0)  # A whole recording may be a little shorter than a window.
UNKNOWN = "the movement is like none of its tasks, or the sensor is not worn; to measure it anyway, name the test"


class TaskRecogniser:
    """Reports a task about 12 s after its end."""

    def __init__(self, ring: Ring, model: Model) -> None:
        self._ring = ring
        self.model = model
        self._tiling = Tiling()
        self._due = ring.stop + WINDOW  # A model that is swapped in joins a run that is under way.
        self._seen_to = ring.stop
        self._task: str | None = None  # What the windows have said,
        self._since = self._due  # since the one that ended here.
        self._has_seen_task = False
        self._reason: str | None = None

    @property
    def abstention(self) -> str | None:
        """Why the model names no task now, or None. The words stay the same while the cause does."""
        return self._reason and f"Model {self.model.manifest.name} names no task: {self._reason}."

    def look(self, *, final: bool) -> list[Recognised]:
        ring = self._ring
        found = []
        while self._due <= ring.stop:
            self._judge(self._due)
            found += self._tiling.settled(self._due)
            self._due += STEADY_STEP if self._due - self._since >= STEADY_AFTER else STEP
        if not final:
            return found
        if ring.stop - ring.first_index < SHORTEST:
            self._reason = f"it needs {SHORTEST / RATE_HZ:g} s of unbroken samples"
        elif ring.stop > self._seen_to:
            self._judge(ring.stop)
        if not (self._has_seen_task or self._reason):
            self._reason = UNKNOWN
        return found + self._tiling.close()

    def _judge(self, stop: int) -> None:
        start, rows = self._ring.around(stop - WINDOW, stop)
        self._seen_to = stop
        self._reason = unsuited(self.model.task_manifest, rows)
        task, probability = Opinion(None) if self._reason else opinion(self.model, window_features(rows))
        if task != self._task:
            self._task, self._since = task, stop
        if task:
            self._has_seen_task = True
            self._tiling.push(Recognised(start, stop, task, probability))
        elif not self._reason and stop - self._since >= WINDOW:  # Longer than a change of task can confuse it.
            self._reason = UNKNOWN
