"""What MDS-UPDRS items 3.4 to 3.6 ask of a repeated movement: speed, amplitude, decrement, rhythm and hesitations."""

from itertools import pairwise

import numpy as np

from edge.hand.repetition.strokes import Strokes
from edge.hand.tremor.peaks import HIGHEST_HZ, MIN_RHYTHM_HZ
from edge.hand.tremor.spectra import FRAME, FRAME_HOP
from edge.signal.hand_motion import HandMotion
from protocols.samples import RATE_HZ, Floats

MIN_CYCLES_FOR_TREND = 4
HESITATION_RATIO = 1.5
MIN_HESITATION_S = 0.15  # Longer than the cycles around it: an examiner sees no less.
NEIGHBOURS = 4  # On each side, so that gradual slowing is no hesitation.


def repetition_measures(strokes: Strokes, *, in_degrees: bool) -> dict[str, float | None]:
    """Measure a repeated movement. A measure that needs more strokes than there are is left out."""
    sizes, durations_s = strokes.sizes, np.diff(strokes.beats_s)
    measures: dict[str, float | None] = {"repetitions": len(sizes) // 2}
    if len(sizes) < 2:
        return measures
    speeds = np.array([np.abs(np.diff(strokes.position[a : b + 1])).max() for a, b in pairwise(strokes.turns)])
    # The recording may begin or end within a stroke. Out and back together cancel a gyroscope's drift.
    whole = slice(1, -1) if len(sizes) > 3 else slice(None)
    amplitudes = (sizes[whole][1:] + sizes[whole][:-1]) / 2
    peak_speeds = RATE_HZ * np.maximum(speeds[whole][1:], speeds[whole][:-1])
    if len(durations_s):
        measures["rate_hz"] = round(float(1 / durations_s.mean()), 2)
    if in_degrees:
        measures["amplitude_deg"] = round(float(np.median(amplitudes)), 1)
        measures["peak_speed_dps"] = round(float(np.median(peak_speeds)), 1)
    if len(sizes) // 2 >= MIN_CYCLES_FOR_TREND:
        measures["decrement_pct"] = _decrement_pct(amplitudes)
        measures["speed_decrement_pct"] = _decrement_pct(peak_speeds) if in_degrees else None
        measures["rhythm_cv_pct"] = round(float(100 * durations_s.std(ddof=1) / durations_s.mean()), 1)
        measures["hesitations"] = _hesitations(durations_s)
    return measures


def _hesitations(durations_s: Floats) -> int:
    usual_s = np.array(
        [np.median(durations_s[max(n - NEIGHBOURS, 0) : n + NEIGHBOURS + 1]) for n in range(len(durations_s))]
    )
    return int((durations_s > np.maximum(HESITATION_RATIO * usual_s, usual_s + MIN_HESITATION_S)).sum())


def voluntary_part(motion: HandMotion, beats_s: Floats) -> tuple[HandMotion, Floats]:
    """Return the part of the motion that repeats with every cycle, which tremor does not, and each frame's rate."""
    time_s = np.arange(motion.count) / RATE_HZ
    cycle_s = float(np.median(np.diff(beats_s)))
    cycles = np.interp(time_s, beats_s, np.arange(len(beats_s)))
    cycles += (time_s - time_s.clip(beats_s[0], beats_s[-1])) / cycle_s
    starts = np.arange(0, motion.count - FRAME + 1, FRAME_HOP)
    rhythm_hz = (cycles[starts + 3 * FRAME // 4] - cycles[starts + FRAME // 4]) * 2 * RATE_HZ / FRAME
    if cycle_s > 1 / MIN_RHYTHM_HZ:  # The mean of so few cycles would take the tremor with it.
        return HandMotion(None, None, motion.source_rate_hz), rhythm_hz
    phases = 2 * np.pi * np.outer(cycles, np.arange(1, HIGHEST_HZ * cycle_s + 2))
    waves = np.hstack((np.cos(phases), np.sin(phases)))
    waves = np.hstack((waves, waves * np.linspace(-1, 1, motion.count)[:, None]))  # The movement may fade.
    acc_mps2, gyr_dps = (
        None if signal is None else waves @ np.linalg.lstsq(waves.T @ waves, waves.T @ signal)[0]
        for signal in (motion.acc_mps2, motion.gyr_dps)
    )
    return HandMotion(acc_mps2, gyr_dps, motion.source_rate_hz), rhythm_hz


def _decrement_pct(values: Floats) -> float | None:
    """The loss along a fitted line. `values` lie half a cycle apart, and lack the first and the last."""
    slope, first = np.polyfit(np.arange(1, len(values) + 1), values, 1)
    return round(min(float(-100 * slope * (len(values) + 1) / first), 100.0), 1) if first > 0 else None
