"""Writes the simulated wearer's Timed Up and Go as a plain CSV: python examples/simulate_tug.py examples/tug.csv"""

import sys
from collections.abc import Iterator
from pathlib import Path

from firmware_bridge import simulator
from firmware_bridge.writers import write_csv
from kinegate import Readings

SEATED_S = 3.0  # Kept after the wearer sits down.


def rounded_readings() -> Iterator[Readings]:
    """Yields the test's readings, rounded to about the sensor's noise so that the file is small."""
    for readings in simulator.readings(0.0):
        if readings.time_s[-1] < simulator.SCRIPT[-1].end_s + SEATED_S:
            yield Readings(readings.time_s.round(4), readings.values.round(2))


if __name__ == "__main__":
    write_csv(rounded_readings, Path(sys.argv[1]), simulated=True)
