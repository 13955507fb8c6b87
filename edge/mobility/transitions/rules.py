"""Whether a movement up or down was out of or into a seat: one rule for the trunk, and one for the thigh."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from edge.mobility.segments import LYING_DEG
from edge.mobility.transitions.parameters import TransitionParameters
from edge.signal.body import angle_deg, unit, widest_angle_deg
from protocols.samples import RATE_HZ, Floats, Placement

MAX_HEIGHT_M = 0.8  # Even from a low stool.
LEAPING_MPS2 = 8.0  # Standard deviation of vertical acceleration. It takes flight to give more.
STEPPING_MPS2 = 1.4  # A seated waist shakes less.
SHUFFLING_MPS2 = 0.7  # And less still before a rise, when it is not settling from a sit.
RESTLESS_MPS2 = 0.25  # Above this the wearer may be shuffling on a landing, so the movement must be clearer:
RESTLESS_LEAN_DEG = 25.0
ROCKING_LEAN_DEG = 35.0  # Clearer still, for a sit after which the trunk does not rest, as it does not in rowing.
BRISK_S = 2.0  # A slower movement that shakes like that from start to end is made of steps.
SLOW_LEAN_DEG_PER_M = 60.0  # Without momentum, the lower the seat the deeper the lean. A lift needs none.
BEND_M_PER_DEG = 0.004  # A bend lowers the waist too, by up to this much.
BEND_COMEBACK_DEG = 10.0  # But it goes one way, where a sit leans and comes back.
MAX_SEATED_LIFT_M = 0.23  # Straightening up in a chair cannot lift the waist further.

CALM_POCKET_MPS2 = 0.5
CLEAR_THIGH_DEG, CLEAR_POCKET_HEIGHT_M = 40.0, 0.14  # More than any stride gives, so the seat need not be calm.
MIN_SWING_SHARE = 0.8  # A seat tilts the thigh as far as the strides beside it swing it. Starting to walk gives half.
SWINGING_DPS = 20.0  # A seated thigh tilts more slowly, even with a tapping foot.


class Posture(Enum):
    UNKNOWN = auto()
    SEATED = auto()
    BENT = auto()
    STANDING = auto()
    ABOUT_TO_SIT = auto()
    """The wearer has just turned about or, with no gyroscope to show that, was lately seen to rise."""


@dataclass(frozen=True)
class Movement:
    """One peak or valley of vertical velocity, with what lies around it."""

    is_rise: bool
    height_m: float
    """How far the sensor went, up or down."""
    posture: Posture
    """What the wearer was last seen to do."""
    vertical_mps2: Floats
    lean: Floats
    """Up vectors, from when the tilting began to when it ended."""
    seated_shake_mps2: float
    """This and the next two are from the side where the wearer would be seated. Zero if that was not recorded."""
    seated_tilt_rates_dps: Floats
    seated_up: Floats
    standing_up: Floats

    @property
    def is_expected_sit(self) -> bool:
        return not self.is_rise and self.posture is Posture.ABOUT_TO_SIT

    @property
    def seated_tilt_dps(self) -> float:
        return float(np.median(self.seated_tilt_rates_dps)) if len(self.seated_tilt_rates_dps) else 0.0

    @property
    def bending_deg(self) -> float:
        """The lasting change of tilt, if the trunk went only one way."""
        lasting_deg = float(angle_deg(self.lean[0], self.lean[-1]))
        longest_deg = float((angle_deg(self.lean, self.lean[0]) + angle_deg(self.lean, self.lean[-1])).max())
        comeback_deg = (longest_deg - lasting_deg) / 2
        return lasting_deg * max(1 - comeback_deg / BEND_COMEBACK_DEG, 0.0)


def _trunk_fits(move: Movement, parameters: TransitionParameters) -> bool:
    if move.seated_shake_mps2 > (SHUFFLING_MPS2 if move.is_rise else STEPPING_MPS2):
        return False
    is_slow = len(move.vertical_mps2) > BRISK_S * RATE_HZ
    if is_slow and min(half.std() for half in np.array_split(move.vertical_mps2, 2)) > STEPPING_MPS2:
        return False
    min_height_m = parameters.min_height_after_turn_m if move.is_expected_sit else parameters.min_height_m
    min_height_m += BEND_M_PER_DEG * move.bending_deg
    if move.is_rise and move.posture is Posture.SEATED:
        min_height_m = min(min_height_m, max(MAX_SEATED_LIFT_M, parameters.min_height_m))
    min_lean_deg = max(parameters.min_lean_deg, RESTLESS_LEAN_DEG if move.seated_shake_mps2 > RESTLESS_MPS2 else 0.0)
    is_rocking = move.seated_shake_mps2 > SHUFFLING_MPS2 or move.seated_tilt_dps > SWINGING_DPS
    if is_rocking and not (move.is_rise or move.is_expected_sit):
        min_lean_deg = max(min_lean_deg, ROCKING_LEAN_DEG)
    if is_slow:
        min_lean_deg = max(min_lean_deg, SLOW_LEAN_DEG_PER_M * move.height_m)
    return (
        move.height_m >= min_height_m
        and not (move.is_rise and move.posture is Posture.BENT)
        and float(angle_deg(move.lean[0], move.lean[-1])) <= LYING_DEG
        and widest_angle_deg(move.lean) >= min_lean_deg
    )


def _thigh_fits(move: Movement, parameters: TransitionParameters) -> bool:
    lasting_deg = float(angle_deg(unit(move.seated_up.mean(axis=0)), unit(move.standing_up.mean(axis=0))))
    if move.height_m < parameters.min_pocket_height_m and not move.is_expected_sit:
        return False
    if lasting_deg < max(parameters.min_thigh_tilt_deg, MIN_SWING_SHARE * widest_angle_deg(move.standing_up)):
        return False
    if lasting_deg >= CLEAR_THIGH_DEG and (move.is_expected_sit or move.height_m >= CLEAR_POCKET_HEIGHT_M):
        return move.seated_shake_mps2 < STEPPING_MPS2 or move.seated_tilt_dps < SWINGING_DPS
    is_calm = move.seated_shake_mps2 < CALM_POCKET_MPS2 and move.seated_tilt_dps < SWINGING_DPS
    return is_calm and move.height_m >= parameters.min_pocket_height_m


def is_seat_change(move: Movement, placement: Placement, parameters: TransitionParameters) -> bool:
    """Whether this movement was out of or into a seat."""
    if move.height_m > MAX_HEIGHT_M or move.vertical_mps2.std() > LEAPING_MPS2:
        return False
    # Someone who is already up can rise only if a sit was missed, and only a really calm seat shows that.
    if (
        move.is_rise
        and move.posture in (Posture.STANDING, Posture.ABOUT_TO_SIT)
        and move.seated_shake_mps2 > RESTLESS_MPS2
    ):
        return False
    return _thigh_fits(move, parameters) if placement == "pocket" else _trunk_fits(move, parameters)
