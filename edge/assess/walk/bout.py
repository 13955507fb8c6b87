"""The `walk` event: as many measures as the placement, the source's rate and the steps support."""

import math
from typing import Any

import numpy as np

from edge.assess.pooling import significant
from edge.assess.stamp import Stamp
from edge.assess.walk.alignment import aligned
from edge.assess.walk.cycle import cycle_measures
from edge.assess.walk.feet import Mask, find_toe_offs, lands_left
from edge.assess.walk.lengths import DEFAULT_HEIGHT_M, step_lengths_m
from edge.assess.walk.rhythm import rhythm_measures
from edge.assess.walk.steady import is_firm, steady_runs, steady_steps, usual_step
from edge.detect.quality import MIN_RATE_HZ
from edge.detect.steps import Indices
from edge.detect.walks import CONTEXT, MIN_STEPS, Steps
from edge.signal.body import LEFT, UPWARD, acc_and_up, in_body_axes
from edge.signal.butterworth import zero_phase
from edge.signal.ring import Ring
from protocols.events import Walk
from protocols.samples import RATE_HZ, SPACING, Floats

MIN_VAULT_RATE_HZ = 15.0  # Any slower, and impacts alias into the vault: speed moves by 0.05 m/s or more.


def assess_walk(ring: Ring, stamp: Stamp, steps: Steps) -> Walk:
    first, rows = ring.around(steps.start - CONTEXT, steps.stop + CONTEXT)
    acc_mps2 = zero_phase(in_body_axes(*acc_and_up(rows), steps.forward))
    rate_hz = round(1 / np.sort(rows[:, SPACING])[len(rows) // 2])
    strikes, firm = steps.heel_strikes - first, is_firm(steps)
    is_on_thigh = stamp.stream.placement == "pocket"
    height_m = stamp.stream.height_m or DEFAULT_HEIGHT_M
    lengths_m = step_lengths_m(acc_mps2[:, UPWARD], strikes, height_m)

    fields: dict[str, Any] = {"steps": len(steps), "speed_mps": None}
    if rate_hz >= MIN_VAULT_RATE_HZ and not is_on_thigh:
        left = lands_left(acc_mps2[:, LEFT], strikes, has_gyr=ring.has_gyr)
        steady = steady_steps(strikes, firm & ~steps.turning, left, rows[:, SPACING])
        strikes = aligned(acc_mps2, strikes, steady)
        fields |= {"heel_strike_sides": np.where(left, "left", "right").tolist(), "steady_steps": int(steady.sum())}
        toe_offs = np.full(len(steps), np.nan)
        if is_fine := rate_hz >= MIN_RATE_HZ:
            toe_offs = find_toe_offs(acc_mps2[:, UPWARD], strikes, usual_step(strikes))
            toe_offs[steps.strengths_mps2 == 0] = np.nan  # Both feet stay down after the closing step.
            fields["toe_offs_s"] = _times_s(first + toe_offs)
            fields |= _known(rhythm_measures(acc_mps2, steady_runs(strikes, steady)))
        cycle = cycle_measures(strikes / RATE_HZ, toe_offs / RATE_HZ, lengths_m, left, steady, with_spread=is_fine)
        fields |= _known(cycle)

    begin, end = _under_way(firm, whole_strides=is_on_thigh)
    duration_s = (strikes[end] - strikes[begin]) / RATE_HZ
    fields["heel_strikes_s"] = _times_s(first + strikes)
    fields["cadence_spm"] = round(60 * (end - begin) / duration_s, 1)
    if rate_hz >= MIN_VAULT_RATE_HZ:
        fields["speed_mps"] = round(lengths_m[begin:end].sum() / duration_s, 3)
        fields |= {"height_m": height_m, "height_is_default": not stamp.stream.height_m}
    return Walk(**stamp(steps.start, steps.stop), **fields)


def _under_way(firm: Mask, *, whole_strides: bool) -> tuple[int, int]:
    """The first and last strike to count. A thigh feels its own foot more sharply, which a whole stride cancels."""
    counted = np.flatnonzero(firm).tolist()
    begin, end = (counted[0], counted[-1]) if len(counted) >= MIN_STEPS else (0, len(firm) - 1)
    return begin, end - (end - begin) % 2 if whole_strides else end


def _times_s(samples: Floats | Indices) -> list[float | None]:
    return [None if math.isnan(time_s) else time_s for time_s in (samples / RATE_HZ).round(3).tolist()]


def _known(measures: dict[str, float]) -> dict[str, float]:
    """Times and lengths keep a tenth of a millisecond or millimetre, since their spread is only a few of those."""
    return {
        name: round(value, 4) if name.endswith(("_s", "_m")) else significant(value)
        for name, value in measures.items()
        if math.isfinite(value)
    }
