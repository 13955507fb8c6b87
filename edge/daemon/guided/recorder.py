"""Records one sensor's try at one test, from the countdown until its pipeline sees the end. Time is the sensor's."""

from dataclasses import replace

import numpy as np

from edge.pipeline.pipeline import Pipeline
from protocols.clinical import MOVING_HAND_TESTS, ONCE_HAND_TESTS, TESTS
from protocols.events import Event, Quality, Trial
from protocols.samples import MAX_SOURCE_RATE_HZ, Readings, Stream

LEAD_IN_S = 3.0  # Of the countdown, kept before a rise or a walk: it shows the posture, and catches an early start.
REACTION_S = 3.0  # Added to a test of set length, to begin or to settle.
HAND_TIME_OUT_S = 60.0  # Time to find the posture, and for each hand in turn.
WALK_TIME_OUT_S = 240.0  # With freezing, a Timed Up and Go can recorder minutes.
MAX_READINGS = round(2 * MAX_SOURCE_RATE_HZ * WALK_TIME_OUT_S)  # Only a sensor whose clock has stopped gets here.

_EXPECTED_MOVEMENTS = {"tug": "rise from a chair", "laps": "walk", "timed_walk": "walk", "stand": "quiet standing"}


class TrialRecorder:
    """Takes readings until `is_over`. Then either `reason` says why the try failed, or `recording` holds the trial."""

    def __init__(self, stream: Stream, test: str, countdown_s: float) -> None:
        self.stream = replace(stream, test=test)
        self.is_over = False
        self.reason: str | None = None
        """Why it is over without a trial."""
        self._test = TESTS[test]
        self._pipeline = Pipeline(replace(self.stream, repeats=True, with_features=False), ())
        self._since_go_s = -countdown_s
        self._latest_s: float | None = None
        self._packets: list[Readings] = []
        self._count = 0
        self._warning = ""
        self._span_s = (0.0, np.inf)
        # Nobody stops standing, walking or tapping until they are told to.
        is_continuous = self._test.kind != "hand" or (test in MOVING_HAND_TESTS and test not in ONCE_HAND_TESTS)
        self._length_s = self._test.duration_s + REACTION_S if self._test.duration_s and is_continuous else None
        self._limit_s = self._length_s or (HAND_TIME_OUT_S if self._test.kind == "hand" else WALK_TIME_OUT_S)

    @property
    def countdown_s(self) -> float:
        return max(0.0, -self._since_go_s)

    @property
    def remaining_s(self) -> float | None:
        """The time left in a test of set length, and None in any other."""
        return None if self._length_s is None else max(0.0, self._length_s - self._since_go_s)

    def push(self, readings: Readings) -> None:
        times_s = readings.time_s[np.isfinite(readings.time_s)]
        if self.is_over or not len(times_s):
            return
        is_due = self._since_go_s >= (0.0 if self._test.duration_s else -LEAD_IN_S)
        self._since_go_s += max(0.0, float(times_s[-1] - (times_s[0] if self._latest_s is None else self._latest_s)))
        self._latest_s = float(times_s[-1])
        if not is_due:
            return
        self._packets.append(readings)
        self._count += len(readings.time_s)
        self._on_events(self._pipeline.push(readings))
        if not self.is_over and (self._since_go_s >= self._limit_s or self._count > MAX_READINGS):
            self._on_events(self._pipeline.close())
            self._end(f"no {self._expected_movement} was seen within {self._limit_s:g} s.{self._warning}")

    def recording(self) -> Readings:
        """Return the readings that give exactly this one trial when they are analysed as a file."""
        time_s = np.concatenate([each.time_s for each in self._packets])
        values = np.concatenate([each.values for each in self._packets])
        start_s, end_s = time_s[np.isfinite(time_s)][0] + self._span_s
        kept = (start_s <= time_s) & (time_s <= end_s)
        return Readings(time_s[kept], values[kept], self._packets[-1].zero_unix_s)

    @property
    def _expected_movement(self) -> str:
        of_hand = "movement of the hand" if self._test.name in MOVING_HAND_TESTS else "steady posture"
        return _EXPECTED_MOVEMENTS.get(self._test.kind, of_hand)

    def _on_events(self, events: list[Event]) -> None:
        # A gap ends the open trial first, and the gap is then the real reason that it does not fit.
        gap = next((each for each in events if isinstance(each, Quality) and each.problem == "gap"), None)
        for event in events:
            if isinstance(event, Trial) and not event.missing and not gap:
                if self._test.kind == "hand" and not self.is_over:
                    self._span_s = (event.start_s, event.end_s)
                self._end(None)
            elif gap:
                self._end(f"no readings came for {gap.end_s - gap.start_s:.1f} s. Stay nearer to the gateway.")
            elif isinstance(event, Trial):
                self._end(misfit(event))
            elif isinstance(event, Quality):
                self._warning = f" {event.message}"

    def _end(self, reason: str | None) -> None:
        if not self.is_over:
            self.is_over, self.reason = True, reason


def misfit(trial: Trial) -> str:
    """Return the reason, for the wearer, why a trial with missing parts does not count."""
    return f"that did not fit the test: {'; '.join(trial.missing)}."
