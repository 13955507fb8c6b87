"""The curves of a hand: its movement, the strokes that were counted, and tremor where it was found."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge.clinical.trials import TRIAL_CAPACITY
from edge.hand.measures import find_strokes_and_tremor
from edge.hand.repetition.strokes import Strokes
from edge.hand.tremor.measures import can_show_tremor
from edge.hand.tremor.rest import classify_frames
from edge.hand.tremor.spectra import FRAME, FRAME_HOP
from edge.report.plot.traces import MARGIN, Panel, Traces, follow, span
from edge.signal.body import major_axis
from edge.signal.hand_motion import hand_motion
from edge.signal.ring import Ring
from edge.wording.measures import measure
from protocols.events import Event, HandTask
from protocols.samples import RATE_HZ, Floats, Readings

_COLUMNS = _ACC, _GYR, _POSITION, _TURNS, _HZ, _CM, _DEG = range(7)


def trace_hand(parts: Iterable[Readings], events: Sequence[Event]) -> Traces:
    """Within a task, what its event was measured from. Between tasks, tremor at rest."""
    tasks = {span(event): event.task for event in events if isinstance(event, HandTask)}

    def curves(ring: Ring, start: int, stop: int) -> tuple[int, Floats]:
        task = next((task for (begin, end), task in tasks.items() if begin <= start and stop <= end), None)
        margin = 0 if task else MARGIN
        first, samples = ring.around(start - margin, stop + margin)
        return first, _curves(samples, task)

    index, rows, is_cut_short = follow(parts, curves, len(_COLUMNS), tasks, TRIAL_CAPACITY)
    has = [np.isfinite(column).any() for column in rows.T]
    strokes = "Strokes\ndegrees" if has[_GYR] else "Strokes\nm/s²"
    panels = {
        _GYR: Panel("Rotation\nmain axis\n°/s", {"": rows[:, _GYR]}, 20.0, line_pt=0.6),
        _ACC: Panel("Acceleration\nmain axis\nm/s²", {"": rows[:, _ACC]}, 1.0, line_pt=0.6),
        _POSITION: Panel(strokes, {"": rows[:, _POSITION]}, 5.0, dots=rows[:, _TURNS]),
        _HZ: Panel(_label("tremor_hz"), {"": rows[:, _HZ]}, 2.0, line_pt=2.0),
        _CM: Panel(_label("tremor_amplitude_cm"), {"": rows[:, _CM]}, 0.1, line_pt=2.0, from_zero=True),
        _DEG: Panel(_label("tremor_rotation_deg"), {"": rows[:, _DEG]}, 1.0, line_pt=2.0, from_zero=True),
    }
    return Traces(index / RATE_HZ, [panel for at, panel in panels.items() if has[at]], is_cut_short)


def _label(name: str) -> str:
    row = measure(name)
    return f"{row.label}\n{'degrees' if row.unit == '°' else row.unit}"


def _curves(samples: Floats, task: str | None) -> Floats:
    motion, rows = hand_motion(samples), np.full((len(samples), len(_COLUMNS)), np.nan)
    for column, signal in ((_ACC, motion.acc_mps2), (_GYR, motion.gyr_dps)):
        if signal is not None:
            rows[:, column] = signal @ major_axis(signal)
    strokes, tremor = find_strokes_and_tremor(motion, task) if task else (None, None)
    counts = np.array(True)
    if not task and can_show_tremor(motion):
        frames = classify_frames(motion)
        tremor, counts = frames.tremor, frames.is_resting
    if strokes:
        rows[:, _POSITION] = _without_drift(strokes)
        rows[strokes.turns, _TURNS] = rows[strokes.turns, _POSITION]
    if tremor:
        sizes = np.where(counts, (tremor.hz, tremor.amplitude_cm, tremor.rotation_deg), np.nan).T
        nearest = (np.arange(len(rows)) - (FRAME - FRAME_HOP) // 2) // FRAME_HOP
        rows[:, _HZ:] = sizes[nearest.clip(0, len(sizes) - 1)]
    return rows


def _without_drift(strokes: Strokes) -> Floats:
    """About each cycle's midline, so that a turn lies half the measured amplitude from zero."""
    if len(strokes.turns) < 3:
        return strokes.position
    midline = np.convolve(strokes.position[strokes.turns], [0.25, 0.5, 0.25], "valid")
    level: Floats = strokes.position - np.interp(np.arange(len(strokes.position)), strokes.turns[1:-1], midline)
    return level
