"""What a Movesense on the simulated wearer's belt or wrist would feel, and send."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from firmware_bridge.sensors.movesense import MOVESENSE, encode
from firmware_bridge.sensors.receiver import Receiver
from firmware_bridge.simulator.wearer import DURATION_S, pose
from protocols.samples import GRAVITY_MPS2, Floats, Readings

Pose = Callable[[Floats, np.random.Generator], tuple[Floats, Floats]]

OVERSAMPLING = 4  # Differences on this finer grid are within 1% of the derivative up to 15 Hz.
PACKET_READINGS = 8
NOISE = np.repeat([0.02, 0.1], 3)  # RMS in m/s² and °/s. This and the bias are near those of a real one at rest.
GYRO_BIAS_DPS = (2.0, -2.5, 0.8)


def notifications(
    passes: int | None = 1, seed: int = 0, pose: Pose = pose, duration_s: float = DURATION_S
) -> Iterator[tuple[float, bytes]]:
    """Each notification, after the time at which it is sent. With `passes` None, the wearer goes on for ever.

    The seed sets the sensor's mounting, its noise and the wearer's trembling.
    """
    rng = np.random.default_rng(seed)
    mounting = rotations(rng.uniform(-180, 180, (1, 3)))[0]
    step_s = 1 / (MOVESENSE.rate_hz * OVERSAMPLING)
    time_s = np.linspace(0, duration_s, round(duration_s / step_s), endpoint=False)
    for number in count() if passes is None else range(passes):
        position_m, angles_deg = pose(time_s, rng)
        values = sense(position_m, rotations(angles_deg) @ mounting, step_s)[::OVERSAMPLING]
        values += rng.normal(size=values.shape) * NOISE + (0, 0, 0, *GYRO_BIAS_DPS)
        for first in range(0, len(values), PACKET_READINGS):
            stamp_s = number * duration_s + first / MOVESENSE.rate_hz
            for part in encode(stamp_s, values[first : first + PACKET_READINGS]):
                yield stamp_s + (PACKET_READINGS - 1) / MOVESENSE.rate_hz, part


def readings(
    start_unix_s: float, passes: int | None = 1, seed: int = 0, pose: Pose = pose, duration_s: float = DURATION_S
) -> Iterator[Readings]:
    """Those notifications, through the same codec and clock as a live sensor's."""
    receiver = Receiver(MOVESENSE)
    for time_s, notification in notifications(passes, seed, pose, duration_s):
        yield from receiver.receive(notification, time_s, start_unix_s + time_s)


def rotations(angles_deg: Floats) -> Floats:
    """For each row of roll, pitch and yaw, the matrix from the body's axes to the room's."""
    result = np.tile(np.eye(3), (len(angles_deg), 1, 1))
    for axis, angle in enumerate(np.radians(angles_deg).T):
        a, b = (axis + 1) % 3, (axis + 2) % 3
        turn = np.zeros_like(result)
        turn[:, axis, axis] = 1
        turn[:, a, a] = turn[:, b, b] = np.cos(angle)
        turn[:, b, a], turn[:, a, b] = np.sin(angle), -np.sin(angle)
        result = turn @ result
    return result


def sense(position_m: Floats, orientation: Floats, step_s: float) -> Floats:
    """An ideal accelerometer's and gyroscope's readings along a path."""
    acceleration_mps2 = np.pad(np.diff(position_m, 2, axis=0), ((1, 1), (0, 0)), "edge") / step_s**2
    acceleration_mps2[:, 2] += GRAVITY_MPS2
    spin = orientation.swapaxes(1, 2) @ np.gradient(orientation, step_s, axis=0)  # Skew-symmetric in the rate.
    return np.hstack(
        (np.einsum("nij,ni->nj", orientation, acceleration_mps2), np.degrees(spin[:, (2, 0, 1), (1, 2, 0)]))
    )
