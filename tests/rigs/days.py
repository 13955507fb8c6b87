"""Made-up days and events for the history."""

import datetime

import numpy as np

from edge.clinical.change import load_changes
from edge.outcomes.shifts import new_changes
from protocols.clinical import TUG_PHASES
from protocols.events import Day, Phase, Tug

FIRST = datetime.date(2025, 1, 1)


def header(sensor, unix_s, duration_s=1.0, **more):
    time = datetime.datetime.fromtimestamp(unix_s, datetime.UTC)
    fields = {"sensor": sensor, "source": None, "start_s": 7.0, "end_s": 7 + duration_s, "simulated": False}
    return fields | {"id": f"{sensor}-{unix_s}", "time": time} | more


def tug(sensor, unix_s, **more):
    phases = [Phase(name=name, start_s=0, end_s=2, duration_s=2) for name in TUG_PHASES]
    return Tug(**header(sensor, unix_s, **more), duration_s=12, phases=phases, steps=14, cadence_spm=99, speed_mps=0.8)


def day(number, person="P01", worn_h=10, **measures):
    date = FIRST + datetime.timedelta(days=number)
    midnight_s = datetime.datetime.combine(date, datetime.time(), datetime.UTC).timestamp()
    worn = dict.fromkeys(("worn_s", "body_worn_s", "arm_worn_s"), worn_h * 3600)
    return Day(**header(person, midnight_s), person=person, date=date, worn_by_hour_s=[None] * 24, **worn, **measures)


def changes_in(days, limits=None):
    """Day by day, as the gateway meets them."""
    limits, changes = limits or load_changes(), []
    for count in range(1, len(days) + 1):
        changes += new_changes(days[:count], changes, limits)
    return changes


def declining(person, count=110):
    """Every measure shifts on the 60th day."""
    random = np.random.default_rng(0)
    levels = {
        "speed_mps": (0.95, 0.72),
        "steps_per_h": (420, 200),
        "turns_per_h": (50, 25),
        "rises_per_h": (4, 2),
        "freezing_pct": (0.3, 1.4),
        "tremor_pct": (8, 19),
    }

    def measures(number):
        return {name: pair[number >= 60] * random.lognormal(0, 0.07) for name, pair in levels.items()}

    return [day(number, person, random.uniform(3, 14), **measures(number)) for number in range(count)]
