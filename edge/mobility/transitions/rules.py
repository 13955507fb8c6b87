"""Whether a movement up or down was out of or into a seat: one rule for the trunk, and one for the thigh."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numba import njit

from edge.signal.body import unit, widest_angle_deg
from edge.signal.series import spread, sum_of_products
from protocols.samples import RATE_HZ, Floats, Placement

MIN_HEIGHT_M = 0.17  # A chair lowers the waist by 0.25 m or more, of which a slow movement hides a part.
MIN_EXPECTED_HEIGHT_M = 0.11  # The last steps of a walk hide more of it.
MAX_HEIGHT_M = 0.8  # Even from a low stool.
MIN_LEAN_DEG = 15.0  # Nobody gets their weight over their feet without leaning; on stairs the trunk stays upright.
STEPPING_MPS2 = 1.4  # Standard deviation of vertical acceleration. A seated waist shakes less.
SHUFFLING_MPS2 = 0.7  # And less still before a rise, when it is not settling from a sit.
RESTLESS_MPS2 = 0.25  # Above this the wearer may be shuffling on a landing, so the movement must be clearer:
RESTLESS_LEAN_DEG = 25.0
BRISK_S = 2.0  # A slower movement that shakes like that from start to end is made of steps.
LYING_DEG = 65.0  # A larger lasting change of tilt is lying down or a deep bend.
BEND_M_PER_DEG = 0.004  # A bend lowers the waist too, by up to this much.
BEND_COMEBACK_DEG = 10.0  # But it goes one way, where a sit leans and comes back.
MAX_SEATED_LIFT_M = 0.23  # Straightening up in a chair cannot lift the waist further.

MIN_POCKET_HEIGHT_M = 0.06  # Part-way down the thigh, a phone moves less than the hip does.
MIN_THIGH_DEG = 15.0  # The thigh tilts by far more, but a phone high in a loose pocket follows only some of it.
CALM_POCKET_MPS2 = 0.5
CLEAR_THIGH_DEG, CLEAR_POCKET_HEIGHT_M = 40.0, 0.14  # More than any stride gives, so the seat need not be calm.
SWINGING_DPS = 20.0  # A seated thigh tilts more slowly, even with a tapping foot.


class Posture(Enum):
    UNKNOWN = auto()
    SEATED = auto()
    BENT = auto()
    STANDING = auto()
    ABOUT_TO_SIT = auto()
    """Has just turned about or, with no gyroscope to show that, was lately seen to rise."""


@dataclass(frozen=True)
class Movement:
    """One peak or valley of vertical velocity, with what lies around it."""

    is_rise: bool
    height_m: float
    """Its size, up or down."""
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
        return _bending_deg(self.lean)


@njit(cache=True)
def _bending_deg(lean: Floats) -> float:
    lasting_deg, longest_deg = _angle_deg(lean[0], lean[-1]), 0.0
    for up in lean:
        longest_deg = max(longest_deg, _angle_deg(up, lean[0]) + _angle_deg(up, lean[-1]))
    comeback_deg = (longest_deg - lasting_deg) / 2
    return lasting_deg * max(1 - comeback_deg / BEND_COMEBACK_DEG, 0.0)


@njit(cache=True)
def _angle_deg(one: Floats, other: Floats) -> float:
    return float(np.degrees(np.arccos(max(-1.0, min(sum_of_products(one, other), 1.0)))))


def _trunk_fits(move: Movement) -> bool:
    if move.seated_shake_mps2 > (SHUFFLING_MPS2 if move.is_rise else STEPPING_MPS2) or move.height_m > MAX_HEIGHT_M:
        return False
    is_slow = len(move.vertical_mps2) > BRISK_S * RATE_HZ
    if is_slow and min(spread(half) for half in np.array_split(move.vertical_mps2, 2)) > STEPPING_MPS2:
        return False
    min_height_m = (MIN_EXPECTED_HEIGHT_M if move.is_expected_sit else MIN_HEIGHT_M) + BEND_M_PER_DEG * move.bending_deg
    if move.is_rise and move.posture is Posture.SEATED:
        min_height_m = min(min_height_m, MAX_SEATED_LIFT_M)
    return (
        move.height_m >= min_height_m
        and not (move.is_rise and move.posture is Posture.BENT)
        and _angle_deg(move.lean[0], move.lean[-1]) <= LYING_DEG
        and widest_angle_deg(move.lean)
        >= (RESTLESS_LEAN_DEG if move.seated_shake_mps2 > RESTLESS_MPS2 else MIN_LEAN_DEG)
    )


def _thigh_fits(move: Movement) -> bool:
    lasting_deg = _angle_deg(unit(move.seated_up.mean(axis=0)), unit(move.standing_up.mean(axis=0)))
    if lasting_deg >= CLEAR_THIGH_DEG and (move.is_expected_sit or move.height_m >= CLEAR_POCKET_HEIGHT_M):
        return move.seated_shake_mps2 < STEPPING_MPS2 or move.seated_tilt_dps < SWINGING_DPS
    is_calm = move.seated_shake_mps2 < CALM_POCKET_MPS2 and move.seated_tilt_dps < SWINGING_DPS
    return is_calm and move.height_m >= MIN_POCKET_HEIGHT_M and lasting_deg >= MIN_THIGH_DEG


def is_seat_change(move: Movement, placement: Placement) -> bool:
    # Someone who is already up can rise only if a sit was missed, and only a really calm seat shows that.
    if (
        move.is_rise
        and move.posture in (Posture.STANDING, Posture.ABOUT_TO_SIT)
        and move.seated_shake_mps2 > RESTLESS_MPS2
    ):
        return False
    return _thigh_fits(move) if placement == "pocket" else _trunk_fits(move)
