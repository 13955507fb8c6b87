"""Where one trial ends and the wait for the next begins, in a live stream that nobody starts or stops."""

from collections.abc import Collection

from edge.clinical.laps import MIN_MOVING_DPS
from edge.pipeline.mobility import MobilityWatcher
from protocols.clinical import ClinicalTest
from protocols.samples import GYR, samples_in

STILL = samples_in(4.0)  # Longer than a pause within a walk.
LONG_WAIT = samples_in(300.0)  # Half of what a trial's ring holds, so that a trial that begins now still fits.

# By kind of test, the event that shows a try at it. Without one, the wearer was only waiting or getting ready.
TRIED = {"tug": "sit_to_stand", "laps": "walk", "timed_walk": "walk", "stand": "stance"}
# Stillness is no end to these: a stance is nothing else, and a wearer may stand for a while after rising.
ENDED = {"tug": "stand_to_sit", "stand": "stance"}


def is_tried(test: ClinicalTest, watcher: MobilityWatcher, seen: Collection[str]) -> bool:
    """`seen` holds the types of the run's events so far. A gyroscope alone finds nothing but turns."""
    return (TRIED[test.kind] if watcher.mover.ring.has_acc else "turn") in seen


def is_over(test: ClinicalTest, watcher: MobilityWatcher, seen: Collection[str]) -> bool:
    """Such a stream is pushed a hop at a time, so no detector has read ahead."""
    ring = watcher.mover.ring
    if ring.has_acc:
        has_moved = watcher.walks.activity.last_moved > ring.first_index
        is_still = ring.stop - watcher.walks.activity.last_moved >= STILL
    else:
        has_moved = "turn" in seen
        is_still = bool(ring.last(STILL)[:, GYR].var(axis=0).sum() < MIN_MOVING_DPS**2)
    if is_still and ring.stop - ring.first_index >= LONG_WAIT:
        return True
    return ENDED[test.kind] in seen if test.kind in ENDED else is_still and has_moved
