"""Finds a sensor whose readings are in other units than m/s² and °/s."""

from collections.abc import Iterator
from math import degrees

import numpy as np

from edge.detector import Run
from edge.quality.faults import Fault
from edge.quality.summary import Summary, spread_dps
from edge.signal.shaking import shaking
from protocols.samples import ACC, GRAVITY_MPS2, GYR, ON_ARM, RATE_HZ, Floats, samples_in

PLAUSIBLE_GRAVITY_MPS2 = (5.0, 20.0)  # Mean length of acceleration; running stays within it.
ACC_UNITS = {"g": 1.0, "milli-g": 1000.0, "cm/s²": 100 * GRAVITY_MPS2, "ft/s²": GRAVITY_MPS2 / 0.3048}
MAX_ROTATION_DPS = 2500.0  # No part of a body turns this fast in daily life.
WILD_LASTS = samples_in(30.0)  # Gentler movement in the same wrong unit looks plausible.
# After that, the gyroscope must still look right once. The usual wrong units are 16 or more times too large.
RESTING_DPS = 1.0  # RMS. Noise alone is more in such a unit.
MOVING_MPS2, MAX_DPS_PER_MPS2 = 1.0, 30.0  # RMS. A walking trunk turns at about 7 °/s for each m/s², and a thigh at 20.
PROVING_WINDOWS = 5  # Of movement that looks right.
# A sensor that tilts sweeps gravity across its accelerometer. A swing or a banking bicycle hides only some of it.
# So the gyroscope's tilt stays under this many times the accelerometer's, and this many degrees more, both as RMS.
UNSEEN_TILT_RATIO, UNSEEN_TILT_DEG = 1.8, 7.0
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
    """Judges the units of one stream, window by window. Too large a unit stays wrong across gaps, which it causes."""

    def __init__(self) -> None:
        self._wild: dict[str, tuple[int, str]] = {}  # By sensor: the sample until which it is wrong at least, and why.
        self._run: Run | None = None
        self._proofs = 0

    @property
    def is_proved(self) -> bool:
        """Whether this run has shown enough movement in plausible units."""
        return self._proofs >= PROVING_WINDOWS

    def start(self, run: Run) -> None:
        """Go on with a new run."""
        self._run, self._ring, self._placement = run, run.ring, run.stream.placement
        self._on_arm = self._placement in ON_ARM
        run.is_usable = not self._wild
        self._peak_dps = 0.0
        self._calmest_dps = np.inf
        self._in_g_until = self._proofs = 0
        self.has_moved = False
        self._most_rad_per_s = MAX_ROTATION_RAD_PER_S

    def distrust(self, sensor: str, now: int, message: str) -> None:
        """Note that a sensor's values were far too large at the sample `now`."""
        self._wild[sensor] = now + WILD_LASTS, message
        if self._run:
            self._run.is_usable, self._run.damaged_until = False, now

    def faults(self, summary: Summary, rows: Floats, *, final: bool) -> list[Fault]:
        """Take the newest window, and return a fault for each sensor whose units are wrong."""
        now = self._ring.stop
        self._peak_dps = max(self._peak_dps, summary.peak_dps)
        self._find_wild_rotation(summary, rows)
        wrong = [*self._wrong_acc_units(summary, rows), *self._slow_gyr_units(summary, rows, final=final)]
        for sensor, (until, message) in list(self._wild.items()):
            if now >= until and (sensor == "acc" or _rotation_looks_right(summary, rows)):
                del self._wild[sensor]
            else:
                wrong.append((message, sensor))
        if not wrong:
            self._proofs += summary.is_moving
        elif self._run:
            self._proofs, self._run.damaged_until = 0, now
        return [Fault(now - len(rows), now, "wrong_units", *each) for each in wrong]

    def _find_wild_rotation(self, summary: Summary, rows: Floats) -> None:
        if summary.peak_dps > (MAX_FINGER_DPS if self._on_arm else MAX_ROTATION_DPS):
            sign = f"Rotation reaches {self._peak_dps:.0f}"
        elif not self._on_arm and _tilts_unseen(summary, rows):
            sign = "Rotation is far more than the accelerometer shows"
        else:
            return
        advice = "it is probably in raw counts or milli-°/s, or was converted from rad/s twice. Give it in °/s."
        self.distrust("gyr", self._ring.stop, f"{sign}: {advice}")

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

    def _slow_gyr_units(self, summary: Summary, rows: Floats, *, final: bool) -> Iterator[tuple[str, str]]:
        if self._ring.has_acc:
            if not self.has_moved and (summary.movement_mps2 > ARM_MOVING_MPS2 if self._on_arm else summary.is_moving):
                # A machine shakes a sensor without turning it.
                is_turning = self._on_arm or self._peak_dps >= self._most_rad_per_s
                self.has_moved = is_turning or not shaking(rows[:, ACC], RATE_HZ).hums
            if self._on_arm and self._peak_dps < MAX_ARM_RAD_PER_S and self.has_moved and _sweeps(rows):
                self._most_rad_per_s = MAX_ARM_RAD_PER_S
        elif not self._on_arm:
            self._calmest_dps = min(self._calmest_dps, spread_dps(rows))
            is_telling = self._calmest_dps < NOISE_FLOOR_DPS or self._ring.stop - self._ring.first_index >= LONG_STILL
            is_too_fast = self._placement == "lower_back" and self._peak_dps > MAX_TRUNK_RAD_PER_S
            self.has_moved = final and is_telling and not is_too_fast
        if self.has_moved and 0 < self._peak_dps < self._most_rad_per_s and summary.flat_gyr_axes < 3:
            yield (
                f"Rotation never exceeds {self._peak_dps:.2g}, too little for someone who moves: "
                "it is probably in rad/s. Give it in °/s.",
                "gyr",
            )


def _tilts_unseen(summary: Summary, rows: Floats) -> bool:
    """Whether the gyroscope tilts to and fro far more than the accelerometer does."""
    least_deg = UNSEEN_TILT_DEG + UNSEEN_TILT_RATIO * degrees(summary.movement_mps2 / GRAVITY_MPS2)
    # Within a window, the RMS of an angle is under two thirds of a second times that of its rate.
    if not (summary.tilt_dps > 1.5 * least_deg and summary.gravity_mps2 > PLAUSIBLE_GRAVITY_MPS2[0]):
        return False
    if summary.flat_acc_axes or not summary.movement_mps2 < summary.gravity_mps2:
        return False
    up = rows[:, ACC].mean(axis=0) / summary.gravity_mps2
    turned_deg = np.cumsum(rows[:, GYR] - rows[:, GYR].mean(axis=0), axis=0) / RATE_HZ
    return bool(turned_deg.var(axis=0).sum() - (turned_deg @ up).var() > least_deg**2)


def _rotation_looks_right(summary: Summary, rows: Floats) -> bool:
    most_dps = MAX_DPS_PER_MPS2 * summary.movement_mps2 if summary.movement_mps2 > MOVING_MPS2 else RESTING_DPS
    return summary.flat_gyr_axes < 3 and spread_dps(rows) < most_dps


def _sweeps(rows: Floats) -> bool:
    means_mps2 = rows[: len(rows) // SWEEP * SWEEP, ACC].reshape(-1, SWEEP, 3).mean(axis=1)
    return bool(means_mps2.var(axis=0).sum() > ARM_MOVING_MPS2**2)
