"""The findings that the detectors of mobility leave for one another, beside their events. Edges are sample indices."""

from dataclasses import dataclass

from protocols.samples import Floats

LYING_DEG = 65.0  # A larger lasting change of tilt is lying down or a deep bend.


@dataclass(frozen=True)
class TurnSegment:
    """A change of heading."""

    start: int
    stop: int
    angle_deg: float
    """Positive to the left; always positive without gravity."""
    is_turn: bool = True
    """False if it is too small to publish. It may still be a part of a turn that a pause broke up."""

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2


@dataclass(frozen=True)
class TransitionSegment:
    """A rise from a seat or a sitting down, with the lean in the chair."""

    start: int
    stop: int
    is_rise: bool


@dataclass(frozen=True)
class FreezeSegment:
    """An episode of freezing, as far as it is known. One that goes on is found again, with the same start."""

    start: int
    stop: int


@dataclass(frozen=True)
class FallSegment:
    """A fall, from the loss of balance until the body has come to rest. It is found 1.5 to 4 s after impact."""

    start: int
    stop: int
    impact: int


@dataclass(frozen=True)
class FallSuspicion:
    """What has moved since `start` may prove to be a fall. It is found again, no longer open, once that is judged."""

    start: int
    is_open: bool


@dataclass(frozen=True)
class WalkSegment:
    """A walk, from its first heel strike to its last."""

    start: int
    stop: int
    forward: Floats
    """The way the wearer faced, in the sensor's axes."""


@dataclass(frozen=True)
class KnownForward:
    """The way the wearer faces, in the sensor's axes, from a straight walk that was long enough to be sure."""

    forward: Floats
