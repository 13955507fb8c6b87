"""Checks the walk measures against real labels, beside the wavelet method: python -m benchmarks.accuracy.gait_events"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks import recordings
from benchmarks.accuracy.gait_events.contacts import score
from benchmarks.accuracy.gait_events.courses import score_ipol_course, score_pocket
from benchmarks.accuracy.gait_events.labels import ipol, mobilised

WAVELET_SCALES = (6, 10, 16)  # In samples. The thesis gives none.


def _show(title, figures):
    print(f"\n{title}")
    for name, values in figures.items():
        print(f"  {name:44}" + "".join(f"{value:8.3f}" for value in values), flush=True)


def main():
    print("Events: F1, mean absolute error in seconds, and that error less its constant offset.")
    print("Fields, leg by leg: bias, mean absolute error and correlation.")
    with tempfile.TemporaryDirectory() as folder:
        for read in (ipol, mobilised):
            labelled = list(read(recordings.unpack(read.__name__, Path(folder))))
            _show(read.__name__, score(labelled, WAVELET_SCALES))
            without_gyr = [(replace(case, gyr_dps=None), legs) for case, legs in labelled]
            _show(f"{read.__name__}, accelerometer alone", score(without_gyr))
            if read is ipol:
                _show("ipol, 10 m legs", score_ipol_course(labelled))
        _show("pocket-tug, 3 m legs", score_pocket(recordings.unpack("pocket-tug", Path(folder))))


if __name__ == "__main__":
    try:
        main()
    except FileNotFoundError as missing:
        sys.exit(f"The benchmark {missing}")
