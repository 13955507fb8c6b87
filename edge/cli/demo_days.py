"""Made-up weeks before the demo, so that its page has trends to show. Every day is marked simulated."""

import datetime
import random
import time
from pathlib import Path

from edge.clinical.change import load_changes
from edge.config import Config
from edge.config.sensors import Worn
from edge.outcomes.quarters import QUARTER_MINUTES, QUARTER_S, Key, Quarter
from edge.outcomes.shifts import new_changes
from edge.outcomes.summary import Calendar, summarise
from edge.storage.days_db import SIMULATED_DAYS_FILE, open_days
from protocols.events import Change, Day
from protocols.samples import ON_ARM

DAYS = 49
UNWORN_DAYS_AGO = (4, 23, 24, 25, 38)
SLOWER_FOR_DAYS = 17
FIRST_WORN_QUARTER = 32  # Eight in the morning.
EVERY_MINUTE = 2**QUARTER_MINUTES - 1


def add_simulated_days(config: Config, folder: Path) -> None:
    calendar, limits = Calendar(config.timezone), load_changes(None)
    today = calendar.local(time.time()).date()
    with open_days(folder / SIMULATED_DAYS_FILE, create=True) as store:
        for worn in config.worn:
            chance, days, changes = random.Random(0), list[Day](), list[Change]()
            person = worn.person or worn.name
            for ago in (each for each in range(DAYS, 0, -1) if each not in UNWORN_DAYS_AGO):
                date = today - datetime.timedelta(days=ago)
                first = int(calendar.bounds_unix_s(date)[0] // QUARTER_S) + FIRST_WORN_QUARTER
                quarter = _quarter(worn, chance, is_slower=ago <= SLOWER_FOR_DAYS)
                numbers = range(first, first + chance.randint(36, 52))
                quarters = {Key(person, worn.name, worn.placement, number): quarter for number in numbers}
                days.append(summarise(person, date, quarters, calendar, config.gateway, simulated=True))
                changes += new_changes(days, changes, limits)
            store.add_summaries([*days, *changes])
        store.confirm([each.id for each in store.unconfirmed()])  # They are for the page, not for the broker.


def _quarter(worn: Worn, chance: random.Random, *, is_slower: bool) -> Quarter:
    quarter = Quarter(*[EVERY_MINUTE] * 5)
    if worn.placement in ON_ARM:
        quarter.arm_worn_s, quarter.tremor_s = QUARTER_S, chance.gauss(110, 18)
    else:
        quarter.steps = quarter.timed_steps = chance.gauss(105, 14)
        quarter.timed_steps_by_speed = quarter.steps * chance.gauss(0.78 if is_slower else 1.05, 0.04)
        quarter.turns, quarter.rises = chance.gauss(11, 1.5), chance.gauss(1.1, 0.15)
        quarter.freezes, quarter.freezing_s = 0.4, chance.uniform(1.5, 4)
    return quarter
