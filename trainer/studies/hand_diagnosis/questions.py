"""What each of the two studies asks, and of which columns. docs/reference/models.md gives the reasons."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from edge.features.hand import mounting_free_names
from edge.models.trial_features import WHOLE

# Counting brings out a tremor that plain rest hides, and plain rest adds nothing to it.
_TESTS = ("rest_counting", "outstretched", "hold_weight", "drink", "cross_arms", "entrainment")
HANDS = ("max", "min")  # Parkinson's begins on one side, which the mean of the hands would blur.
# Rotation has no gravity in it, and even a resting wrist turns by more than a cheap gyroscope's noise.
FEATURES = tuple(mounting_free_names("gyr"))


@dataclass(frozen=True)
class Question:
    title: str
    outcome: str
    """The column of PADS."""
    tests: tuple[str, ...]
    limits: str

    def columns(self, among: Collection[str], features: Iterable[str] = FEATURES) -> list[str]:
        names = (f"{test}.{hand}.{WHOLE}.{name}" for name in features for test in self.tests for hand in HANDS)
        return sorted(name for name in names if name in among)


QUESTIONS = {
    "hand-pd": Question(
        "Parkinson's or healthy, from both wrists",
        "parkinsons",
        _TESTS,
        "It has seen no other disorder, and is likely to call any tremor Parkinson's.",
    ),
    "hand-differential": Question(
        "Parkinson's or another movement disorder, from both wrists",
        "differential",
        (*_TESTS, "finger_nose"),
        "It has seen nobody healthy, so its answer means nothing for a person with no movement disorder.",
    ),
}
