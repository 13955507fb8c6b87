"""A stream's rate and loss, from the steps between its readings."""

import numpy as np

from protocols.samples import Floats

WINDOW_S = 5.0  # One lost packet is then about 1%, and a page still follows someone walking away.
MAX_PACKETS = 5000  # A window at the highest rate. It bounds a stream whose time stands still.
PHONE_JITTER_PERIODS = 2  # A phone's readings are unevenly spaced, so one long step is no loss.


def lost_share(steps_s: Floats, rate_hz: float, *, is_phone: bool) -> float:
    periods = np.round(steps_s * rate_hz)
    missing = float((periods[periods > (PHONE_JITTER_PERIODS if is_phone else 1)] - 1).sum())
    return missing / (missing + len(steps_s) + 1)


class Meter:
    """One connection. A packet costs an append: the arithmetic is done once a window."""

    def __init__(self, *, is_phone: bool) -> None:
        self._is_phone = is_phone
        self._times_s: list[Floats] = []
        self._first_s = 0.0

    def push(self, time_s: Floats) -> tuple[float, float] | None:
        """The rate in Hz and the loss in percent, if these times complete a window."""
        if not len(time_s):
            return None
        if not self._times_s:
            self._first_s = time_s.item(0)
        self._times_s.append(time_s)
        if abs(time_s.item(-1) - self._first_s) < WINDOW_S and len(self._times_s) < MAX_PACKETS:
            return None
        steps_s = np.diff(np.concatenate(self._times_s))
        self._times_s, self._first_s = [time_s[-1:]], time_s.item(-1)
        steps_s = steps_s[steps_s >= 0]
        if not (len(steps_s) and (usual_s := float(np.median(steps_s)))):
            return None
        return round(1 / usual_s, 1), round(100 * lost_share(steps_s, 1 / usual_s, is_phone=self._is_phone), 1)
