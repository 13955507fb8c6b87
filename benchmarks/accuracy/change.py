"""False alarms and power of the `change` rule, by simulation: python -m benchmarks.accuracy.change [PEOPLE]

Days are log-normal, follow an AR(1) process, are lower at weekends, and go missing singly and in runs. Their
spreads are assumptions, so the result describes the rule and is no evidence about patients.
"""

import datetime
import sys
from statistics import median

import numpy as np

from edge.clinical.change import load_changes
from edge.outcomes.shifts import BASELINE_DAYS, Series, baseline_of, shift_start
from protocols.events.days import DayMeasure

YEAR = 365
SHIFT_DAY, FOUND_WITHIN_DAYS = 90, 42
WEEKEND_SPREADS = -0.5
MISSING_SINGLY, ABSENCES_A_YEAR, ABSENCE_DAYS = 0.15, 3, 7
LIMITS = load_changes()
DATES = [datetime.date(2025, 1, 1) + datetime.timedelta(days=day) for day in range(YEAR)]

# The usual level, the standard deviation of its logarithm, and two shifts to find, as factors.
PEOPLE: dict[DayMeasure, tuple[float, float, tuple[float, float]]] = {
    "speed_mps": (0.9, 0.06, (0.83, 0.78)),
    "steps_per_h": (400.0, 0.3, (0.5, 0.35)),
    "turns_per_h": (50.0, 0.25, (0.5, 0.35)),
    "rises_per_h": (4.0, 0.25, (0.5, 0.35)),
    "freezing_pct": (1.0, 0.7, (3.0, 5.0)),
    "tremor_pct": (10.0, 0.5, (2.0, 3.0)),
}


def simulated_year(measure: DayMeasure, correlation: float, factor: float, random: np.random.Generator) -> Series:
    level, spread, _ = PEOPLE[measure]
    noise = random.normal(size=YEAR)
    for day in range(1, YEAR):
        noise[day] = correlation * noise[day - 1] + np.sqrt(1 - correlation**2) * noise[day]
    values = level * np.exp(spread * (noise + WEEKEND_SPREADS * (np.arange(YEAR) % 7 >= 5)))
    values[SHIFT_DAY:] *= factor
    is_worn = random.random(YEAR) >= MISSING_SINGLY
    for start in random.integers(YEAR, size=ABSENCES_A_YEAR):
        is_worn[start : start + ABSENCE_DAYS] = False
    return [(date, value) for date, value, worn in zip(DATES, values.tolist(), is_worn, strict=True) if worn]


def alarm_days(year: Series, measure: DayMeasure) -> list[int]:
    """Returns the days that raise an alarm, judging one at a time as the gateway does."""
    alarms: list[int] = []
    series: Series = []
    baseline = None
    for date, value in year:
        series.append((date, value))
        if len(series) == BASELINE_DAYS:
            baseline = baseline_of(series, measure, LIMITS)
        if baseline and (since := shift_start(series, baseline)):
            alarms.append((date - DATES[0]).days)
            series, baseline = [each for each in series if each[0] >= since], None
    return alarms


def main(people: int) -> None:
    random = np.random.default_rng(0)

    def alarms(measure: DayMeasure, correlation: float, factor: float, count: int) -> list[list[int]]:
        return [alarm_days(simulated_year(measure, correlation, factor, random), measure) for _ in range(count)]

    correlations = (0.0, 0.4, 0.7)
    totals = np.zeros(len(correlations))
    print(f"False alarms per person-year at correlations {correlations}; then shifts found, at {correlations[1]}")
    for measure, (_, _, factors) in PEOPLE.items():
        rates = [sum(map(len, alarms(measure, each, 1.0, people))) / people for each in correlations]
        totals += rates
        cells = [f"{rate:.3f}" for rate in rates]
        for factor in factors:
            after = [
                [day - SHIFT_DAY + 1 for day in its if day >= SHIFT_DAY]
                for its in alarms(measure, 0.4, factor, people // 4)
            ]
            delays = [its[0] for its in after if its and its[0] <= FOUND_WITHIN_DAYS]
            share, again = len(delays) / len(after), sum(len(its) > 1 for its in after) / len(after)
            cells.append(f"x{factor:g}: {share:.0%} in {median(delays or [np.nan]):.0f} days, {again:.1%} twice")
        print(f"{measure:<13}", *cells, sep=" | ", flush=True)
    print(f"{'all six':<13}", *(f"{total:.3f}" for total in totals), sep=" | ")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
