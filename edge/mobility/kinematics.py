"""How fast and how far the body turns and tilts between two samples, for a turn, a rise or any phase of a test."""

from math import sqrt

import numpy as np

from edge.signal.body import derivative, dot, unit, up_vectors, widest_angle_deg
from edge.signal.butterworth import zero_phase
from edge.signal.ring import BIAS, TURNED, UP, Ring
from protocols.samples import ACC, GYR, Floats, Placement, samples_in

# A peak rate should be the body's, not that of one heel strike's jolt.
TURN_RATE_HZ = 1.5
TILT_RATE_HZ = 5.0
MARGIN = samples_in(1.0)  # Filtered with the segment, so that the filters have settled at its edges.


def turn_axis(ring: Ring, start: int, stop: int) -> Floats | None:
    """The axis of a turn, which stands in for the vertical when there is no accelerometer. Otherwise None."""
    if ring.has_acc:
        return None
    turned_deg = ring.cut(start, stop)[:, TURNED]
    return unit(turned_deg[-1] - turned_deg[0])


def peak_turn_rate_dps(ring: Ring, start: int, stop: int, axis: Floats | None = None) -> float | None:
    """The fastest rotation about the vertical, or about `axis`. None if the sensors cannot show it."""
    if not (rotation := _rotation(ring, start, stop, axis)):
        return None
    gyr_dps, up, inner = rotation
    return round(float(np.abs(zero_phase(dot(gyr_dps, up), TURN_RATE_HZ)[inner]).max(initial=0.0)), 1)


def peak_tilt_rate_dps(ring: Ring, start: int, stop: int, axis: Floats | None = None) -> float | None:
    """The fastest rotation across the vertical, or across `axis`. None if the sensors cannot show it."""
    if not (rotation := _rotation(ring, start, stop, axis)):
        return None
    gyr_dps, up, inner = rotation
    tilt_dps = zero_phase(gyr_dps - dot(gyr_dps, up)[:, np.newaxis] * up, TILT_RATE_HZ)[inner]
    return round(sqrt(dot(tilt_dps, tilt_dps).max(initial=0.0)), 1)


def trunk_range_deg(ring: Ring, start: int, stop: int, placement: Placement) -> float | None:
    """The widest change in the trunk's tilt. None unless an accelerometer is on the trunk."""
    if not ring.has_acc or placement != "lower_back":
        return None
    rows, inner = _with_margin(ring, start, stop)
    return round(widest_angle_deg(up_vectors(rows, has_gyr=ring.has_gyr)[inner]), 1)


def jerk_mps3(ring: Ring, start: int, stop: int) -> float | None:
    """The root mean square of the rate of change of acceleration. None without an accelerometer."""
    if not ring.has_acc:
        return None
    rows, inner = _with_margin(ring, start, stop)
    jerks_mps3 = derivative(zero_phase(rows[:, ACC]))[inner]
    return round(sqrt(dot(jerks_mps3, jerks_mps3).mean()), 2)


def _rotation(ring: Ring, start: int, stop: int, axis: Floats | None) -> tuple[Floats, Floats, slice] | None:
    if not ring.has_gyr or (not ring.has_acc and axis is None):
        return None
    rows, inner = _with_margin(ring, start, stop)
    return rows[:, GYR] - rows[:, BIAS], rows[:, UP] if axis is None else axis, inner


def _with_margin(ring: Ring, start: int, stop: int) -> tuple[Floats, slice]:
    first, rows = ring.around(start - MARGIN, stop + MARGIN)
    return rows, slice(start - first, stop - first)
