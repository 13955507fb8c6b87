"""Detects that the wall clock was set, as a Pi's is some time after each boot, by comparing it with the uptime."""

import secrets
import sys
import time
from functools import cache
from pathlib import Path

MIN_STEP_S = 1.0  # Time servers slew away anything smaller, which moves both clocks alike.
MAX_READ_S = 0.05  # Slower than this, the process was paused between the two clocks.


def boot_unix_s() -> float:
    """Return the wall clock's time less the uptime. Only setting the wall clock changes it."""
    while True:
        before_s, wall_s, after_s = _uptime_s(), time.time(), _uptime_s()
        if after_s - before_s < MAX_READ_S:
            return wall_s - after_s


@cache
def boot_id() -> str:
    """Return an id for this boot. Where the system has none, return one for this process."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex()


def _uptime_s() -> float:
    """Return the time since boot. It includes sleep, or waking would look like a step of the clock."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))
