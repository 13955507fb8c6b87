"""The curves of a trunk or a thigh: acceleration in the wearer's own axes, tilt and heading."""

from collections.abc import Iterable, Sequence

import numpy as np

from edge.mobility.gait.forward import walking_forward
from edge.report.plot.traces import MARGIN, Panel, Traces, follow, span
from edge.signal.body import in_body_axes, major_axis, unit, up_vectors
from edge.signal.butterworth import zero_phase
from edge.signal.ring import BIAS, HEADING, TURNED, UP, Ring
from protocols.events import Event, Stance, Transition, Walk
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ, Floats, Placement, Readings, samples_in

MIN_WALK = samples_in(2.0)  # Enough steps to show which way is forward.


def trace_body(parts: Iterable[Readings], placement: Placement, events: Sequence[Event]) -> Traces:
    """The panels that the sensors present support. The recording's `events` show which way is upright and forward."""
    curves = _Curves([span(event) for event in events if isinstance(event, Walk)])
    index, rows, is_cut_short = follow(parts, curves, TURNED.stop)
    has_acc, has_gyr = np.isfinite(rows[:, ACC.start]), np.isfinite(rows[:, GYR.start])
    panels = []
    if has_acc.any():
        seen, ups = index[has_acc], rows[has_acc, UP]
        upright_ups = _ups_during(seen, ups, events, Walk) or _ups_during(seen, ups, events, Stance) or [ups]
        upright = unit(np.median(np.vstack(upright_ups), axis=0))
        forward = next((each for each in (_bending_forward(seen, ups, events), curves.forward) if each.any()), None)
        panels += _with_gravity(rows, upright, forward, placement)
        if (has_acc & has_gyr).any():
            panels.append(_heading("left is +", np.where(has_acc, rows[:, HEADING], np.nan)))
    elif has_gyr.any():
        axis = major_axis(rows[has_gyr, TURNED])
        panels.append(Panel("Turn rate\n°/s", {"": rows[:, GYR] @ axis}, 20.0))
        panels.append(_heading("side unknown", rows[:, TURNED] @ axis))
    return Traces(index / RATE_HZ, panels, is_cut_short)


def _ups_during(index: Floats, ups: Floats, events: Sequence[Event], kind: type[Event]) -> list[Floats]:
    spans = (np.searchsorted(index, span(event)) for event in events if isinstance(event, kind))
    return [ups[start:stop] for start, stop in spans if stop > start]


def _bending_forward(index: Floats, ups: Floats, events: Sequence[Event]) -> Floats:
    """Trunk and thigh both tip forward from their seated posture. That shows forward better than a shuffle does."""
    forward = np.zeros(3)
    for event in events:
        if isinstance(event, Transition):
            for up in _ups_during(index, ups, [event], Transition):
                forward += up[0 if event.type == "sit_to_stand" else -1] - up.mean(axis=0)
    return forward


def _heading(sign: str, heading_deg: Floats) -> Panel:
    return Panel(f"Heading\ndegrees\n{sign}", {"": heading_deg}, 45.0, tick_steps=(1, 1.8, 4.5, 9, 10))


def _with_gravity(rows: Floats, upright: Floats, forward: Floats | None, placement: Placement) -> list[Panel]:
    up = np.ascontiguousarray(rows[:, UP])
    names = ("Forward", "Leftward")
    if forward is None:
        level = np.linalg.svd(upright[None])[2][1:]
        forward, names = major_axis(up[np.isfinite(up[:, 0])] @ level.T) @ level, ("Main axis", "Cross axis")
    left = unit(np.cross(upright, forward))
    ahead = np.cross(left, upright)
    # A seated thigh points `ahead` straight up, but leaves `left` level. So that is the axis that is held.
    left_mps2, back_mps2, up_mps2 = in_body_axes(rows[:, ACC] - GRAVITY_MPS2 * up, up, left).T
    tilt_deg = np.degrees([np.arctan2(-up @ ahead, up @ upright), np.arcsin(np.clip(-up @ left, -1, 1))])
    part = {"lower_back": "Trunk", "pocket": "Thigh"}.get(placement, "Sensor")
    return [
        Panel("Upward\nm/s²", {"": up_mps2}, 1.0, shows_steps=True),
        Panel(f"{names[0]}\nm/s²", {"": -back_mps2}, 1.0, shows_steps=True),
        Panel(f"{names[1]}\nm/s²", {"": left_mps2}, 1.0, shows_steps=True),
        Panel(f"{part} tilt\ndegrees", dict(zip(names, tilt_deg, strict=True)), 4.0),
    ]


class _Curves:
    """The ring's rows, filtered. In passing, it adds up the way that the wearer faced while walking."""

    def __init__(self, walks: list[tuple[int, int]]) -> None:
        self.forward = np.zeros(3)
        self._walks = walks

    def __call__(self, ring: Ring, start: int, stop: int) -> tuple[int, Floats]:
        for begin, end in self._walks:
            begin, end = max(begin, start), min(end, stop)
            if end - begin >= MIN_WALK and ring.has_acc:
                walk = ring.cut(begin, end)
                self.forward += (end - begin) * walking_forward(walk[:, ACC], walk[:, UP])
        first, raw = ring.around(start - MARGIN, stop + MARGIN)
        rows = raw[:, : TURNED.stop].copy()
        rows[:, ACC], rows[:, GYR] = zero_phase(raw[:, ACC]), zero_phase(raw[:, GYR] - raw[:, BIAS])
        rows[:, UP] = up_vectors(raw, has_gyr=ring.has_gyr)
        return first, rows
