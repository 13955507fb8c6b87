"""Finds a sensor whose readings are in other units than m/s² and °/s."""

from collections.abc import Iterator

import numpy as np

from edge.quality.summary import Summary, spread_dps
from edge.signal.ring import Ring
from protocols.samples import ACC, GRAVITY_MPS2, ON_ARM, Floats, Placement, samples_in

PLAUSIBLE_GRAVITY_MPS2 = (5.0, 20.0)  # Mean length of acceleration; running stays within it.
ACC_UNITS = {"g": 1.0, "milli-g": 1000.0, "cm/s²": 100 * GRAVITY_MPS2, "ft/s²": GRAVITY_MPS2 / 0.3048}
MAX_ROTATION_DPS = 2500.0  # No part of a body turns this fast in daily life.
WILD_LASTS = samples_in(30.0)  # Gentler movement in the same wrong unit looks plausible.
MAX_ROTATION_RAD_PER_S = 12.0  # A moving body exceeds this many °/s, and never this many rad/s.

# A gyroscope alone cannot show that its wearer moved, and a still body in °/s is as small as a moving one in rad/s.
MAX_TRUNK_RAD_PER_S = 7.0  # 400 °/s. A lower back never turns faster, so more than this is in °/s.
LONG_STILL = samples_in(10.0)  # A shorter recording may well hold no movement.
NOISE_FLOOR_DPS = 0.05  # RMS. No gyroscope on a living body is quieter.

# An arm moves harder than a trunk, may be perfectly at rest, and its sensor may have taken gravity out.
MAX_ARM_MPS2 = 80.0  # Mean length of acceleration. Shaking a hand as hard as one can stays under it.
MAX_FINGER_DPS = 3600.0  # A tapping finger can reach the usual limit of 2,000 °/s, but not on all three axes.
ARM_MOVING_MPS2 = 2.0  # RMS. An arm cannot accelerate this much, even in tremor, without turning.
MAX_ARM_RAD_PER_S = 35.0  # 2,000 °/s. A brisk arm passes 12 rad/s, and one that sweeps through the air this many °/s.
SWEEP = samples_in(0.25)  # A mean over this keeps a reach, and under a quarter of a tremor.
ONE_G = (0.9, 1.1)
MIN_STEADY_SHARE = 0.9  # Of acceleration's length, the part that keeps its direction. Only gravity is so steady.


class UnitsCheck:
    """Judges the units of one run, window by window."""

    def __init__(self, ring: Ring, placement: Placement) -> None:
        self._ring = ring
        self._placement = placement
        self._on_arm = placement in ON_ARM
        self._peak_dps = 0.0
        self._calmest_dps = np.inf
        self._wild_until = self._in_g_until = 0
        self._has_moved = False
        self._most_rad_per_s = MAX_ROTATION_RAD_PER_S

    def faults(self, summary: Summary, rows: Floats, *, final: bool) -> list[tuple[str, str]]:
        """Take the newest window, and return a message for each sensor whose units are wrong, with that sensor."""
        self._peak_dps = max(self._peak_dps, summary.peak_dps)
        return [*self._wrong_acc_units(summary, rows), *self._wrong_gyr_units(summary, rows, final=final)]

    def _wrong_acc_units(self, summary: Summary, rows: Floats) -> Iterator[tuple[str, str]]:
        size = summary.gravity_mps2
        if not self._ring.has_acc:
            return
        if self._on_arm:
            if ONE_G[0] < size < ONE_G[1] and np.linalg.norm(rows[:, ACC].mean(axis=0)) > MIN_STEADY_SHARE * size:
                self._in_g_until = self._ring.stop + WILD_LASTS
            elif size > PLAUSIBLE_GRAVITY_MPS2[0]:
                self._in_g_until = 0
            if self._ring.stop < self._in_g_until:
                yield (
                    "Acceleration holds steady at 1 where gravity gives 9.8: it is probably in g. Give it in m/s².",
                    "acc",
                )
            elif size > MAX_ARM_MPS2:
                yield (
                    f"Acceleration averages {size:.0f}: it is probably in milli-g or raw counts. Give it in m/s².",
                    "acc",
                )
        elif size and not PLAUSIBLE_GRAVITY_MPS2[0] < size < PLAUSIBLE_GRAVITY_MPS2[1]:
            units = " or ".join(name for name, gravity in ACC_UNITS.items() if 0.8 < size / gravity < 1.25)
            cause = f"is probably in {units}" if units else "has other units, or has had gravity removed"
            yield (
                f"Acceleration averages {size:.1f} where gravity gives 9.8: it {cause}. Give it in m/s², with gravity.",
                "acc",
            )

    def _wrong_gyr_units(self, summary: Summary, rows: Floats, *, final: bool) -> Iterator[tuple[str, str]]:
        if summary.peak_dps > (MAX_FINGER_DPS if self._on_arm else MAX_ROTATION_DPS):
            self._wild_until = self._ring.stop + WILD_LASTS
        if self._ring.stop < self._wild_until:
            yield (
                f"Rotation reaches {self._peak_dps:.0f}: it is probably in raw counts or milli-°/s. Give it in °/s.",
                "gyr",
            )
        if self._ring.has_acc:
            self._has_moved |= summary.movement_mps2 > ARM_MOVING_MPS2 if self._on_arm else summary.is_moving
            if self._on_arm and self._peak_dps < MAX_ARM_RAD_PER_S and self._has_moved and _sweeps(rows):
                self._most_rad_per_s = MAX_ARM_RAD_PER_S
        elif not self._on_arm:
            self._calmest_dps = min(self._calmest_dps, spread_dps(rows))
            is_telling = self._calmest_dps < NOISE_FLOOR_DPS or self._ring.stop - self._ring.first_index >= LONG_STILL
            is_too_fast = self._placement == "lower_back" and self._peak_dps > MAX_TRUNK_RAD_PER_S
            self._has_moved = final and is_telling and not is_too_fast
        if self._has_moved and 0 < self._peak_dps < self._most_rad_per_s and summary.flat_gyr_axes < 3:
            yield (
                f"Rotation never exceeds {self._peak_dps:.2g}, too little for someone who moves: "
                "it is probably in rad/s. Give it in °/s.",
                "gyr",
            )


def _sweeps(rows: Floats) -> bool:
    means_mps2 = rows[: len(rows) // SWEEP * SWEEP, ACC].reshape(-1, SWEEP, 3).mean(axis=1)
    return bool(means_mps2.var(axis=0).sum() > ARM_MOVING_MPS2**2)
