"""The `walk` event: cadence and speed, and as many other measures as the placement and the source's rate support."""

from math import isfinite
from typing import Any, Literal

import numpy as np

from edge.detector import Run
from edge.mobility.activity.log import activity_log
from edge.mobility.gait import cycle
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.gait.rhythm import rhythm_measures
from edge.mobility.gait.steps import CONTEXT, Steps
from edge.quality.detector import MIN_RATE_HZ
from edge.signal.body import LEFT, UPWARD, in_body_axes, integral
from edge.signal.butterworth import zero_phase
from edge.signal.ring import UP
from edge.stamp import significant
from protocols.events import Walk
from protocols.samples import ACC, RATE_HZ, SPACING, Floats

MIN_VAULT_RATE_HZ = 15.0  # Any slower, and impacts alias into the vault: speed moves by 0.05 m/s or more.
UNDER_WAY_SHARE = 0.3  # Of a firm step's strength. Weaker steps start or stop a walk.
MIN_UNDER_WAY = 3  # Strikes: one stride. With fewer, the weak ones count too.
MAX_UNLEVEL_SHARE = 0.2  # Of a walk's time. More stairs or running than this would show in its mean speed.

DEFAULT_HEIGHT_M = 1.70
PENDULUM_PER_HEIGHT = 0.57  # From the floor to the lower back.
BOUNCE_M = 0.006  # Stepping on the spot lifts the trunk this much, with no progress.
DRIFT_BELOW_HZ = 0.8
CYCLE_DECIMALS = 4  # A tenth of a millisecond or millimetre, since their spread is only a few of those.


def measure_walk(run: Run, steps: Steps) -> Walk:
    """Measure the walk that these steps make."""
    first, rows = run.ring.around(steps.start - CONTEXT, steps.stop + CONTEXT)
    is_on_thigh, spacing_s = run.stream.placement == "pocket", rows[:, SPACING]
    has_rhythm = not is_on_thigh and _is_sampled_at(spacing_s, MIN_RATE_HZ)
    has_speed = has_rhythm or _is_sampled_at(spacing_s, MIN_VAULT_RATE_HZ)
    height_m = float(run.stream.height_m or DEFAULT_HEIGHT_M)

    strikes, strengths_mps2 = np.array(steps.heel_strikes) - first, np.array(steps.strengths_mps2)
    is_firm = strengths_mps2 >= UNDER_WAY_SHARE * steps.full_strength_mps2
    body_mps2 = zero_phase(in_body_axes(rows[:, ACC], rows[:, UP], steps.forward))
    lengths_m = run.parameters(GaitParameters).step_length_factor * chords_m(body_mps2[:, UPWARD], strikes, height_m)
    fields: dict[str, Any] = {"steps": len(steps), "speed_mps": None}

    if has_speed and not is_on_thigh:
        is_left = cycle.lands_left(body_mps2[:, LEFT], strikes, has_gyr=run.ring.has_gyr)
        is_steady = cycle.steady_steps(strikes, is_firm & ~np.array(steps.turning), is_left, spacing_s)
        strikes, toe_offs = cycle.aligned(body_mps2, strikes, is_steady), np.full(len(strikes), np.nan)
        fields["heel_strike_sides"] = ["left" if each else "right" for each in is_left.tolist()]
        fields["steady_steps"] = np.count_nonzero(is_steady)
        if has_rhythm:
            toe_offs = cycle.find_toe_offs(body_mps2[:, UPWARD], strikes)
            toe_offs[strengths_mps2 == 0] = np.nan  # Both feet stay down after the closing step.
            toe_offs_s = ((first + toe_offs) / RATE_HZ).round(3).tolist()
            fields["toe_offs_s"] = [time_s if isfinite(time_s) else None for time_s in toe_offs_s]
            rhythm = rhythm_measures(body_mps2, strikes, is_steady)
            fields |= {name: significant(value) for name, value in rhythm.items() if isfinite(value)}
        timing = cycle.cycle_measures(strikes, toe_offs, lengths_m, is_left, is_steady, with_spread=has_rhythm)
        fields |= {name: round(value, CYCLE_DECIMALS) for name, value in timing.items()}

    begin, end = _under_way(is_firm, whole_strides=is_on_thigh)
    duration_s = int(strikes[end] - strikes[begin]) / RATE_HZ
    fields |= {"cadence_spm": round(60 * (end - begin) / duration_s, 1)}
    fields |= {"heel_strikes_s": ((first + strikes) / RATE_HZ).tolist()}
    if has_speed:
        speed_mps = round(float(lengths_m[begin:end].sum()) / duration_s, 3)
        fields |= {"speed_mps": speed_mps, "height_m": height_m, "height_is_default": not run.stream.height_m}
    return Walk(**run.stamp(steps.start, steps.stop), kind=_kind(run, steps), **fields)


def _kind(run: Run, steps: Steps) -> Literal["level", "stairs", "running"]:
    stairs, running = (activity_log(run).share(steps.start, steps.stop, name) for name in ("stairs", "running"))
    return "level" if stairs + running <= MAX_UNLEVEL_SHARE else "stairs" if stairs > running else "running"


def chords_m(vertical_mps2: Floats, strikes: cycle.Indices, height_m: float) -> Floats:
    """How far each step carries an inverted pendulum that vaults as the trunk does (Zijlstra and Hof 2003)."""
    centred_mps2 = vertical_mps2 - vertical_mps2.sum() / len(vertical_mps2)
    rising_mps = zero_phase(integral(centred_mps2), DRIFT_BELOW_HZ, 2, high_pass=True)
    level_m = zero_phase(integral(rising_mps), DRIFT_BELOW_HZ, 2, high_pass=True)
    ranges_m = (np.maximum.reduceat(level_m, strikes) - np.minimum.reduceat(level_m, strikes))[:-1]
    pendulum_m = PENDULUM_PER_HEIGHT * height_m
    vaults_m = np.minimum(np.maximum(ranges_m - BOUNCE_M, 0.0), pendulum_m)
    lengths_m: Floats = 2 * np.sqrt(vaults_m * (2 * pendulum_m - vaults_m))
    return lengths_m


def _under_way(is_firm: cycle.Mask, *, whole_strides: bool) -> tuple[int, int]:
    """The first and last strike to count. A thigh feels its own foot more sharply, which a whole stride cancels."""
    firm = is_firm.nonzero()[0].tolist()
    begin, end = (firm[0], firm[-1]) if len(firm) >= MIN_UNDER_WAY else (0, len(is_firm) - 1)
    return begin, end - (end - begin) % 2 if whole_strides else end


def _is_sampled_at(spacing_s: Floats, rate_hz: float) -> bool:
    """Whether the source's median rate, to the nearest hertz, is at least this."""
    return bool(np.count_nonzero(spacing_s * (rate_hz - 0.5) < 1) > len(spacing_s) // 2)
