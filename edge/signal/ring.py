"""The recent past of one unbroken run of samples, in fixed memory."""

import numpy as np

from protocols.samples import Floats

HOP = 25  # Samples between updates. A quarter of a second is small beside the time it takes to see a movement end.
CAPACITY = 1 << 14  # 163 s: the longest segment (two minutes), with room for its edges.
MAX_READ_AHEAD = 4000  # 40 s: the most that is filled at once, which spreads the cost of a call over many samples.

# A row begins with the sample as it came (`ACC`, `GYR`, `SPACING`). The front end adds these, NaN where it cannot:
UP = slice(7, 10)  # Unit vector against gravity, in the sensor's axes.
BIAS = slice(10, 13)  # The gyroscope's estimated bias, °/s.
VERTICAL = 13  # Filtered acceleration along `UP`, less gravity, m/s².
# Integrated rotation, °. With gravity it is (heading, 0, 0); without, it is about each of the sensor's own axes.
TURNED = slice(14, 17)
HEADING = TURNED.start
RING_COLUMNS = 17


class Ring:
    """Rows are addressed by their index in the stream. Those from `start` up to `stop`, which is now, are held.

    When samples come in large blocks, the rows from `stop` up to `filled` are there already, for `Detector.scan`.
    """

    def __init__(self, first_index: int, *, has_acc: bool, has_gyr: bool, capacity: int = CAPACITY) -> None:
        self.rows = np.empty((capacity + MAX_READ_AHEAD, RING_COLUMNS))
        self.first_index = self.stop = self.filled = first_index
        self.origin = first_index
        """For kernels: any row that is held or filled is `rows[index - origin]`, where a negative index wraps."""
        self.has_acc = has_acc
        self.has_gyr = has_gyr
        self._capacity = capacity

    @property
    def start(self) -> int:
        return max(self.first_index, self.stop - self._capacity)

    def cut(self, start: int, stop: int) -> Floats:
        """The rows from `start` up to `stop`. Read them at once: this may be a view, which later samples overwrite."""
        if stop > self.stop:
            raise IndexError(f"rows {start} to {stop} are outside the ring's {self.start} to {self.stop}")
        return self.cut_ahead(start, stop)

    def cut_ahead(self, start: int, stop: int) -> Floats:
        """As `cut`, but `stop` may be as late as `filled`."""
        if not self.first_index <= start <= stop <= self.filled or start < self.stop - self._capacity:
            raise IndexError(f"rows {start} to {stop} are outside the ring's {self.start} to {self.filled}")
        rows = self.rows
        begin = (start - self.first_index) % len(rows)
        end = begin + stop - start
        return rows[begin:end] if end <= len(rows) else np.concatenate((rows[begin:], rows[: end - len(rows)]))

    def around(self, start: int, stop: int) -> tuple[int, Floats]:
        """As many of the rows from `start` up to `stop` as are held, after the index of the first."""
        start = min(max(start, self.start), self.stop)
        return start, self.cut_ahead(start, max(start, min(stop, self.stop)))

    def last(self, count: int) -> Floats:
        """The newest `count` rows, or as many as are held."""
        return self.cut_ahead(max(self.stop - count, self.start), self.stop)
