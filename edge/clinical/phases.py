"""What a turn, a rise, a sit or any other phase of a test measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isnan, sqrt

from edge.clinical.tug import Segment
from edge.detector import Stamp
from edge.features import catalogue, phone
from edge.features.segments import body_channels, phone_windows
from edge.mobility.gait.bouts import Steps
from edge.mobility.kinematics import FOLLOW_UP, peak_rate_dps
from edge.mobility.transitions.detector import TransitionSpan
from edge.mobility.turns.detector import TurnSpan
from edge.signal.body import unit, up_vectors, widest_angle_deg
from edge.signal.butterworth import zero_phase
from edge.signal.ring import TURNED, Ring
from edge.signal.series import slope, sum_of_products
from protocols.events import Phase, Transition, Turn
from protocols.events.trials import Measures
from protocols.samples import ACC, RATE_HZ, Floats, samples_in

MARGIN = samples_in(1.0)  # Filtered with the segment, so that the filters have settled at its edges.


@dataclass(frozen=True)
class Mover:
    """Measures movements of one wearer in one ring."""

    ring: Ring
    stamp: Stamp
    wanted: Mapping[str, set[str]] = field(default_factory=dict)
    """The features that models need of each segment."""

    def turn(self, span: TurnSpan, steps: Steps | None) -> Turn:
        duration_s = (span.stop - span.start) / RATE_HZ
        return Turn(
            **self.stamp(span.start, span.stop),
            angle_deg=round(span.angle_deg, 1),
            direction=("left" if span.angle_deg > 0 else "right") if self.ring.has_acc else None,
            duration_s=duration_s,
            mean_rate_dps=round(abs(span.angle_deg) / duration_s, 1),
            peak_rate_dps=self._peak_rate_dps(span.start, span.stop, self.turn_axis(span), of_tilt=False),
            steps=None if steps is None else len(steps),
        )

    def transition(self, span: TransitionSpan) -> Transition:
        return Transition(
            **self.stamp(span.start, span.stop),
            type="sit_to_stand" if span.is_rise else "stand_to_sit",
            duration_s=(span.stop - span.start) / RATE_HZ,
            height_change_m=round(span.height_change_m, 2),
            peak_vertical_speed_mps=round(span.peak_speed_mps, 2),
            trunk_range_deg=self._trunk_range_deg(span.start, span.stop),
            peak_tilt_rate_dps=self._peak_rate_dps(span.start, span.stop, None, of_tilt=True),
        )

    def phase(self, segment: Segment, steps: Steps | None, turn_axis: Floats | None = None) -> Phase:
        """`steps` are those of the whole test. `turn_axis` stands in for the vertical when there is no gravity."""
        name, start, stop, angle_deg = segment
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
            trunk_range_deg=self._trunk_range_deg(start, stop),
            peak_tilt_rate_dps=self._peak_rate_dps(start, stop, turn_axis, of_tilt=True),
            peak_turn_rate_dps=self._peak_rate_dps(start, stop, turn_axis, of_tilt=False),
            angle_deg=None if angle_deg is None else round(angle_deg, 1),
            jerk_mps3=self._jerk_mps3(start, stop),
            steps=None if steps is None else len(steps.between(start, stop)),
            features=self.features(name, start, stop, steps, turn_axis),
        )

    def turn_axis(self, span: TurnSpan) -> Floats | None:
        if self.ring.has_acc:
            return None
        turned_deg = self.ring.cut(span.start, span.stop)[:, TURNED]
        return unit(turned_deg[-1] - turned_deg[0])

    def _with_margin(self, start: int, stop: int) -> tuple[Floats, slice]:
        first, rows = self.ring.around(start - MARGIN, stop + MARGIN)
        return rows, slice(start - first, stop - first)

    def _peak_rate_dps(self, start: int, stop: int, turn_axis: Floats | None, *, of_tilt: bool) -> float | None:
        if not self.ring.has_gyr or (not self.ring.has_acc and turn_axis is None):
            return None
        rows, inner = self._with_margin(start, stop)
        axis = FOLLOW_UP if turn_axis is None else turn_axis
        return round(peak_rate_dps(rows, inner.start, inner.stop, axis, of_tilt), 1)

    def _trunk_range_deg(self, start: int, stop: int) -> float | None:
        if not self.ring.has_acc or self.stamp.stream.placement != "lower_back":
            return None
        rows, inner = self._with_margin(start, stop)
        return round(widest_angle_deg(up_vectors(rows, has_gyr=self.ring.has_gyr)[inner]), 1)

    def _jerk_mps3(self, start: int, stop: int) -> float | None:
        if not self.ring.has_acc:
            return None
        rows, inner = self._with_margin(start, stop)
        jerks_mps3 = [slope(axis)[inner] for axis in zero_phase(rows[:, ACC]).T.copy()]
        return round(sqrt(sum(sum_of_products(each, each) / len(each) for each in jerks_mps3)), 2)

    def features(
        self, segment: str, start: int, stop: int, steps: Steps | None, turn_axis: Floats | None = None
    ) -> Measures | None:
        """The whole catalogue, if the stream asks for it, and what is `wanted` of this segment."""
        wanted = self.wanted.get(segment, set())
        only = None if self.stamp.stream.with_features else wanted
        if only is not None and not only:
            return None
        channels = body_channels(self.ring, start, stop, steps.forward if steps else None, turn_axis)
        found = catalogue.measure(channels, only)
        if of_phone := [name for name in phone.NAMES if name in wanted]:
            found |= phone_windows(self.ring, start, stop, turn_axis, of_phone)
        return {name: None if isnan(value) else value for name, value in found.items()}
