"""Finds units so small that their readings are dropped as damage, and so never reach the check of the samples."""

import numpy as np
from numba import njit

from firmware_bridge.timeline import MAX_VALUE
from protocols.samples import ACC, GYR, Floats

MIN_READINGS = 50  # A few wild values are damage.
_SENSORS = (("Acceleration", ACC, "m/s²"), ("Rotation", GYR, "°/s"))


class OverflowCheck:
    """Reports each sensor at most once."""

    def __init__(self) -> None:
        self._counts = [0] * len(_SENSORS)

    def faults(self, values: Floats) -> list[tuple[int, str]]:
        """Take the next readings, and return for each fault how many of them it took to show it, and its message."""
        if not _count_beyond(values.ravel(), MAX_VALUE):
            return []
        is_beyond = (np.abs(values) > MAX_VALUE) & np.isfinite(values)
        faults = []
        for sensor, (name, columns, unit) in enumerate(_SENSORS):
            beyond = np.flatnonzero(is_beyond[:, columns].any(axis=1))
            if 0 < (lacking := MIN_READINGS - self._counts[sensor]) <= len(beyond):
                message = (
                    f"{name} keeps passing {MAX_VALUE:.0f}, and those readings are dropped: "
                    f"it is probably in raw counts or thousandths. Give it in {unit}."
                )
                faults.append((int(beyond[lacking - 1]) + 1, message))
            self._counts[sensor] += len(beyond)
        return sorted(faults)


@njit(cache=True)
def _count_beyond(values: Floats, limit: float) -> int:
    count = 0
    for i in range(len(values)):
        count += abs(values[i]) > limit
    return count
