"""Hands readings over at the pace at which they were taken."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable

import numpy as np

from protocols.samples import Readings

TICK_S = 0.05  # Of the listener's time: about as often as a live sensor's packets come.
MAX_PAUSE_S = 2.0  # Of the recording's time. Nobody wants to wait out a gap of hours.
MAX_PART_READINGS = 1024  # At any speed, the event loop gets a turn this often.


async def paced(parts: Iterable[Readings], speed: float) -> AsyncIterator[Readings]:
    """Yield the same readings in small parts, at `speed` times real time. A speed of 0 is as fast as possible."""
    if not speed >= 0:
        raise ValueError(f"speed must be 0 or more, not {speed}")
    due_s = time.monotonic()
    previous_s = np.nan
    for part in parts:
        if not len(part.time_s):
            continue
        # Steps back count too, so that jitter cancels out.
        steps_s = np.nan_to_num(np.diff(part.time_s, prepend=previous_s)).clip(-MAX_PAUSE_S, MAX_PAUSE_S)
        waits_s = np.maximum.accumulate(steps_s.cumsum().clip(0)) / (speed or np.inf)
        start = 0
        while start < len(waits_s):
            stop = min(int(waits_s.searchsorted(waits_s[start] + TICK_S, "right")), start + MAX_PART_READINGS)
            await asyncio.sleep(due_s + waits_s[stop - 1] - time.monotonic())
            yield Readings(part.time_s[start:stop], part.values[start:stop], part.zero_unix_s)
            start = stop
        due_s += waits_s[-1]
        previous_s = part.time_s[-1]
