"""Every detector, in the order in which they are updated. A later one reads the findings of the earlier ones."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from edge.clinical.hand_trials import HandTrialDetector
from edge.clinical.mobility_trials import MobilityTrialDetector
from edge.clinical.trials import MisplacedTestDetector
from edge.clinical.tug.detector import TugDetector
from edge.detector import Detector, Run
from edge.hand.recognition.detector import HandTaskDetector
from edge.hand.segmentation import QUICK_TESTS
from edge.hand.tremor.detector import RestTremorDetector
from edge.mobility.activity.detector import ActivityDetector
from edge.mobility.falls.detector import FallDetector
from edge.mobility.falls.outcome import FallOutcomeDetector
from edge.mobility.freezing.detector import FreezeDetector
from edge.mobility.gait.detector import WalkDetector
from edge.mobility.sway.detector import StanceDetector
from edge.mobility.transitions.detector import TransitionDetector
from edge.mobility.turns.detector import TurnDetector
from edge.quality.detector import EarlyMovementDetector, QualityDetector, ShortRunDetector
from protocols.clinical import misplacement
from protocols.samples import ANYWHERE, ON_ARM, ON_BODY, Placement


class Row(NamedTuple):
    detector: type[Detector]
    placements: Collection[Placement] = ANYWHERE
    when: Callable[[Run], bool] | None = None


def has_accelerometer(run: Run) -> bool:
    return run.ring.has_acc


def has_gyroscope(run: Run) -> bool:
    return run.ring.has_gyr


def names_no_test(run: Run) -> bool:
    return not run.stream.test


def names_its_test(run: Run) -> bool:
    return bool(run.stream.test) and not names_misplaced_test(run)


def names_misplaced_test(run: Run) -> bool:
    return bool(misplacement(run.stream.test, run.stream.placement))


def may_rest(run: Run) -> bool:
    """A file of one trial is all task, and quick tapping between trials would pass for tremor."""
    return not run.stream.test or (run.stream.repeats and run.stream.test not in QUICK_TESTS)


DETECTORS = [
    Row(QualityDetector),
    Row(FallDetector, ON_BODY, has_accelerometer),
    Row(HandTrialDetector, ON_ARM, names_its_test),
    Row(HandTaskDetector, ON_ARM, names_no_test),
    Row(RestTremorDetector, ON_ARM, may_rest),
    Row(FreezeDetector),  # Anywhere, since a model that is of no use there must say so.
    Row(TurnDetector, ON_BODY, has_gyroscope),
    Row(TransitionDetector, ON_BODY, has_accelerometer),
    Row(ActivityDetector, ON_BODY),
    Row(WalkDetector, ON_BODY, has_accelerometer),
    Row(FallOutcomeDetector, ON_BODY),
    Row(TugDetector, ON_BODY, has_accelerometer),
    Row(StanceDetector, ON_BODY, has_accelerometer),
    Row(MobilityTrialDetector, ON_BODY, names_its_test),
    Row(MisplacedTestDetector, ANYWHERE, names_misplaced_test),
    Row(EarlyMovementDetector, ON_BODY),
    Row(ShortRunDetector),
]


def detectors_for(run: Run) -> list[Detector]:
    """Make the detectors that apply to a run."""
    return [
        row.detector(run)
        for row in DETECTORS
        if run.stream.placement in row.placements and (row.when is None or row.when(run))
    ]
