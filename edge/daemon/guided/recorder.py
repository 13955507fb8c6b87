"""Records one sensor's try at one test, from the countdown until the sensor's pipeline sees the trial end."""

from dataclasses import replace

import numpy as np

from edge.daemon.sensor import LiveSensor
from protocols.clinical import MOVING_HAND_TESTS, ONCE_HAND_TESTS, TESTS
from protocols.events import Event, Quality, Trial
from protocols.samples import MAX_SOURCE_RATE_HZ, Readings, Stream

LEAD_IN_S = 3.0  # Of the countdown, kept before a rise or a walk: it shows the posture, and catches an early start.
REACTION_S = 3.0  # Added to a test of set length, to begin or to settle.
HAND_TIME_OUT_S = 60.0  # Time to find the posture, and for each hand in turn.
WALK_TIME_OUT_S = 240.0  # With freezing, a Timed Up and Go can take minutes.
MAX_READINGS = round(2 * MAX_SOURCE_RATE_HZ * WALK_TIME_OUT_S)  # Only a sensor whose clock has stopped gets here.
GAP_SLACK_S = 0.1  # A gap that ends this near to the first recorded reading came before the try.
FAULT = "Measuring failed. Try again, and please report the gateway's log."

_EXPECTED_MOVEMENTS = {"tug": "rise from a chair", "laps": "walk", "timed_walk": "walk", "stand": "quiet standing"}


class TrialRecorder:
    """Takes readings until `is_over`. Then either `reason` says why the try failed, or `recording` holds the trial.

    It switches the sensor's pipeline to the test while it records, so call `stop` to give up a try that is not over.
    All its times are by the sensor's clock.
    """

    def __init__(self, sensor: LiveSensor, stream: Stream, test: str, countdown_s: float) -> None:
        self.stream = replace(stream, test=test)
        self.is_over = False
        self.reason: str | None = None
        """Why it is over without a trial."""
        self._test = TESTS[test]
        self._sensor, self._is_recording = sensor, False
        self._since_go_s = -countdown_s
        self._latest_s: float | None = None
        self._packets: list[Readings] = []
        self._count = 0
        self._first_s, self._span_s = np.inf, (-np.inf, np.inf)
        # Nobody stops standing, walking or tapping until they are told to.
        is_continuous = self._test.kind != "hand" or (test in MOVING_HAND_TESTS and test not in ONCE_HAND_TESTS)
        self._length_s = self._test.duration_s + REACTION_S if self._test.duration_s and is_continuous else None
        self._limit_s = self._length_s or (HAND_TIME_OUT_S if self._test.kind == "hand" else WALK_TIME_OUT_S)
        self._start_if_due()

    @property
    def countdown_s(self) -> float:
        return max(0.0, -self._since_go_s)

    @property
    def remaining_s(self) -> float | None:
        """The time left in a test of set length, and None in any other."""
        return None if self._length_s is None else max(0.0, self._length_s - self._since_go_s)

    def push(self, readings: Readings, events: list[Event]) -> None:
        """Take a packet, with the events that the sensor's pipeline has just made of it."""
        times_s = readings.time_s[np.isfinite(readings.time_s)]
        if self.is_over or not len(times_s):
            return
        self._since_go_s += max(0.0, float(times_s[-1] - (times_s[0] if self._latest_s is None else self._latest_s)))
        self._latest_s = float(times_s[-1])
        if not self._is_recording:
            self._start_if_due()
            return
        pipeline = self._sensor.pipeline
        if not pipeline.guided_test:  # A fault has replaced it.
            self.is_over, self.reason = True, FAULT
            return
        self._packets.append(readings)
        self._count += len(readings.time_s)
        self._first_s = min(self._first_s, float(times_s[0]))
        zero_s = self._latest_s - pipeline.latest_reading_s
        self._on_events(events, zero_s)
        if not self.is_over and (self._since_go_s >= self._limit_s or self._count > MAX_READINGS):
            warning = pipeline.latest_fault
            self._on_events(self.stop(), zero_s)
            self._end(f"no {self._expected_movement} was seen within {self._limit_s:g} s. {warning}".rstrip())
        if self.is_over:
            self.stop()

    def stop(self) -> list[Event]:
        """Switch the sensor's pipeline back to its own test, if any. Return the events that this ends."""
        was_recording, self._is_recording = self._is_recording, False
        return self._sensor.switch_test(None) if was_recording else []

    def recording(self) -> Readings:
        """Return the readings that give exactly this one trial when they are analysed as a file."""
        time_s = np.concatenate([each.time_s for each in self._packets])
        values = np.concatenate([each.values for each in self._packets])
        start_s, end_s = self._span_s
        kept = (start_s <= time_s) & (time_s <= end_s)
        return Readings(time_s[kept], values[kept], self._packets[-1].zero_unix_s)

    @property
    def _expected_movement(self) -> str:
        of_hand = "movement of the hand" if self._test.name in MOVING_HAND_TESTS else "steady posture"
        return _EXPECTED_MOVEMENTS.get(self._test.kind, of_hand)

    def _start_if_due(self) -> None:
        if self._since_go_s >= (0.0 if self._test.duration_s else -LEAD_IN_S):
            self._is_recording = True
            self._sensor.switch_test(self._test.name)

    def _on_events(self, events: list[Event], zero_s: float) -> None:
        """End the try if these events settle it. `zero_s` is the sensor's time from which they count."""
        # A gap ends the open trial first, and the gap is then the real reason that it does not fit.
        gaps = (each for each in events if isinstance(each, Quality) and each.problem == "gap")
        gap = next((each for each in gaps if zero_s + each.end_s > self._first_s + GAP_SLACK_S), None)
        for event in events:
            if isinstance(event, Trial) and not event.missing and not gap:
                if self._test.kind == "hand" and not self.is_over:
                    self._span_s = (zero_s + event.start_s, zero_s + event.end_s)
                self._end(None)
            elif gap:
                self._end(f"no readings came for {gap.end_s - gap.start_s:.1f} s. Stay nearer to the gateway.")
            elif isinstance(event, Trial):
                self._end(mismatch_reason(event))

    def _end(self, reason: str | None) -> None:
        if not self.is_over:
            self.is_over, self.reason = True, reason and f"{self.stream.sensor}: {reason}"


def mismatch_reason(trial: Trial) -> str:
    """Return the reason, for the wearer, why a trial with missing parts does not count."""
    return f"that did not fit the test: {'; '.join(trial.missing)}."
