"""A hand's own movement in the sensor's axes, whether or not the source had taken gravity out."""

from dataclasses import dataclass

import numpy as np

from edge.signal.bands import band, less_line
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ, SPACING, Floats, samples_in

OFFSET_BELOW_HZ = 0.2  # Slower than any repeated movement: what lies below is offset, or a change of posture.
GRAVITY_BELOW_HZ = 0.2  # Seen from the room, gravity moves only as fast as the gyroscope drifts.
MAX_GROWTH = 2.0  # Of power. Tilt can cancel some real acceleration, so taking it out may add a little.
CALM_WINDOW = samples_in(1.0)  # An arm does not keep a steady rate of rotation for a second; a bias does.
BELOW_TREMOR_HZ = 2.0  # A hand that only trembles is going nowhere.
GYRO_NOISE_DPS = 1.0  # Windows calmer than this show the bias equally well.
MEAN_UNREST_DPS = 5.0  # The mean of a whole recording shows the bias as well as one window of this unrest.


@dataclass(frozen=True)
class HandMotion:
    """Shapes are (n, 3), at `RATE_HZ`. A sensor that is absent is None."""

    acc_mps2: Floats | None
    """Less gravity and offset. Without a gyroscope, a quick tilt of gravity cannot be told from movement and stays."""
    gyr_dps: Floats | None
    """Less bias."""
    source_rate_hz: float
    """Nothing above half of it is real."""

    @property
    def count(self) -> int:
        """The number of samples."""
        return next((len(signal) for signal in (self.acc_mps2, self.gyr_dps) if signal is not None), 0)


def hand_motion(rows: Floats) -> HandMotion:
    """Take gravity and bias out of some rows of a ring or a block."""
    if not len(rows):
        return HandMotion(None, None, RATE_HZ)
    acc_mps2, gyr_dps = (rows[:, axes] if np.isfinite(rows[:, axes]).all() else None for axes in (ACC, GYR))
    if gyr_dps is not None:
        gyr_dps = gyr_dps - _bias_dps(gyr_dps)
    if acc_mps2 is not None:
        acc_mps2 = _without_gravity(acc_mps2, gyr_dps)
    spacing_s = float(np.median(rows[:, SPACING]))
    return HandMotion(acc_mps2, gyr_dps, 1 / spacing_s if spacing_s > 0 else RATE_HZ)


def _bias_dps(gyr_dps: Floats) -> Floats:
    """Estimate the bias as the mean of the calmest seconds. A hand that never pauses still ends near where it began."""
    slow_dps = band(gyr_dps, 0.0, BELOW_TREMOR_HZ) + gyr_dps.mean(axis=0)
    windows = slow_dps[: len(gyr_dps) // CALM_WINDOW * CALM_WINDOW].reshape(-1, CALM_WINDOW, 3)
    means_dps = np.vstack((windows.mean(axis=1), gyr_dps.mean(axis=0)))
    unrest_dps2 = np.append(windows.var(axis=1).sum(axis=1) + GYRO_NOISE_DPS**2, MEAN_UNREST_DPS**2)
    bias_dps: Floats = np.average(means_dps, axis=0, weights=unrest_dps2**-2)
    return bias_dps


def _without_gravity(acc_mps2: Floats, gyr_dps: Floats | None) -> Floats:
    """Take out gravity, which is what stays put in the room while the sensor turns."""
    plain = band(acc_mps2, OFFSET_BELOW_HZ)
    if gyr_dps is None or np.median(np.linalg.norm(acc_mps2, axis=1)) < GRAVITY_MPS2 / 2:
        return plain
    to_room = _attitudes(gyr_dps)
    in_room = np.einsum("nij,nj->ni", to_room, acc_mps2)
    gravity = in_room - band(less_line(in_room), GRAVITY_BELOW_HZ)
    if np.median(np.linalg.norm(gravity, axis=1)) < GRAVITY_MPS2 / 2:
        return plain
    followed = band(acc_mps2 - np.einsum("nji,nj->ni", to_room, gravity), OFFSET_BELOW_HZ)
    # A gyroscope that saturates, or has other axes than the accelerometer, adds more than it takes away.
    return followed if np.square(followed).sum() < MAX_GROWTH * np.square(plain).sum() else plain


def _attitudes(gyr_dps: Floats) -> Floats:
    """Matrices from the sensor's axes to those that it began with: Rodrigues' formula, then a running product."""
    steps_rad = np.radians(np.vstack((np.zeros(3), gyr_dps[1:] + gyr_dps[:-1]))) / 2 / RATE_HZ
    half_turns = np.linalg.norm(steps_rad, axis=1)[:, None, None] / np.pi
    cross = np.cross(np.eye(3), steps_rad[:, None])
    attitudes: Floats = np.eye(3) + np.sinc(half_turns) * cross + np.sinc(half_turns / 2) ** 2 / 2 * cross @ cross
    for doubling in range((len(attitudes) - 1).bit_length()):
        reach = 1 << doubling
        attitudes[reach:] = attitudes[:-reach] @ attitudes[reach:]
    return attitudes
