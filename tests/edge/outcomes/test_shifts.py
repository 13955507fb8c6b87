import statistics

import pytest

from edge.clinical.change import load_changes
from edge.outcomes.shifts import baseline_of, series_of
from protocols.change import DetectableChanges
from tests.rigs.days import changes_in, day


def speeds(values):
    return [day(number, speed_mps=value) for number, value in enumerate(values)]


def test_a_shift_is_told_once_and_so_is_the_recovery():
    days = speeds([1.0] * 45 + [0.8] * 60 + [1.0] * 20)
    found = [(each.direction, each.since, each.date, each.baseline, each.recent) for each in changes_in(days)]
    assert found == [("down", days[45].date, days[55].date, 1, 0.8), ("up", days[105].date, days[115].date, 0.8, 1)]


@pytest.mark.parametrize(
    "values",
    [[1.0] * 45 + [0.88] * 30, [0.8, 1.2] * 22 + [0.8] * 30, [1.0] * 45 + [0.5] * 10 + [1.0] * 20],
    ids=["within the detectable change", "within their own spread", "not sustained"],
)
def test_no_change(values):
    assert changes_in(speeds(values)) == []


def test_a_slow_decline_does_not_carry_its_baseline_along():
    assert [each.direction for each in changes_in(speeds(1 - 0.002 * number for number in range(110)))] == ["down"]


@pytest.mark.parametrize(("worn_h", "apart", "count"), [(10, 1, 1), (3, 1, 0), (10, 7, 0)])
def test_days_hardly_worn_or_far_apart_show_nothing(worn_h, apart, count):
    days = [day(number, steps_per_h=400) for number in range(45)]
    days += [day(45 + number * apart, worn_h=worn_h, steps_per_h=0) for number in range(20)]
    assert len(changes_in(days)) == count


def test_a_floor_stands_in_until_a_study_gives_the_detectable_change():
    days = [day(number, steps_per_h=400 if number < 45 else 300) for number in range(60)]
    (change,) = changes_in(days)
    assert (change.detectable_change, change.detectable_change_is_measured) == (80, False)
    assert changes_in(days, DetectableChanges(version=1, changes=[{"key": "day.steps_per_h", "absolute": 101.0}])) == []


def test_the_baseline_is_of_the_first_four_weeks():
    values = [0.5 + number**2 / 900 for number in range(40)]
    baseline = baseline_of(series_of(speeds(values), "speed_mps", []), "speed_mps", load_changes())
    assert baseline.median == statistics.median(values[:28])
    assert baseline.high - baseline.median == pytest.approx(1.5 * statistics.stdev(values[:28]))
