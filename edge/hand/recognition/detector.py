"""Hand tasks that nobody named: windows, through a model, to one event for each task, about 12 s after its end."""

from collections.abc import Sequence

from edge.detector import Detector, Finding, Run
from edge.features.hand.recognition import WINDOW, window_features
from edge.hand.measures import hand_measures, hand_task_event
from edge.hand.recognition.prediction import TaskPrediction, outside_domain, predict_task
from edge.hand.recognition.sequence import RecognisedTask, TaskSequence
from edge.models.model import Model
from edge.quality.faults import abstention
from edge.signal.hand_motion import hand_motion
from edge.signal.ring import Ring
from protocols.events import HandTask
from protocols.samples import RATE_HZ, samples_in

STEP = samples_in(1.0)
STEADY_STEP = samples_in(3.0)  # Most of a day is one thing for a long time, and needs fewer windows,
STEADY_AFTER = samples_in(15.0)  # once they have shown the same for this long.
SHORTEST = samples_in(8.0)  # A whole recording may be a little shorter than a window.
UNKNOWN = "the movement is like none of its tasks, or the sensor is not worn; to measure it anyway, name the test"


class HandTaskDetector(Detector):
    """Finds a `hand_task` event for each task that a model recognises."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._recognisers: list[_Recogniser] = []
        self._follow_models()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        findings: list[Finding] = []
        models = self.run.context.models
        for recogniser in self._recognisers:
            tasks = recogniser.update(final=final or recogniser.model not in models)
            findings += map(self._measure, tasks) if self.run.is_usable else ()
        if self._models is not models:
            self._follow_models()
        for each in self._recognisers:
            if each.reason:
                message = f"Model {each.model.manifest.name} names no task: {each.reason}."
                findings.append(abstention(self.ring.stop, message))
        return findings

    def _follow_models(self) -> None:
        kept = {recogniser.model: recogniser for recogniser in self._recognisers}
        self._models = self.run.context.models
        self._recognisers = [
            kept.get(model) or _Recogniser(self.ring, model)
            for model in self._models
            if model.manifest.task == "hand-task"
        ]

    def _measure(self, found: RecognisedTask) -> HandTask:
        start, stop = max(found.start, self.ring.start), found.stop
        measures = hand_measures(hand_motion(self.ring.cut(start, stop)), found.task)
        return hand_task_event(self.run, found.task, start, stop, measures, round(found.probability, 3))


class _Recogniser:
    """Runs one model over the windows of a run."""

    def __init__(self, ring: Ring, model: Model) -> None:
        self.model = model
        self.reason: str | None = None
        """Why the model names no task at present. The words stay the same while the cause does."""
        self._ring = ring
        self._sequence = TaskSequence()
        self._next_stop = ring.stop + WINDOW  # A model that is swapped in joins a run that is under way.
        self._seen_to = ring.stop
        self._task: str | None = None  # What the windows have shown,
        self._since = self._next_stop  # since the one that ended here.
        self._has_seen_task = False

    def update(self, *, final: bool) -> list[RecognisedTask]:
        ring, found = self._ring, []
        while self._next_stop <= ring.stop:
            self._classify_window(self._next_stop)
            found += self._sequence.settled(self._next_stop)
            self._next_stop += STEADY_STEP if self._next_stop - self._since >= STEADY_AFTER else STEP
        if not final:
            return found
        if ring.stop - ring.first_index < SHORTEST:
            self.reason = f"it needs {SHORTEST / RATE_HZ:g} s of unbroken samples"
        elif ring.stop > self._seen_to:
            self._classify_window(ring.stop)
        if not (self._has_seen_task or self.reason):
            self.reason = UNKNOWN
        return found + self._sequence.close()

    def _classify_window(self, stop: int) -> None:
        start, rows = self._ring.around(stop - WINDOW, stop)
        self._seen_to = stop
        self.reason = outside_domain(self.model.task_manifest, rows)
        task, probability = TaskPrediction(None) if self.reason else predict_task(self.model, window_features(rows))
        if task != self._task:
            self._task, self._since = task, stop
        if task:
            self._has_seen_task = True
            self._sequence.push(RecognisedTask(start, stop, task, probability))
        elif not self.reason and stop - self._since >= WINDOW:  # Longer than a change of task can confuse it.
            self.reason = UNKNOWN
