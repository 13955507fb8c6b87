"""A damaged signal is never measured, and a sound one loses nothing."""

import numpy as np
import pytest

from edge.mobility.segments import TransitionSegment
from edge.outcomes.wear import WearDetector
from edge.pipeline.pipeline import Pipeline
from edge.quality.faults import Fault
from edge.quality.limits import LIMITS, possible
from edge.quality.readings import MAX_WAITING, ReadingsCheck
from edge.stamp import Stamp
from protocols.events import Transition, event_json_schema
from protocols.samples import ACC, GYR, Readings, Stream
from tests.rigs.streams import add_steps, add_turn, at_rest, events_of, only, problems, recording
from tests.rigs.wrists import wrist

BOTH = slice(0, 6)
MOVEMENTS = ("turn", "walk", "sit_to_stand", "stand_to_sit", "stance", "tug")


def filled(readings, rows, columns, value):
    """With `value` in these rows, or the reading before them if it is None."""
    values = readings.values.copy()
    values[rows, columns] = values[rows.start - 1, columns] if value is None else value
    return Readings(readings.time_s, values)


def kept(readings, rows):
    return Readings(readings.time_s[rows], readings.values[rows])


def measured(events):
    return [event.model_dump(exclude={"id"}) for event in events if event.type != "quality"]


def live(readings, size):
    pipeline = Pipeline(Stream("test", "lower_back", id="run"))
    packets = (kept(readings, slice(at, at + size)) for at in range(0, len(readings.time_s), size))
    return [event for packet in packets for event in pipeline.push(packet)] + pipeline.close()


def checked(readings, placement="lower_back"):
    check = ReadingsCheck(placement)
    parts = [part for part, _ in check.push(readings)] + [check.close()]
    return np.concatenate([part.values for part in parts if part])


def walking(duration_s):
    readings = at_rest(duration_s)
    add_steps(readings, 0, duration_s)
    return readings


def swaying(duration_s):
    readings = at_rest(duration_s)
    readings.values[:, 0] += 0.05 * np.sin(2 * readings.time_s)
    return readings


@pytest.mark.parametrize("columns", [BOTH, ACC, GYR], ids=["both", "acc", "gyr"])
@pytest.mark.parametrize(("value", "problem"), [(0.0, "lost_samples"), (None, "stuck")], ids=["zeros", "held"])
@pytest.mark.parametrize("count", [40, 150])
def test_a_filled_dropout_gives_what_a_missing_one_gives(columns, value, problem, count):
    tug, rows = recording("gwalk", "tug2"), slice(820, 820 + count)
    damaged = filled(tug, rows, columns, value)
    before = damaged.values.copy()
    events = events_of(damaged)
    assert measured(events) == measured(events_of(filled(tug, rows, columns, np.nan)))
    assert problem in problems(events)
    assert live(damaged, 4) == live(damaged, 37) == events
    assert np.array_equal(damaged.values, before)


@pytest.mark.parametrize("placement", ["lower_back", "wrist"])
@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_damage_is_judged_alike_however_it_is_cut(placement, seed):
    random, readings = np.random.default_rng(seed), at_rest(60, seed)
    add_steps(readings, 0, 30, vault_m=0.1)
    for start in random.integers(1, 6000, 25).tolist():
        rows = slice(start, start + random.choice([1, 20, 45, 130, 1100], p=[0.2, 0.2, 0.3, 0.25, 0.05]))
        value = (0.0, None, None, np.nan, 1e6)[random.integers(5)]
        readings = filled(readings, rows, (BOTH, ACC, GYR)[random.integers(3)], value)
    readings.time_s[random.integers(6000, size=3)] = np.nan, -5.0, 1e9

    def judged(size):
        check, values, found = ReadingsCheck(placement), [], []
        for at in range(0, 6000, size):
            for part, damage in check.push(kept(readings, slice(at, at + size))):
                values += np.nan_to_num(part.values, nan=-1).tolist()
                found += [(len(values), each) for each in damage]
        return values, found, len(values) + len(waiting.time_s if (waiting := check.close()) else ())

    whole = judged(6000)
    assert whole[2] == 6000
    assert judged(3) == judged(101) == whole


def test_zeros_in_a_walk_leave_its_cadence():
    walks = only(events_of(filled(recording("ipol", "1-1"), slice(900, 1050), BOTH, 0.0)), "walk")
    assert [walk.cadence_spm for walk in walks] == pytest.approx([104, 104, 104], abs=2)


def test_an_empty_first_reading_is_no_gap():
    assert list(problems(events_of(filled(at_rest(5), slice(0, 1), BOTH, 0.0)))) == ["lost_samples"]


@pytest.mark.parametrize("swing_deg", [0, 20])
def test_zeros_from_a_wrist_without_gravity_are_lost_if_both_sensors_give_them(swing_deg):
    values = checked(filled(wrist(10, (0, 10, 5, swing_deg)), slice(600, 700), BOTH, 0.0), "wrist")
    assert np.flatnonzero(np.isnan(values).all(axis=1)).tolist() == list(range(600, 700))


def test_a_coarse_wrist_without_gravity_may_rest_at_zero():
    readings = wrist(40, (20, 25, 1, 20))
    readings.values[:] = (readings.values / np.repeat([0.15, 1.0], 3)).round() * np.repeat([0.15, 1.0], 3)
    assert (readings.values[:2000] == 0).all(axis=1).mean() > 0.99
    assert np.isfinite(checked(readings, "wrist")[:2500]).all()


def test_a_gyroscope_with_a_dead_band_loses_nothing():
    tug = recording("gwalk", "tug2")
    tug.values[np.abs(tug.values[:, GYR]).max(axis=1) < 3, GYR] = 0.0
    assert (tug.values[:, GYR] == 0).all(axis=1).sum() > 100
    assert np.array_equal(checked(tug), tug.values)


def test_a_coarse_sensor_may_repeat_itself_for_a_minute():
    readings = at_rest(70)
    add_steps(readings, 0, 5, vault_m=0.01)
    values = np.column_stack([(readings.values[:, ACC] / 0.61).round() * 0.61, np.full((7000, 3), np.nan)])
    assert not np.diff(values[1000:, ACC], axis=0).any()
    assert np.array_equal(checked(Readings(readings.time_s, values)), values, equal_nan=True)


def test_a_slow_sensor_in_a_fast_table_is_no_dropout():
    tug = recording("gwalk", "tug2")
    values = tug.values[np.arange(len(tug.values)) // 20 * 20]
    assert np.array_equal(checked(Readings(tug.time_s, values)), values)


@pytest.mark.parametrize("name", ["harth", "har70"])
def test_quiet_sensors_on_people_at_rest_lose_nothing(public_set, name):
    for file in public_set(name).glob("*.npy"):
        stored = np.load(file).T[:, :6]
        values = np.where(stored == -32768, np.nan, stored / 200)
        assert np.array_equal(checked(Readings(np.arange(len(values)) / 50, values)), values, equal_nan=True)


@pytest.mark.parametrize("step_mps2", [0.001, 0.04], ids=["noisy", "quiet"])
@pytest.mark.parametrize(("standing_s", "stances_s"), [(4, []), (15, [15])])
def test_idle_values_after_standing_are_no_stance(step_mps2, standing_s, stances_s):
    readings = filled(swaying(60), slice(0, None), GYR, np.nan)
    readings.values[:] = (readings.values / step_mps2).round() * step_mps2
    readings = filled(readings, slice(100 * standing_s, None), ACC, None)
    events = events_of(readings)
    assert [stance.end_s for stance in only(events, "stance")] == pytest.approx(stances_s, abs=0.1)
    assert "stuck" in problems(events)
    assert live(readings, 7) == events


def test_readings_do_not_wait_for_ever_on_a_stopped_clock():
    check, packet = ReadingsCheck("lower_back"), Readings(np.zeros(1000), np.ones((1000, 6)))
    passed = sum(len(part.time_s) for _ in range(90) for part, _ in check.push(packet))
    assert passed >= 90_000 - MAX_WAITING - 1


@pytest.mark.parametrize("factor", [16.4, 57.3, 1000])
@pytest.mark.parametrize(("set_name", "name"), [("gwalk", "tug2"), ("ipol", "1-1")])
def test_nothing_is_measured_from_rotation_in_too_large_a_unit(set_name, name, factor):
    readings = recording(set_name, name)
    readings.values[:, GYR] *= factor
    events = events_of(readings)
    assert "wrong_units" in problems(events)
    assert not only(events, *MOVEMENTS)
    assert live(readings, 9) == events


@pytest.mark.parametrize(("later_factor", "angles_deg"), [(32.8, []), (1, [90])], ids=["still wrong", "mended"])
def test_too_large_a_unit_stays_wrong_across_a_gap_until_it_looks_right(later_factor, angles_deg):
    readings = at_rest(90)
    add_turn(readings, 2, 2, 180)
    add_turn(readings, 80, 2, 90 / later_factor)
    readings.values[:1000, GYR] *= 32.8
    readings.values[1000:, GYR] *= later_factor
    turns = only(events_of(kept(readings, np.r_[:2000, 2200:9000])), "turn")
    assert [turn.angle_deg for turn in turns] == pytest.approx(angles_deg, abs=5)


def test_a_turn_before_the_first_window_waits_for_the_check_of_units():
    readings = at_rest(6)
    add_turn(readings, 0.3, 0.8, 180)
    assert len(only(events_of(readings), "turn")) == 1
    readings.values[:, ACC] /= 9.81
    events = events_of(readings)
    assert (only(events, "turn"), list(problems(events))) == ([], ["wrong_units"])


@pytest.mark.parametrize(("factor", "turns"), [(1, 1), (57.3, 0)])
def test_a_turn_at_the_very_start_waits_for_the_first_steps(factor, turns):
    readings = at_rest(14)
    add_turn(readings, 0.2, 1, 120 / factor)
    add_steps(readings, 5, 9)
    add_turn(readings, 6, 2, 180)
    readings.values[:, GYR] *= factor
    events = events_of(readings)
    assert len([turn for turn in only(events, "turn") if turn.start_s < 1]) == turns
    assert live(readings, 4) == events


def test_a_scrap_is_too_short_and_no_walk():
    events = events_of(kept(recording("ipol", "1-1"), slice(900, 1090)))
    assert (only(events, *MOVEMENTS), list(problems(events))) == ([], ["too_short"])


def test_an_impossible_rise_is_a_fault_and_leaves_no_segment():
    def rise(start, height_m):
        header = Stamp(Stream("test", "pocket"))(start, start + 100)
        sizes = {"peak_vertical_speed_mps": 1, "trunk_range_deg": None, "peak_tilt_rate_dps": None}
        event = Transition(**header, type="sit_to_stand", duration_s=1, height_change_m=height_m, **sizes)
        return [TransitionSegment(start, start + 100, True), event]

    real = rise(0, 0.5)
    *found, fault = possible(real + rise(300, 24.62))
    assert found == real
    assert isinstance(fault, Fault)
    assert (fault.problem, fault.start, "24.62" in fault.message) == ("impossible", 300, True)


@pytest.mark.parametrize(("duration_s", "angles_deg"), [(2.0, [720]), (0.55, [])])
def test_a_pirouette_is_published_and_a_faster_spin_is_impossible(duration_s, angles_deg):
    readings = at_rest(10)
    add_turn(readings, 4, duration_s, 720)
    events = events_of(readings)
    assert [turn.angle_deg for turn in only(events, "turn")] == pytest.approx(angles_deg, abs=30)
    assert ("impossible" in problems(events)) == (not angles_deg)


def test_every_limit_names_a_field_of_its_event():
    fields = {}
    for schema in event_json_schema()["$defs"].values():
        kind = schema.get("properties", {}).get("type", {})
        fields |= dict.fromkeys(kind.get("enum", [kind.get("const")]), schema.get("properties"))
    assert not [(kind, limit) for kind in LIMITS for limit in LIMITS[kind] if limit.field not in fields[kind]]


def test_repeated_gaps_are_summed_up_once_a_minute():
    readings = at_rest(200)
    readings = kept(readings, (np.arange(20000) % 400 < 300) | (readings.time_s > 100))
    events = events_of(readings)
    gaps = [(each.start_s, each.end_s, each.count, each.lost_s) for each in only(events, "quality")]
    assert gaps == [(3, 4, 1, 1), (7, 64, 15, 15), (67, 100, 9, 9)]
    assert live(readings, 4) == events


def test_gaps_that_wait_are_told_on_time_or_at_the_end():
    readings, pipeline = kept(at_rest(70), np.r_[:300, 400:700, 800:7000]), Pipeline(Stream("test", "lower_back"))
    assert [gap.start_s for gap in only(pipeline.push(kept(readings, slice(6250))), "quality")] == [3, 7]
    assert [gap.start_s for gap in only(events_of(kept(readings, slice(1000))), "quality")] == [3, 7]


def test_a_guided_test_hears_of_its_gap_at_once_and_of_no_earlier_one():
    readings, pipeline = at_rest(20), Pipeline(Stream("test", "lower_back", repeats=True))
    before = pipeline.push(kept(readings, np.r_[:300, 400:700, 800:1100])) + pipeline.switch_test("tug")
    during = pipeline.push(kept(readings, np.r_[1100:1400, 1500:1550]))
    assert [(gap.start_s, gap.count) for gap in only(before, "quality")] == [(3, 1), (7, 1)]
    assert [(gap.start_s, gap.count) for gap in only(during, "quality")] == [(14, 1)]


def test_the_latest_reading_counts_though_it_waits():
    pipeline = Pipeline(Stream("test", "lower_back"))
    pipeline.push(filled(at_rest(8), slice(750, None), BOTH, None))
    assert pipeline.latest_reading_s == pytest.approx(7.99)


def test_scraps_do_not_flood():
    events = only(events_of(kept(at_rest(120), np.arange(12000) % 200 < 100)), "quality")
    assert sorted(event.problem for event in events) == ["gap", "gap", "gap", "too_short"]


@pytest.mark.parametrize("fill", ["nothing", np.nan, 0.0, None])
@pytest.mark.parametrize(("period_s", "worn_minutes"), [(4, 15), (2, 0)])
def test_only_measured_time_is_worn(fill, period_s, worn_minutes):
    readings, wear, minutes = walking(1200), WearDetector("lower_back"), []
    rows = np.arange(120_000)
    is_lost = rows % (100 * period_s) >= 100 * period_s - 100
    if fill == "nothing":
        readings = kept(readings, ~is_lost)
    else:
        readings.values[is_lost] = readings.values[rows[is_lost] // 100 * 100 - 1] if fill is None else fill
    for at in range(0, len(readings.time_s), 50):
        packet = kept(readings, slice(at, at + 50))
        minutes += wear.push(packet, 6000 + packet.time_s[-1])
    assert sum(minute.is_worn for minute in minutes + wear.end_minute()) == worn_minutes
