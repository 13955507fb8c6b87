"""Rest tremor all day long: its episodes, and its share of each hour."""

from array import array
from collections.abc import Sequence
from typing import Literal

import numpy as np

from edge.detector import Detector, Finding, Run
from edge.hand.tremor.measures import MIN_SAMPLES, can_show_tremor, median
from edge.hand.tremor.parameters import RestTremorParameters
from edge.hand.tremor.rest import classify_frames
from edge.hand.tremor.spectra import FRAME, FRAME_HOP
from edge.signal.hand_motion import hand_motion
from protocols.events import Event, RestTremor
from protocols.samples import RATE_HZ, samples_in

HOUR = samples_in(3600.0)
BATCH = samples_in(20.0)  # Measured at once, which is cheaper than frame by frame.
MARGIN = samples_in(4.0)  # Seen with a batch, so that a tremor across its edge lasts long enough to count.


class _Period:
    """The samples of one period, by kind."""

    def __init__(self, start: int) -> None:
        self.start = self.stop = start
        self.worn = self.rest = self.tremor = 0
        self.sizes = array("d")  # Frequency, travel and rotation of each frame with tremor.

    def add(self, count: int, *, is_resting: bool, sizes: list[float] | None) -> None:
        self.worn += count
        self.rest += count * is_resting
        if sizes:
            self.tremor += count
            self.sizes.extend(sizes)


class RestTremorDetector(Detector):
    """Finds `rest_tremor` events. Hours count from the stream's first sample.

    Time without usable samples, or with the sensor not worn, is in no share.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = run.parameters(RestTremorParameters)
        self._hour = _Period(self.ring.first_index)
        self._episode: _Period | None = None
        self._done = self._moved_until = self.ring.first_index
        self._motionless = 0  # This hour's samples since then: rest if the hand soon stirs, and otherwise not worn.

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Event]:
        ring, events = self.ring, []
        while self._done < ring.stop:
            hour_ends = (self._done // HOUR + 1) * HOUR
            stop = min(self._done + BATCH, hour_ends, ring.stop)
            if not final and stop + MARGIN > ring.stop:
                break
            if self.run.is_usable:
                events += self._measure_batch(self._done, stop)
            self._done = stop
            if stop == hour_ends or (final and stop == ring.stop):
                events += self._end_hour()
        return events

    def _measure_batch(self, start: int, stop: int) -> list[Event]:
        first, rows = self.ring.around(start - MARGIN, stop + MARGIN)
        motion = hand_motion(rows)
        if not can_show_tremor(motion):
            return []
        frames, events = classify_frames(motion), []
        tremor = frames.tremor
        sizes = np.column_stack((tremor.hz, tremor.amplitude_cm, tremor.rotation_deg)).tolist()
        shakes, rests = (tremor.present & frames.is_resting).tolist(), frames.is_resting.tolist()
        max_break = samples_in(self._parameters.max_break_s)
        for at in range(start, stop, FRAME_HOP):
            count = min(FRAME_HOP, stop - at)
            frame = min(max((at - first - FRAME // 2) // FRAME_HOP, 0), len(sizes) - 1)
            size = sizes[frame] if shakes[frame] else None
            if size or frames.shows_motion[frame] or not rests[frame]:
                self._count_motionless(at)
                self._moved_until = at + count
                self._hour.add(count, is_resting=rests[frame], sizes=size)
            else:
                self._motionless += count
            if self._episode and at - self._episode.stop >= max_break:
                events += self._end_episode()
            if size:
                self._episode = episode = self._episode or _Period(at)
                episode.add(at - episode.stop, is_resting=True, sizes=None)
                episode.add(count, is_resting=True, sizes=size)
                episode.stop = at + count
        return events

    def _count_motionless(self, now: int) -> None:
        if now - self._moved_until < samples_in(self._parameters.not_worn_after_s):
            self._hour.add(self._motionless, is_resting=True, sizes=None)
        self._motionless = 0

    def _end_episode(self) -> list[Event]:
        episode, self._episode = self._episode, None
        if episode and episode.tremor >= samples_in(self._parameters.min_episode_s):
            return [self._event("episode", episode)]
        return []

    def _end_hour(self) -> list[Event]:
        self._count_motionless(self._done)
        hour, self._hour = self._hour, _Period(self._done)
        hour.stop = self._done
        events = self._end_episode()
        return [*events, self._event("hour", hour)] if hour.stop - hour.start >= MIN_SAMPLES else events

    def _event(self, period: Literal["hour", "episode"], totals: _Period) -> RestTremor:
        hz, amplitude_cm, rotation_deg = np.array(totals.sizes).reshape(-1, 3).T
        return RestTremor(
            **self.run.stamp(totals.start, totals.stop),
            period=period,
            side=self.run.stream.side,
            worn_s=totals.worn / RATE_HZ,
            rest_s=totals.rest / RATE_HZ,
            tremor_s=totals.tremor / RATE_HZ,
            tremor_pct=round(100 * totals.tremor / totals.worn, 1) if totals.worn else None,
            tremor_of_rest_pct=round(100 * totals.tremor / totals.rest, 1) if totals.rest else None,
            tremor_hz=median(hz, 1),
            tremor_amplitude_cm=median(amplitude_cm, 3),
            tremor_rotation_deg=median(rotation_deg, 2),
        )
