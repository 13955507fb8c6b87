"""What a model's folder says about it: the contract between the trainer and the gateway."""

from typing import Annotated, Final, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

from protocols.clinical import HAND_TESTS
from protocols.samples import Placement

MANIFEST_VERSION: Final = 1
MANIFEST_FILE = "manifest.json"
ONNX_FILE = "model.onnx"
CARD_FILE = "card.md"


Instrument = Literal["accelerometer", "gyroscope"]
Movement = Literal["idle", "walking", "stairs", "running", "cycling", "other"]
"""How a wearer moves. `idle` is anything without locomotion or exercise, in any posture."""
MOVEMENTS: tuple[Movement, ...] = get_args(Movement)


class _Strict(BaseModel):
    # An unknown key may be a limit that this gateway would not keep, so it is refused.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Domain(_Strict):
    """The signals that a model may score. It abstains on any other."""

    placement: Placement
    sensors: tuple[Instrument, ...]
    min_source_rate_hz: float = Field(gt=0)
    max_bridged_share: float = Field(ge=0, le=1)
    """Of a window's samples, how many may have been drawn across lost readings."""
    mean_acceleration_mps2: tuple[float, float]
    """The lowest and highest mean length of a window's acceleration."""


class TrialDomain(_Strict):
    """The trials that a model may score. It abstains on any other."""

    placement: Placement | None = None
    """None if the cohort did not say, as a feature table does not."""
    sensors: tuple[Instrument, ...] = ()
    min_source_rate_hz: float | None = Field(default=None, gt=0)
    ranges: tuple[tuple[float, float], ...]
    """Each feature's lowest and highest value in training."""


class _Common(_Strict):
    version: Literal[1] = MANIFEST_VERSION
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")
    catalogue_version: int
    features: tuple[str, ...] = Field(min_length=1)
    """The columns of the graph's one float32 input. Its last output has a probability for each class, or one value."""
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")
    """Of `ONNX_FILE`."""


class Manifest(_Common):
    """Of a model that scores windows of a stream."""

    task: Literal["freeze"]
    """What the gateway does with the model's output."""
    threshold: float = Field(gt=0, lt=1)
    """The least probability that counts as the positive class."""
    window_s: float
    domain: Domain


class ActivityManifest(_Common):
    """Of a model that tells how the wearer moves in each window of a stream."""

    task: Literal["activity"] = "activity"
    classes: tuple[Movement, ...] = MOVEMENTS
    window_s: float
    domain: Domain

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if self.classes != MOVEMENTS:
            raise ValueError(f"its classes must be {', '.join(MOVEMENTS)}")
        return self


class TrialManifest(_Common):
    """Of a model that scores one person's trials. Its graph takes NaN for a missing feature."""

    task: Literal["diagnosis", "hearing", "hand", "phone", "pull-test"] = "diagnosis"
    """The study that evaluates it."""
    outcome: str | None = None
    """The cohort's column that it predicts."""
    classes: tuple[str, ...]
    """Of two, the negative and then the positive. A model that predicts a number has none."""
    threshold: float | None = Field(default=None, gt=0, lt=1)
    """The least probability that counts as the positive class. Among more than two classes, the likeliest is said."""
    trials: dict[str, Annotated[int, Field(ge=1, le=2)]]
    """How many trials of each test make one score."""
    typical: tuple[float, ...]
    """Each feature's median in training."""
    domain: TrialDomain
    frequencies_hz: tuple[Annotated[int, Field(gt=0)], ...] = ()
    """Of a model of audiograms, those that its features are taken over."""

    @property
    def positive(self) -> str | None:
        return self.classes[1] if len(self.classes) == 2 else None

    @model_validator(mode="after")
    def _check_classes(self) -> Self:
        if len(self.classes) == 1 or len(set(self.classes)) < len(self.classes):
            raise ValueError("it needs two or more different classes, or none")
        if (self.threshold is None) != (self.positive is None):
            raise ValueError("a model of two classes needs a threshold, and no other has one")
        return self

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if not len(self.features) == len(self.typical) == len(self.domain.ranges):
            raise ValueError("each feature needs one typical value and one range")
        return self


class TaskManifest(_Common):
    """Of a model that recognises hand tasks in a stream, from both sensors on a wrist."""

    task: Literal["hand-task"] = "hand-task"
    classes: tuple[str, ...] = Field(min_length=2)
    """Names of hand tests."""
    threshold: float = Field(ge=0, lt=1)
    """The least probability at which the likeliest task is said."""
    ranges: dict[str, dict[str, tuple[float | None, float | None]]]
    """For each task, the lowest and highest value, if any, of some features. Beyond them, it is other movement."""
    min_source_rate_hz: float = Field(gt=0)
    max_bridged_share: float = Field(ge=0, le=1)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if sorted(self.classes) != sorted(self.ranges) or not self.ranges.keys() <= HAND_TESTS.keys():
            raise ValueError("each class must be a different hand test, and have its ranges")
        if not all(ranges.keys() <= set(self.features) for ranges in self.ranges.values()):
            raise ValueError("each range must be of one of the features")
        return self


AnyManifest = Manifest | ActivityManifest | TrialManifest | TaskManifest
