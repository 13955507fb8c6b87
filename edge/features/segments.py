"""A segment's six channels, in axes that do not depend on how the sensor is worn."""

from collections.abc import Collection

import numpy as np

from edge.features.phone import phone_features
from edge.signal.body import dot, in_body_axes, major_axis, up_vectors
from edge.signal.ring import BIAS, Ring
from protocols.samples import ACC, GRAVITY_MPS2, GYR, Floats

KNOWN_FORWARD = ("acc_ap", "acc_ml", "acc_v"), ("gyr_roll", "gyr_pitch", "gyr_yaw")
UNKNOWN_FORWARD = ("acc_major", "acc_minor", "acc_v"), ("gyr_major", "gyr_minor", "gyr_yaw")


def body_channels(
    ring: Ring, start: int, stop: int, forward: Floats | None, turn_axis: Floats | None = None
) -> dict[str, Floats]:
    """Return the unfiltered channels between two samples, less gravity and bias, for the sensors that there are.

    Without `forward`, the level axes are those of most and least movement. Without gravity, `turn_axis` stands in for
    the vertical, or else the axis of most rotation does.
    """
    rows = ring.cut(start, stop)
    acc_mps2, gyr_dps = rows[:, ACC], rows[:, GYR] - rows[:, BIAS]
    if ring.has_acc:
        up = up_vectors(rows, has_gyr=ring.has_gyr)
    else:
        up = np.broadcast_to(major_axis(gyr_dps) if turn_axis is None else turn_axis, gyr_dps.shape)
    channels: dict[str, Floats] = {}
    names = UNKNOWN_FORWARD if forward is None else KNOWN_FORWARD
    for triple, vectors, present in zip(
        names, (acc_mps2 - GRAVITY_MPS2 * up, gyr_dps), (ring.has_acc, ring.has_gyr), strict=True
    ):
        if present:
            ahead = major_axis(vectors - dot(vectors, up)[:, None] * up) if forward is None else forward
            channels |= zip(triple, in_body_axes(vectors, up, ahead).T, strict=True)
    return channels


def phone_windows(
    ring: Ring, start: int, stop: int, turn_axis: Floats | None, wanted: Collection[str]
) -> dict[str, float]:
    """The pocket-phone paper's features of a segment. Each window finds its own level axes."""
    rows = ring.cut(start, stop)
    sensors = (("acc", rows[:, ACC], ring.has_acc), ("gyr", rows[:, GYR] - rows[:, BIAS], ring.has_gyr))
    return phone_features(
        {name: vectors for name, vectors, present in sensors if present},
        lambda first, last: body_channels(ring, start + first, start + last, None, turn_axis),
        wanted,
    )
