"""Joins a person's sensors into one local day."""

import datetime
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from uuid import NAMESPACE_URL, uuid5
from zoneinfo import ZoneInfo

from edge.outcomes.quarters import QUARTER_S, Key, Quarter, Quarters
from protocols.events import Day
from protocols.samples import ON_ARM

HOUR_S = 3600


@dataclass(frozen=True)
class Calendar:
    timezone: str | None = None
    """None is this computer's."""

    def local(self, unix_s: float) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(unix_s, self._zone)

    def bounds_unix_s(self, date: datetime.date) -> tuple[float, float]:
        start = datetime.datetime.combine(date, datetime.time(), self._zone)
        return start.timestamp(), (start + datetime.timedelta(days=1)).timestamp()

    def by_day(self, quarters: Quarters) -> dict[tuple[str, datetime.date], Quarters]:
        """Group quarters by person and local date, in order."""
        days: dict[tuple[str, datetime.date], Quarters] = defaultdict(dict)
        for key, quarter in quarters.items():
            days[key.person, self.local(key.number * QUARTER_S).date()][key] = quarter
        return dict(sorted(days.items()))

    @property
    def _zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None


def summarise(
    person: str, date: datetime.date, quarters: Quarters, calendar: Calendar, gateway: str, *, simulated: bool = False
) -> Day:
    """Return the `day` event for the quarters of one person and date, from any number of sensors."""
    start_s, end_s = calendar.bounds_unix_s(date)
    body = {key: quarter for key, quarter in quarters.items() if key.placement not in ON_ARM}
    stepping, stepping_s = _best(body, lambda quarter: quarter.worn_with_acc)
    turning, turning_s = _best(body, lambda quarter: quarter.worn_with_gyr)
    freezing, freezing_s = _best(body, lambda quarter: quarter.worn_with_freeze_model)
    arms = [max(each, key=lambda one: (one.tremor_s, one.arm_worn_s)) for each in _by_number(quarters).values()]
    arm = sum(arms, Quarter())
    by_hour = _worn_by_hour_s(quarters, start_s, end_s)
    return Day(
        id=uuid5(NAMESPACE_URL, repr((gateway, person, date.isoformat(), simulated))).hex,
        sensor=person,
        source=None,
        start_s=0.0,
        end_s=end_s - start_s,
        time=datetime.datetime.fromtimestamp(start_s, datetime.UTC),
        simulated=simulated,
        person=person,
        date=date,
        worn_s=sum(worn_s or 0 for worn_s in by_hour),
        worn_by_hour_s=by_hour,
        body_worn_s=sum(worn_s or 0 for worn_s in _worn_by_hour_s(body, start_s, end_s)),
        arm_worn_s=round(arm.arm_worn_s, 1),
        steps=round(stepping.steps) if stepping_s else None,
        speed_mps=_ratio(stepping.timed_steps_by_speed, stepping.timed_steps),
        turns=round(turning.turns) if turning_s else None,
        rises=round(stepping.rises) if stepping_s else None,
        freezes=round(freezing.freezes) if freezing_s else None,
        freezing_s=round(freezing.freezing_s, 1) if freezing_s else None,
        tremor_s=round(arm.tremor_s, 1) if arm.arm_worn_s else None,
        steps_per_h=_ratio(HOUR_S * stepping.steps, stepping_s),
        turns_per_h=_ratio(HOUR_S * turning.turns, turning_s),
        rises_per_h=_ratio(HOUR_S * stepping.rises, stepping_s),
        freezing_pct=_ratio(100 * freezing.freezing_s, freezing_s),
        tremor_pct=_ratio(100 * arm.tremor_s, arm.arm_worn_s),
    )


def _best(quarters: Quarters, minutes: Callable[[Quarter], int]) -> tuple[Quarter, float]:
    """Return the sum of the quarters and the seconds worn, taking each quarter from the sensor worn longest in it."""

    def rank(key: Key) -> tuple[int, bool, str]:
        return minutes(quarters[key]).bit_count(), key.placement == "lower_back", key.sensor

    best = {key.number: quarters[key] for key in sorted(quarters, key=rank) if minutes(quarters[key])}.values()
    return sum(best, Quarter()), 60.0 * sum(minutes(quarter).bit_count() for quarter in best)


def _by_number(quarters: Quarters) -> dict[int, list[Quarter]]:
    grouped = defaultdict(list)
    for key, quarter in quarters.items():
        grouped[key.number].append(quarter)
    return grouped


def _worn_by_hour_s(quarters: Quarters, start_s: float, end_s: float) -> list[float | None]:
    hours: list[float | None] = [None] * len(range(int(start_s), int(end_s), HOUR_S))
    for number, each in _by_number(quarters).items():
        if (together := sum(each, Quarter())).heard:
            hour = int((number * QUARTER_S - start_s) // HOUR_S)
            hours[hour] = (hours[hour] or 0.0) + 60 * together.worn.bit_count()
    return hours


def _ratio(amount: float, over: float) -> float | None:
    return round(amount / over, 3) if over else None
