"""What a neurologist looks for in a hand: tremor, and the size, speed and rhythm of repeated movements."""

from typing import Any, cast

import numpy as np

from edge.detector import Run
from edge.hand.repetition.measures import repetition_measures, voluntary_part
from edge.hand.repetition.strokes import FAINT, PACES, QUICK, Strokes, find_strokes
from edge.hand.tremor.measures import NOISE_FLOORS, STILL, Tremor, can_show_tremor, find_tremor, median, rms
from edge.hand.tremor.peaks import HIGHEST_HZ, LOWEST_HZ
from edge.hand.tremor.spectra import FRAME
from edge.signal.bands import band
from edge.signal.hand_motion import HandMotion
from protocols.events import HandTask
from protocols.events.base import BaseEvent
from protocols.events.trials import Measures

MEASURES = tuple(
    name for name in HandTask.model_fields if name not in {*BaseEvent.model_fields, "task", "side", "probability"}
)
MIN_READINGS_PER_CYCLE = 2.5  # Of the fastest likely movement. With fewer, its rate may fold onto a slower one.
FASTEST_LIKELY_HZ = 6.0
MIN_BEATS = 3  # Fewer show no rhythm.


def hand_task_event(
    run: Run, task: str, start: int, stop: int, measures: Measures, probability: float | None = None
) -> HandTask:
    """The event of a task between two samples. A named task has no `probability`."""
    fields = cast(dict[str, Any], measures)
    return HandTask(**run.stamp(start, stop), task=task, side=run.stream.side, probability=probability, **fields)


def hand_measures(motion: HandMotion, task: str) -> Measures:
    """Measure one task. It gives every one of `MEASURES`, with None for those that do not apply."""
    measures: dict[str, float | None] = dict.fromkeys(MEASURES)
    strokes, tremor = find_strokes_and_tremor(motion, task)
    if strokes:
        measures |= repetition_measures(strokes, in_degrees=motion.gyr_dps is not None)
    if tremor:
        measures |= {
            "tremor_hz": median(tremor.hz, 1),
            "tremor_amplitude_cm": median(tremor.amplitude_cm, 3),
            "tremor_rotation_deg": median(tremor.rotation_deg, 2),
            "tremor_constancy_pct": round(100 * tremor.share, 1),
        }
        if measures["tremor_amplitude_cm"] is not None:
            measures["tremor_max_amplitude_cm"] = round(float(np.nanmax(tremor.amplitude_cm)), 3)
        for unit, signal in (("mps2", motion.acc_mps2), ("dps", motion.gyr_dps)):
            if signal is not None:
                measures[f"tremor_band_rms_{unit}"] = round(rms(band(signal, LOWEST_HZ, HIGHEST_HZ)), 4)
    return measures


def find_strokes_and_tremor(motion: HandMotion, task: str) -> tuple[Strokes | None, Tremor | None]:
    """Either is None if the task has none, or the recording is too short or too slowly sampled to show it."""
    pace, strokes = PACES.get(task), None
    needed_hz = MIN_READINGS_PER_CYCLE * min(pace.fastest_hz, FASTEST_LIKELY_HZ) if pace else 0.0
    if pace and motion.count >= FRAME and motion.source_rate_hz >= needed_hz:
        strokes = find_strokes(motion, pace)
    if not can_show_tremor(motion):
        return strokes, None
    tremor = find_tremor(motion, NOISE_FLOORS.get(task, STILL))
    if strokes and pace is QUICK:
        if len(strokes.beats_s) < MIN_BEATS and (median(tremor.hz, 1) or np.inf) <= FASTEST_LIKELY_HZ:
            strokes = find_strokes(motion, FAINT)  # The only rhythm that there is must be the task.
        if len(beats_s := strokes.beats_s) >= MIN_BEATS:
            tremor = find_tremor(motion, STILL, *voluntary_part(motion, beats_s))
    return strokes, tremor
