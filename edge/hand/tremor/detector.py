"""Rest tremor all day long: its episodes, and its share of each hour."""

from array import array
from typing import Literal

import numpy as np

from edge.detector import Stamp
from edge.hand.tremor.measures import MIN_SAMPLES, can_show_tremor, median
from edge.hand.tremor.rest import survey
from edge.hand.tremor.spectra import FRAME, FRAME_HOP
from edge.signal.hand_motion import hand_motion
from edge.signal.ring import Ring
from protocols.events import Event, RestTremor
from protocols.samples import RATE_HZ, samples_in

HOUR = samples_in(3600.0)
BATCH = samples_in(20.0)  # Surveyed at once, which is cheaper than frame by frame.
MARGIN = samples_in(4.0)  # Seen with a batch, so that a tremor across its edge lasts long enough to count.
MIN_EPISODE = samples_in(5.0)
EPISODE_ENDS_AFTER = samples_in(5.0)
UNWORN_AFTER = samples_in(600.0)  # Even a sleeper's wrist stirs sooner.


class _Tally:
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


class RestTremorWatcher:
    """Hours count from the stream's first sample. Time without samples, or with a sensor not worn, is in no share."""

    def __init__(self, ring: Ring, stamp: Stamp) -> None:
        self._ring, self._stamp = ring, stamp
        self._hour = _Tally(ring.first_index)
        self._episode: _Tally | None = None
        self._done = ring.first_index
        self._alive_until: int | None = None
        self._lifeless = 0  # This hour's samples since then: rest if the hand soon stirs, and otherwise not worn.

    @property
    def due(self) -> int:
        return min(self._done + BATCH, (self._done // HOUR + 1) * HOUR) + MARGIN

    def look(self, *, final: bool, is_usable: bool = True) -> list[Event]:
        """Samples that are not usable count as not worn."""
        ring, events = self._ring, []
        while self._done < ring.stop:
            hour_ends = (self._done // HOUR + 1) * HOUR
            stop = min(self._done + BATCH, hour_ends, ring.stop)
            if not final and stop + MARGIN > ring.stop:
                break
            if is_usable:
                events += self._take(self._done, stop)
            self._done = stop
            if stop == hour_ends or (final and stop == ring.stop):
                events += self._end_hour()
        return events

    def _take(self, start: int, stop: int) -> list[Event]:
        first, rows = self._ring.around(start - MARGIN, stop + MARGIN)
        motion = hand_motion(rows)
        if not can_show_tremor(motion):
            return []
        frames, events = survey(motion), []
        tremor = frames.tremor
        sizes = np.column_stack((tremor.hz, tremor.amplitude_cm, tremor.rotation_deg)).tolist()
        shakes, rests = (tremor.present & frames.is_resting).tolist(), frames.is_resting.tolist()
        for at in range(start, stop, FRAME_HOP):
            count = min(FRAME_HOP, stop - at)
            frame = min(max((at - first - FRAME // 2) // FRAME_HOP, 0), len(sizes) - 1)
            size = sizes[frame] if shakes[frame] else None
            if size or frames.is_alive[frame] or not rests[frame]:
                self._settle_lifeless(at)
                self._alive_until = at + count
                self._hour.add(count, is_resting=rests[frame], sizes=size)
            else:
                self._lifeless += count
            if self._episode and at - self._episode.stop >= EPISODE_ENDS_AFTER:
                events += self._end_episode()
            if size:
                self._episode = episode = self._episode or _Tally(at)
                episode.add(at - episode.stop, is_resting=True, sizes=None)
                episode.add(count, is_resting=True, sizes=size)
                episode.stop = at + count
        return events

    def _settle_lifeless(self, now: int) -> None:
        since = self._ring.first_index if self._alive_until is None else self._alive_until
        if now - since < UNWORN_AFTER:
            self._hour.add(self._lifeless, is_resting=True, sizes=None)
        self._lifeless = 0

    def _end_episode(self) -> list[Event]:
        episode, self._episode = self._episode, None
        return [self._event("episode", episode)] if episode and episode.tremor >= MIN_EPISODE else []

    def _end_hour(self) -> list[Event]:
        self._settle_lifeless(self._done)
        hour, self._hour = self._hour, _Tally(self._done)
        hour.stop = self._done
        events = self._end_episode()
        return [*events, self._event("hour", hour)] if hour.stop - hour.start >= MIN_SAMPLES else events

    def _event(self, period: Literal["hour", "episode"], tally: _Tally) -> RestTremor:
        hz, amplitude_cm, rotation_deg = np.array(tally.sizes).reshape(-1, 3).T
        return RestTremor(
            **self._stamp(tally.start, tally.stop),
            period=period,
            side=self._stamp.stream.side,
            worn_s=tally.worn / RATE_HZ,
            rest_s=tally.rest / RATE_HZ,
            tremor_s=tally.tremor / RATE_HZ,
            tremor_pct=round(100 * tally.tremor / tally.worn, 1) if tally.worn else None,
            tremor_of_rest_pct=round(100 * tally.tremor / tally.rest, 1) if tally.rest else None,
            tremor_hz=median(hz, 1),
            tremor_amplitude_cm=median(amplitude_cm, 3),
            tremor_rotation_deg=median(rotation_deg, 2),
        )
