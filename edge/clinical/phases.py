"""The phases of a test of mobility: their turns made whole, their measures and their features."""

from collections.abc import Sequence
from math import isnan
from typing import NamedTuple

from edge.detector import Run
from edge.features import catalogue, phone
from edge.features.segments import body_channels, phone_windows
from edge.mobility import kinematics
from edge.mobility.gait.steps import Steps
from edge.mobility.segments import TurnSegment
from edge.models.aggregator import UNNAMED_TEST
from protocols.events import Phase
from protocols.events.trials import Measures
from protocols.samples import RATE_HZ, Floats, samples_in

WHOLE_TURN_DEG = 155.0  # A smaller turn may be only a piece of a U-turn.
MAX_JOINED_DEG = 225.0
MAX_FULL_STEPS_WITHIN_TURN = 2
FULL_STEP_SHARE = 0.6  # Of the strength of the wearer's firmer steps.
MAX_PAUSE_WITHOUT_STEPS = samples_in(3.0)  # Without an accelerometer, a longer pause might hold a walk.


class PhaseSpan(NamedTuple):
    """The samples of one phase of a test. An edge that the sensors cannot place is None."""

    name: str
    start: int | None
    stop: int | None
    angle_deg: float | None = None


def join_turns(pieces: Sequence[TurnSegment], steps: Steps | None) -> list[TurnSegment]:
    """Make one turn of pieces that a pause or a freeze divided: they go the same way, with no walking between."""
    joined: list[TurnSegment] = []
    for piece in pieces:
        if joined and _continues(joined[-1], piece, steps):
            last = joined.pop()
            piece = TurnSegment(last.start, piece.stop, last.angle_deg + piece.angle_deg)
        joined.append(piece)
    return joined


def _continues(last: TurnSegment, piece: TurnSegment, steps: Steps | None) -> bool:
    sizes_deg = abs(last.angle_deg), abs(piece.angle_deg)
    if last.angle_deg * piece.angle_deg < 0 or max(sizes_deg) >= WHOLE_TURN_DEG or sum(sizes_deg) > MAX_JOINED_DEG:
        return False
    if not steps:
        return piece.start - last.stop < MAX_PAUSE_WITHOUT_STEPS
    full_mps2 = FULL_STEP_SHARE * steps.full_strength_mps2
    between = steps.between(last.stop, piece.start)
    return sum(strength_mps2 >= full_mps2 for strength_mps2 in between.strengths_mps2) <= MAX_FULL_STEPS_WITHIN_TURN


def measure_phase(run: Run, span: PhaseSpan, steps: Steps | None, turn_axis: Floats | None = None) -> Phase:
    """Measure one phase. `steps` are the whole test's, and `turn_axis` is the vertical when there is no gravity."""
    name, start, stop, angle_deg = span
    start_s, end_s = (None if edge is None else edge / RATE_HZ for edge in (start, stop))
    if start is None or stop is None:
        return Phase(name=name, start_s=start_s, end_s=end_s)
    if stop - start < 2:
        return Phase(name=name, start_s=start_s, end_s=end_s, duration_s=(stop - start) / RATE_HZ)
    return Phase(
        name=name,
        start_s=start_s,
        end_s=end_s,
        duration_s=(stop - start) / RATE_HZ,
        trunk_range_deg=kinematics.trunk_range_deg(run.ring, start, stop, run.stream.placement),
        peak_tilt_rate_dps=kinematics.peak_tilt_rate_dps(run.ring, start, stop, turn_axis),
        peak_turn_rate_dps=kinematics.peak_turn_rate_dps(run.ring, start, stop, turn_axis),
        angle_deg=None if angle_deg is None else round(angle_deg, 1),
        jerk_mps3=kinematics.jerk_mps3(run.ring, start, stop),
        steps=None if steps is None else len(steps.between(start, stop)),
        features=measure_features(run, name, start, stop, steps, turn_axis),
    )


def measure_features(
    run: Run, segment: str, start: int, stop: int, steps: Steps | None, turn_axis: Floats | None = None
) -> Measures | None:
    """Measure the features that models need of a segment, or the whole catalogue if the stream asks for it."""
    wanted = run.context.wanted_features.get((run.stream.test or UNNAMED_TEST, segment), ())
    if not (wanted or run.stream.with_features):
        return None
    channels = body_channels(run.ring, start, stop, steps.forward if steps else None, turn_axis)
    found = catalogue.measure(channels, None if run.stream.with_features else wanted)
    if of_phone := [name for name in phone.NAMES if name in wanted]:
        found |= phone_windows(run.ring, start, stop, turn_axis, of_phone)
    return {name: None if isnan(value) else value for name, value in found.items()}
