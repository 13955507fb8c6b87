"""Counts the freezes that a model reports in people who do not freeze.

python -m benchmarks.accuracy.false_freezes [MODEL]
"""

import sys

from benchmarks import recordings
from edge.mobility.freezing.detector import FreezeDetector
from edge.models.model import load_model
from edge.pipeline.scheduler import detect_alone, resampled
from protocols import Freeze, KinegateError
from protocols.samples import Stream

SETS = ("ipol", "hapt", "standing", "sisfall", "mobilised")


def freezes(readings, model):
    """The events of one whole recording."""
    found = detect_alone(resampled([readings]), Stream("sensor", "lower_back"), FreezeDetector, [model])
    return [event for event in found if isinstance(event, Freeze)]


def main(name_or_folder="freeze"):
    model = load_model(name_or_folder)
    print(f"{'set':10} {'hours':>6} {'false':>6} {'per hour':>9}  where")
    for name in SETS:
        cases = recordings.cases(name)
        hours = sum(case.time_s[-1] - case.time_s[0] for case in cases) / 3600
        found = [f"{case.name} {e.start_s:.0f} s" for case in cases for e in freezes(recordings.readings(case), model)]
        print(f"{name:10} {hours:6.2f} {len(found):6} {len(found) / hours:9.2f}  {', '.join(found)}", flush=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except (KinegateError, FileNotFoundError) as error:
        sys.exit(f"error: {error}")
