"""The curves of a picture, read from the same ring that the detectors read, in fixed memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from edge.assess.channels import major_axis
from edge.detect.forward import UNKNOWN, walking_forward
from edge.signal.body import acc_and_up, in_body_axes, unit, up_vectors
from edge.signal.butterworth import zero_phase
from edge.signal.hops import Hops
from edge.signal.ring import BIAS, HEADING, TURNED, UP, Ring
from firmware_bridge.resample import Resampler
from protocols.events import Event, Stance, Transition, Walk
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ, Floats, Placement, Readings, SampleBlock, samples_in

MAX_POINTS = 90_000  # Fifteen minutes. Past that, every second sample is kept, then every fourth.
MAX_HOURS = 24
CHUNK = samples_in(60.0)  # Longer than the front end ever rewrites, and shorter than the ring.
MARGIN = samples_in(2.0)  # Filtered with a chunk, so that no seam shows.
MIN_WALK = samples_in(2.0)  # Enough steps to show which way is forward.

_INDEX, _RUN = -2, -1  # Columns added to a ring's row.


@dataclass(frozen=True)
class Panel:
    label: str
    curves: dict[str, Floats]
    least_range: float
    """The axis spans at least this, so that noise does not pass for movement."""
    shows_steps: bool = False
    tick_steps: tuple[float, ...] = (1, 2, 5, 10)
    line_pt: float = 1.0
    dots: Floats | None = None
    from_zero: bool = False


@dataclass(frozen=True)
class Traces:
    time_s: Floats
    """A NaN, here and in each curve, marks a gap."""
    panels: list[Panel]
    is_cut_short: bool = False


def trace(parts: Iterable[Readings], placement: Placement, events: Sequence[Event]) -> Traces:
    """The panels that the sensors present support. The recording's `events` show which way is upright and forward."""
    kept = _Kept([_span(event) for event in events if isinstance(event, Walk)])
    is_cut_short = follow(parts, Hops(lambda ring: _Run(ring, kept)))
    rows = kept.thinned.with_breaks()
    time_s = rows[:, _INDEX] / RATE_HZ
    has_acc, has_gyr = np.isfinite(rows[:, ACC.start]), np.isfinite(rows[:, GYR.start])
    panels = []
    if has_acc.any():
        seen = rows[has_acc]
        spans = [span for kind in (Walk, Stance) if (span := _ups_during(seen, events, kind))]
        upright = unit(np.median(np.vstack(spans[0]) if spans else seen[:, UP], axis=0))
        forward = next((each for each in (_bending_forward(seen, events), kept.forward) if each.any()), None)
        panels += _with_gravity(rows, upright, forward, placement)
        if (has_acc & has_gyr).any():
            panels.append(_heading("left is +", np.where(has_acc, rows[:, HEADING], np.nan)))
    elif has_gyr.any():
        axis = major_axis(rows[has_gyr, TURNED])
        panels.append(Panel("Turn rate\n°/s", {"": rows[:, GYR] @ axis}, 20.0))
        panels.append(_heading("side unknown", rows[:, TURNED] @ axis))
    return Traces(time_s, panels, is_cut_short)


def follow(parts: Iterable[Readings], hops: Hops[None]) -> bool:
    """Push up to `MAX_HOURS` of a recording. True if there was more."""
    is_cut_short = False
    for block in _blocks(parts):
        room = max(samples_in(MAX_HOURS * 3600) - block.first_index, 0)
        hops.push(SampleBlock(block.first_index, block.rows[:room]))
        if is_cut_short := room < len(block.rows):
            break
    hops.close()
    return is_cut_short


def _blocks(parts: Iterable[Readings]) -> Iterator[SampleBlock]:
    resampler = Resampler()
    for readings in parts:
        yield from resampler.push(readings)
    yield from resampler.close()


def _ups_during(rows: Floats, events: Sequence[Event], kind: type[Event]) -> list[Floats]:
    spans = (np.searchsorted(rows[:, _INDEX], _span(event)) for event in events if isinstance(event, kind))
    return [rows[start:stop, UP] for start, stop in spans if stop > start]


def _bending_forward(rows: Floats, events: Sequence[Event]) -> Floats:
    """Trunk and thigh both tip forward from their seated posture. That shows forward better than a shuffle does."""
    forward = np.zeros(3)
    for event in events:
        if isinstance(event, Transition):
            for up in _ups_during(rows, [event], Transition):
                forward += up[0 if event.type == "sit_to_stand" else -1] - up.mean(axis=0)
    return forward


def _span(event: Event) -> tuple[int, int]:
    return samples_in(event.start_s), samples_in(event.end_s)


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


class ThinnedRows:
    """At most `MAX_POINTS` evenly spaced rows. One column holds each row's index in the stream, and one its run."""

    def __init__(self, columns: int, index_column: int, run_column: int) -> None:
        self._rows = np.empty((0, columns))
        self._index_column, self._run_column = index_column, run_column
        self._stride = 1

    def add(self, rows: Floats, start: int, stop: int) -> None:
        """Those outside `start` to `stop` were only a margin for filtering."""
        index = rows[:, self._index_column]
        self._rows = np.vstack((self._rows, rows[(index >= start) & (index < stop) & (index % self._stride == 0)]))
        while len(self._rows) > MAX_POINTS:
            self._stride *= 2
            self._rows = self._rows[self._rows[:, self._index_column] % self._stride == 0]

    def with_breaks(self) -> Floats:
        """A row of NaN between runs keeps a line from crossing a gap."""
        return np.insert(self._rows, np.flatnonzero(np.diff(self._rows[:, self._run_column])) + 1, np.nan, axis=0)


class _Kept:
    """Evenly thinned rows, and the way the wearer faced while walking."""

    def __init__(self, walks: list[tuple[int, int]]) -> None:
        self.thinned = ThinnedRows(TURNED.stop + 2, _INDEX, _RUN)
        self.forward = np.zeros(3)
        self._walks = walks

    def add(self, ring: Ring, start: int, stop: int) -> None:
        for begin, end in self._walks:
            begin, end = max(begin, start), min(end, stop)
            if end - begin >= MIN_WALK and ring.has_acc:
                self.forward += (end - begin) * walking_forward(*acc_and_up(ring.cut(begin, end)), UNKNOWN)
        first, raw = ring.around(start - MARGIN, stop + MARGIN)
        rows = np.column_stack(
            (raw[:, : TURNED.stop], first + np.arange(len(raw)), np.full(len(raw), ring.first_index))
        )
        rows[:, ACC], rows[:, GYR] = zero_phase(raw[:, ACC]), zero_phase(raw[:, GYR] - raw[:, BIAS])
        rows[:, UP] = up_vectors(raw, has_gyr=ring.has_gyr)
        self.thinned.add(rows, start, stop)


class _Run:
    due = 0

    def __init__(self, ring: Ring, kept: _Kept) -> None:
        self._ring, self._kept = ring, kept
        self._taken = ring.start

    def look(self, *, final: bool) -> list[None]:
        stop = self._ring.stop if final else self._ring.stop - MARGIN
        if final or stop - self._taken >= CHUNK:
            self._kept.add(self._ring, self._taken, stop)
            self._taken = stop
        return []
