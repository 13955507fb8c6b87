"""Keeps one wearer's trials until a model has all that it asks for, and then scores them."""

from collections.abc import Iterable, Sequence

from edge.models.defaults import HAND_MODELS
from edge.models.domain import TrialSignal
from edge.models.model import Model
from edge.models.needs import check_computable, demographics, wanted_features
from edge.models.prediction import Prediction, influences, predict
from edge.models.slots import TrialSlots
from edge.models.trial_features import differences, trial_features
from edge.stamp import Stamp
from protocols.clinical import HAND_TESTS
from protocols.events import Influence, Score, Trial
from protocols.manifest import TrialManifest
from protocols.samples import ON_ARM, Stream, samples_in

UNNAMED_TEST = "tug"  # The one test of mobility that is recognised without being named.
# The recogniser cannot tell these apart, so it fills their slots in the order in which they are examined.
ALIKE = ("rest", "rest_counting")
UNRECOGNISED = ("hand_movement", "pronation", "tapping")  # There is no data to teach it these.


class TrialAggregator:
    """Collects one person's trials for one model."""

    def __init__(self, model: Model, *, waits: bool = False) -> None:
        """If it `waits`, named tasks of the hand are scored by `finish`, since a second trial may yet come."""
        self._latest: tuple[Trial, Stamp] | None = None
        self.model = model
        self._manifest = model.trial_manifest
        check_computable(self._manifest)
        self.features = wanted_features(self._manifest)
        """Those of the catalogue that the model needs, by test and segment."""
        self._trials = self._manifest.trials
        one_hand = self._manifest.task == "hand"  # A clinician's score is of one hand's one trial.
        self._waits = waits and not one_hand
        self._slots = TrialSlots(self._trials, one_hand=one_hand)
        self.is_optional = self._manifest.name in HAND_MODELS
        """Whether it is on by default, and so publishes nothing unless its own tasks are being done."""
        self.has_scored = False
        """Whether it has given a score or an abstention."""

    @property
    def has_trials(self) -> bool:
        return not self._slots.is_empty

    @property
    def lacking(self) -> str | None:
        """What to tell a user who has no more trials to give, unless every trial has had its answer."""
        if self.has_scored and not self.has_trials:
            return None
        hands: dict[tuple[str, int], list[str]] = {}
        for (test, side), count in self._slots.lacking.items():
            hands.setdefault((test, count), []).extend([side] if side else [])
        needed = [
            f"{count} more trial{'s' * (count > 1)} of {test}"
            + ("" if not sides else " with each hand" if sides[1:] else f" with the {sides[0]} hand")
            for (test, count), sides in hands.items()
        ]
        listed = " and ".join(filter(None, (", ".join(needed[:-1]), needed[-1])))
        return f"model {self._manifest.name} needs {listed} for a score"

    def take_over(self, old: "TrialAggregator") -> None:
        """Keep the trials that an earlier version of the model gathered, if they hold all that this one needs."""
        mine, its = self._manifest, old._manifest
        same_signal = mine.domain.model_copy(update={"ranges": its.domain.ranges}) == its.domain
        same_job = (mine.name, mine.task, mine.trials) == (its.name, its.task, its.trials)
        if same_signal and same_job and set(mine.features) <= set(its.features):
            self._slots, self._latest = old._slots, old._latest

    def concerns(self, stream: Stream) -> bool:
        """Whether this stream's trials are given to the model, even if only for an abstention."""
        if not self.is_optional:
            return True
        has_its_tasks = not stream.test or (
            stream.test in self._trials and (not stream.repeats or len(self._trials) == 1)
        )
        return stream.placement in ON_ARM and stream.side is not None and has_its_tasks

    def slots(self, test: str, *, is_recognised: bool) -> list[str]:
        """The model's tests that such a trial may count as."""
        return [each for each in (ALIKE if is_recognised and test in ALIKE else [test]) if each in self._trials]

    def refusal(self, stamp: Stamp) -> Score | None:
        """An abstention at the start of a stream from which the model could wait for its trials for ever."""
        stream = stamp.stream
        if stream.test and not stream.repeats:
            return None
        reason = self._misplaced(stream)
        unnamed = HAND_TESTS.keys() - UNRECOGNISED if stream.placement in ON_ARM else {UNNAMED_TEST}
        if not reason and not self._trials.keys() <= ({stream.test} if stream.test else unnamed):
            given = f"this sensor's test is {stream.test}" if stream.test else "no test is named"
            reason = f"it scores {self._tests}, and {given}"
        return self._score(stamp, [], Prediction(abstained=reason)) if reason else None

    def add(
        self, trial: Trial, signal: TrialSignal | None, stamp: Stamp, *, is_recognised: bool = False
    ) -> list[Score]:
        """Take a trial, and return the score that it completes, or an abstention if it cannot be scored.

        After an abstention the others wait for it to be done again. A recognised task comes in parts, so call `finish`
        after its last.
        """
        slots = self.slots(trial.test, is_recognised=is_recognised)
        if reason := self._unusable(trial, signal, stamp.stream, slots):
            return [self._score(stamp, [trial], Prediction(abstained=reason))]
        self._slots.add(trial, slots)
        self._latest = trial, stamp
        return [] if is_recognised or (self._waits and trial.test in HAND_TESTS) else self.finish()

    def forget(self) -> None:
        self._slots.take()

    def finish(self) -> list[Score]:
        """Return the score, if the trials are all there."""
        if self._latest is None or self._slots.lacking:
            return []
        trial, stamp = self._latest
        gathered = self._slots.take()
        features = trial_features(gathered) | demographics(stamp.stream)
        features |= differences(features)
        prediction = predict(self.model, features)
        earlier = [each for kept in gathered.values() for each in kept if each.id != trial.id]
        return [
            self._score(
                stamp, [*earlier, trial], prediction, [] if prediction.abstained else influences(self.model, features)
            )
        ]

    @property
    def _tests(self) -> str:
        return " with ".join(self._trials)

    def _misplaced(self, stream: Stream) -> str | None:
        trained = self._manifest.domain.placement
        if trained in (None, stream.placement):
            return None
        return f"it was trained for the placement {trained}, not {stream.placement}"

    def _unusable(self, trial: Trial, signal: TrialSignal | None, stream: Stream, slots: list[str]) -> str | None:
        if misplaced := self._misplaced(stream):
            return misplaced
        if not slots:
            return f"it scores {self._tests}, not {trial.test}"
        if signal is None:
            return f"the recording does not fit {trial.test}: {'; '.join(trial.missing)}"
        return signal.outside(self._manifest.domain)

    def _score(
        self, stamp: Stamp, trials: Sequence[Trial], prediction: Prediction, weighed: Sequence[Influence] = ()
    ) -> Score:
        self.has_scored = True
        header = stamp(samples_in(trials[-1].start_s), samples_in(trials[-1].end_s)) if trials else stamp(0, 0)
        header["simulated"] |= any(trial.simulated for trial in trials)
        return Score(
            **header,
            model=self._manifest.name,
            **prediction._asdict(),
            positive=self._manifest.positive,
            threshold=self._manifest.threshold,
            influences=list(weighed),
            trials=list(dict.fromkeys(trial.id for trial in trials)),
        )


def aggregators_for(models: Iterable[Model], *, waits: bool = False) -> list[TrialAggregator]:
    """One for each model that scores trials. Raises `KinegateError` for a model whose features a gateway lacks."""
    return [TrialAggregator(model, waits=waits) for model in models if isinstance(model.manifest, TrialManifest)]
