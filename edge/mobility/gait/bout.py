"""The `walk` event: as many measures as the placement, the source's rate and the steps support."""

from math import isfinite
from typing import Any

import numpy as np
from numba import njit

from edge.detector import Stamp
from edge.mobility.gait.bouts import Steps
from edge.mobility.gait.detector import CONTEXT
from edge.mobility.gait.lengths import DEFAULT_HEIGHT_M
from edge.mobility.gait.measures import CADENCE, CYCLE, FIELDS, RHYTHM, SPEED, measure_bout
from edge.quality.detector import MIN_RATE_HZ
from edge.signal.ring import Ring
from protocols.events import Walk
from protocols.samples import SPACING, Floats

MIN_VAULT_RATE_HZ = 15.0  # Any slower, and impacts alias into the vault: speed moves by 0.05 m/s or more.


def assess_walk(ring: Ring, stamp: Stamp, steps: Steps) -> Walk:
    start, stop, stream = steps.start, steps.stop, stamp.stream
    first, rows = ring.around(start - CONTEXT, stop + CONTEXT)
    is_on_thigh = stream.placement == "pocket"
    if not is_on_thigh and _is_sampled_at(rows, MIN_RATE_HZ):
        depth = RHYTHM
    elif _is_sampled_at(rows, MIN_VAULT_RATE_HZ):
        depth = SPEED if is_on_thigh else CYCLE
    else:
        depth = CADENCE
    height_m = float(stream.height_m or DEFAULT_HEIGHT_M)
    found = np.array(steps.heel_strikes), np.array(steps.strengths_mps2), np.array(steps.turning)
    strikes_s, left, toe_offs_s, steady_steps, values = measure_bout(
        rows, first, steps.forward, *found, steps.full_strength_mps2, height_m, ring.has_gyr, is_on_thigh, depth
    )

    fields: dict[str, Any] = {name: each for name, each in zip(FIELDS, values.tolist(), strict=True) if isfinite(each)}
    fields.update(stamp(start, stop), steps=len(steps), heel_strikes_s=strikes_s.tolist())
    fields.setdefault("speed_mps", None)
    if depth >= SPEED:
        fields.update(height_m=height_m, height_is_default=not stream.height_m)
    if depth >= CYCLE:
        fields["heel_strike_sides"] = ["left" if is_left else "right" for is_left in left.tolist()]
        fields["steady_steps"] = steady_steps
    if depth >= RHYTHM:
        fields["toe_offs_s"] = [time_s if isfinite(time_s) else None for time_s in toe_offs_s.tolist()]
    return Walk.model_validate(fields)


@njit(cache=True)
def _is_sampled_at(rows: Floats, rate_hz: float) -> bool:
    """Whether the source's median rate, to the nearest hertz, is at least this."""
    as_fast = 0
    for i in range(len(rows)):
        as_fast += rows[i, SPACING] * (rate_hz - 0.5) < 1
    return as_fast > len(rows) // 2
