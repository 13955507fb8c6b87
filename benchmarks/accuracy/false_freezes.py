"""Counts the freezes that a model reports in people who do not freeze.

python -m benchmarks.accuracy.false_freezes [MODEL]
"""

import sys

from benchmarks import recordings
from edge.detector import Stamp
from edge.mobility.freezing.detector import FreezeWatcher
from edge.models.model import load_model
from edge.pipeline.scheduler import Hops
from firmware_bridge.resample import Resampler
from protocols import KinegateError
from protocols.samples import Stream

SETS = ("ipol", "hapt", "standing", "sisfall", "mobilised")


def freezes(readings, model):
    """Returns the events of one whole recording."""
    stamp, resampler = Stamp(Stream("sensor", "lower_back")), Resampler()
    hops = Hops(lambda ring: FreezeWatcher(ring, stamp, model))
    blocks = resampler.push(readings) + resampler.close()
    return [event for block in blocks for event in hops.push(block)] + hops.close()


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
