"""What quiet standing measures."""

from math import isnan, nan

from edge.clinical.pooling import significant
from edge.detector import Stamp
from edge.mobility.sway import measures as sway
from edge.mobility.sway.detector import StanceSpan
from edge.signal.ring import Ring
from protocols.events import Stance
from protocols.samples import ACC, RATE_HZ, Floats


def assess_stance(ring: Ring, stamp: Stamp, span: StanceSpan, forward: Floats | None) -> Stance:
    """`forward` is the way the wearer faces in the sensor's axes, if they have been seen to walk."""
    trace = sway.level_trace(ring.cut(span.start, span.stop)[:, ACC], forward)
    directed = sway.by_direction(trace)
    measures = sway.extent(trace) | sway.motion(trace) | sway.frequencies(trace)
    measures |= dict.fromkeys(directed, nan) if forward is None else directed
    return Stance(
        **stamp(span.start, span.stop),
        duration_s=(span.stop - span.start) / RATE_HZ,
        seen_standing=span.seen_standing,
        **{name: None if isnan(value) else significant(value) for name, value in measures.items()},
    )
