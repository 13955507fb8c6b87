"""The physical signs that an episode of freezing must show somewhere: an upright body whose legs keep trying to step.

A model that has seen only walking tests takes quiet fidgeting for freezing. These rules hold it back.
"""

from collections.abc import Sequence
from math import cos, hypot, radians, sqrt

Vector = Sequence[float]

# The first admits two thirds of the frozen windows in tdcsfog. Each of the others admits about nine in ten of those.
MIN_VERTICAL_MPS2 = 0.1  # In the window's quietest fifth: the legs push throughout, which a jolt or a tap does not.
MIN_HORIZONTAL_MPS2 = 0.15  # In its quietest fifth: weight shifts throughout.
MIN_STEPPING_MPS2 = 0.06  # Vertical, at 0.5–3 Hz: a tremor or a vibration alone makes no attempt at a step.
MIN_FREEZE_INDEX = 1.0  # More trembling than stepping: a body that travels rises and falls with each step.
MAX_TILTING_MPS2 = 0.3  # Horizontal, below 0.5 Hz, about 2°: the trunk is not bending, rising or lying down.

WALKING_MPS2 = 0.2  # Vertical stepping, kept up, that shows which way is upright. Most slow walking reaches it.
MAX_LEAN_DEG = 60.0  # From there. Beyond a deep stoop, the wearer is lying or the sensor is being put on.

FEATURES = (
    *("acc_v.quietest_sd", "acc_major.quietest_sd", "acc_v.stride_power", "acc_v.step_power"),
    *("acc_v.freeze_index", "acc_major.posture_power"),
)


class TremblingCheck:
    """Tells, window by window, whether the legs tremble under an upright body."""

    def __init__(self) -> None:
        self._upright: Vector | None = None  # Unknown until the wearer takes a few steps.

    def __call__(self, features: list[float], gravity_mps2: Vector) -> bool:
        """Take the next window's `FEATURES` and mean acceleration."""
        vertical_mps2, horizontal_mps2, stride_power, step_power, freeze_index, posture_power = features
        stepping_mps2 = sqrt(stride_power + step_power)
        if posture_power >= MAX_TILTING_MPS2**2:
            return False
        if min(stepping_mps2, vertical_mps2) > WALKING_MPS2:
            self._upright = gravity_mps2
        return (
            vertical_mps2 > MIN_VERTICAL_MPS2
            and horizontal_mps2 > MIN_HORIZONTAL_MPS2
            and stepping_mps2 > MIN_STEPPING_MPS2
            and freeze_index > MIN_FREEZE_INDEX
            and self._upright is not None
            and _within_lean(gravity_mps2, self._upright)
        )


def _within_lean(one: Vector, other: Vector) -> bool:
    along = one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
    return along >= cos(radians(MAX_LEAN_DEG)) * hypot(*one) * hypot(*other)
