"""One phone's batches become readings and problems, as a Bluetooth sensor's packets do. It has no clock or socket."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil

from firmware_bridge.phone.batch import TOTAL, Batch
from firmware_bridge.phone.motion import SensorMerger, Signs
from protocols.events import Problem
from protocols.samples import Readings

# Waits are counted in ticks, not timed, so that a host that stalls does not blame the phone.
TICK_S = 1.0
MAX_WAIT_TICKS = 3  # For a missing batch. TCP has sent a lost packet again by then.
MAX_SILENT_TICKS = 5  # Beyond two of the phone's batch periods.
FIRST_SILENT_TICKS = 15  # As long as a Bluetooth sensor is sought before it is reported.
MAX_PERIOD_S = 60
BAD_PACKETS_INTERVAL_TICKS = 60
SESSIONS_REMEMBERED = 16

MAX_WAITING = 256  # Nearly a minute of batches at five a second. Bounds memory.


class OtherPhoneError(Exception):
    """Two phones were given one URL."""


@dataclass(frozen=True)
class Phone:
    token: str = field(repr=False)
    signs: Signs
    on_readings: Callable[[Readings], None]
    """Time runs on across sessions."""
    on_problem: Callable[[Problem, str], None]
    """`disconnected` comes once for each outage, and `bad_packets` at most once a minute."""


class ReorderBuffer:
    """Puts one session's batches back in the order in which they were made, and drops repeats."""

    def __init__(self) -> None:
        self.waiting: dict[int, Batch] = {}
        self._next = 0
        self._latest_ns = 0

    def add(self, batch: Batch) -> list[Batch]:
        """Take a batch, and return those that are now next in order. One that comes too late is dropped."""
        if batch.number < self._next:
            if batch.unix_ns <= self._latest_ns:
                return []
            self._next = batch.number  # Its readings are new, so it was the count that went wrong.
        self.waiting[batch.number] = batch
        return self.skip() if len(self.waiting) > MAX_WAITING else self._due()

    def skip(self) -> list[Batch]:
        """Stop waiting for the earliest missing batches, and return those that follow them."""
        self._next = min(self.waiting, default=self._next)
        return self._due()

    def _due(self) -> list[Batch]:
        due = []
        while batch := self.waiting.pop(self._next, None):
            due.append(batch)
            self._next += 1
            self._latest_ns = max(self._latest_ns, batch.unix_ns)
        return due


class Link:
    """Turns one phone's batches into calls of its callbacks, and notices when it falls silent."""

    def __init__(self, phone: Phone) -> None:
        self.phone = phone
        self._merger, self._buffer = SensorMerger(phone.signs), ReorderBuffer()
        self._session: str | None = None
        self._device: str | None = None  # Of the phone that is sending now.
        self._ended: deque[str | None] = deque(maxlen=SESSIONS_REMEMBERED)
        self._ticks_to_outage = FIRST_SILENT_TICKS
        self._ticks_waited = self._ticks_to_next_report = 0
        self._signs_reported = False

    def receive(self, batch: Batch) -> None:
        if batch.unusable:
            self.report_bad_batch(f"Readings with no usable time or values were left out of a batch: {batch.unusable}.")
        if self._device not in (None, batch.device):
            raise OtherPhoneError
        if batch.session != self._session:
            if not batch.series or batch.session in self._ended:  # A test of the URL, or a late batch.
                return
            if self._device is not None:
                self._end("The phone began a new recording.")
                self._ended.append(self._session)
            self._session, self._buffer = batch.session, ReorderBuffer()
        if batch.series:
            self._device = batch.device
            period_s = max(rows[:, 0].max() - rows[:, 0].min() for rows in batch.series.values())
            self._ticks_to_outage = MAX_SILENT_TICKS + ceil(2 * min(period_s, MAX_PERIOD_S) / TICK_S)
        if TOTAL in batch.series and self.phone.signs == "ios" and not self._signs_reported:
            self._signs_reported = True
            self.phone.on_problem("wrong_units", 'This phone is an Android, and is read as one: set signs = "android".')
        self._deliver(self._buffer.add(batch))

    def tick(self) -> None:
        """Advance the timeouts. Call this every `TICK_S`."""
        self._ticks_to_next_report -= 1
        self._ticks_waited = self._ticks_waited + 1 if self._buffer.waiting else 0
        if self._ticks_waited >= MAX_WAIT_TICKS:
            self._deliver(self._buffer.skip())
        self._ticks_to_outage -= 1
        if self._ticks_to_outage == 0:
            self._end(
                "The phone sends no motion. Still listening; in Sensor Logger, switch on Accelerometer, Gravity, "
                "Gyroscope and HTTP Push, check the URL and the Wi-Fi, and start recording."
            )
            self._device = None
            self._ended.clear()

    def report_bad_batch(self, message: str) -> None:
        """Report `bad_packets`, unless that was done within the last minute."""
        if self._ticks_to_next_report <= 0:
            self._ticks_to_next_report = BAD_PACKETS_INTERVAL_TICKS
            self.phone.on_problem("bad_packets", message)

    def flush(self) -> None:
        """Deliver every batch and reading that is still held."""
        while self._buffer.waiting:
            self._deliver(self._buffer.skip())
        for readings in self._merger.flush():
            self.phone.on_readings(readings)

    def _end(self, message: str) -> None:
        self.flush()
        self.phone.on_problem("disconnected", message)

    def _deliver(self, batches: list[Batch]) -> None:
        for batch in batches:
            self._ticks_waited = 0
            for readings in self._merger.push(batch):
                self.phone.on_readings(readings)
