"""What the wearer is doing, and what that rules out."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.mobility.gait import steps
from edge.pipeline.pipeline import Pipeline
from protocols import Readings
from protocols.samples import Stream
from tests.rigs.days_of_wear import joined, real, turned
from tests.rigs.recordings import everyday_cases
from tests.rigs.streams import acted, add_turn, at_rest, events_of, everyday, only, problems, recording


def seconds(events, start_s=0.0, end_s=np.inf):
    """The time spent in each activity."""
    spent = Counter()
    for event in only(events, "activity"):
        spent[event.activity] += max(min(event.end_s, end_s) - max(event.start_s, start_s), 0)
    return +spent


def mostly(events, start_s=0.0, end_s=np.inf):
    spent = seconds(events, start_s, end_s)
    ((activity, duration_s),) = spent.most_common(1)
    return activity if duration_s > 0.8 * spent.total() else dict(spent)


def in_packets(readings, size):
    """Each event, after the time of the reading that completed it."""
    pipeline, found = Pipeline(Stream("test", "lower_back", id="run")), []
    for at in range(0, len(readings.time_s), size):
        packet = Readings(readings.time_s[at : at + size], readings.values[at : at + size])
        found += [(packet.time_s[-1], event) for event in pipeline.push(packet)]
    return found + [(readings.time_s[-1], event) for event in pipeline.close()]


def about(*degrees):
    return Rotation.from_rotvec(degrees, degrees=True)


def walk():
    return real("walking", 20)


def lie():
    return real("lying", 20)


@pytest.fixture
def day():
    """Some minutes of standing, sitting, lying, walking and stairs, with a gyroscope."""
    return everyday("hapt", min(everyday_cases("hapt")))


@pytest.mark.parametrize("set_name", ["harth", "har70"])
def test_lying_from_the_start_of_a_file_is_no_stance(set_name):
    lying = real("lying", set_name=set_name)
    events = events_of(joined(*[lying] * int(1 + 3600 // lying.time_s[-1])))
    assert not only(events, "stance")
    assert set(seconds(events)) <= {"unknown", "lying"}


@pytest.mark.parametrize("set_name", ["harth", "har70"])
@pytest.mark.parametrize("posture", ["sitting", "lying"])
def test_half_an_hour_of_real_rest_is_worn(set_name, posture):
    rest = real(posture, set_name=set_name)
    events = events_of(joined(walk(), *[rest] * int(1 + 1800 // rest.time_s[-1]), has_gyr=False))
    assert "not_worn" not in seconds(events)
    assert seconds(events)[posture] > 900


def test_nothing_is_published_while_the_sensor_is_not_worn():
    table = at_rest(500)
    add_turn(table, 400, 2, 120)  # Someone nudges it round.
    table.values[45_000:45_400:50, 2] += 6  # And drums on the table.
    table = Readings(table.time_s[::2], table.values[::2])
    events = events_of(joined(walk(), table, walk()))
    assert set(seconds(events, 330, 520)) == {"not_worn"}
    assert {event.type for event in events if 30 < event.start_s < 520} == {"activity"}
    assert mostly(events, 532) == "walking"


def test_upright_is_kept_across_a_gap():
    assert mostly(events_of(joined(walk(), 600, lie())), 620) == "lying"
    assert mostly(events_of(lie())) == "unknown"


@pytest.mark.parametrize("degrees", [(90, 0, 0), (0, 180, 0), (0, -60, 40)])
def test_a_sensor_put_on_another_way_is_learned_again(degrees):
    again = turned(joined(walk(), real("standing", 20), lie()), about(*degrees))
    events = events_of(joined(walk(), again))
    assert "remounted" in problems(events)
    assert [mostly(events, *span) for span in ((30, 38), (48, 64), (72, 89))] == ["walking", "standing", "lying"]


def test_lying_down_is_no_remounting():
    assert "remounted" not in problems(events_of(joined(walk(), lie(), walk())))


@pytest.mark.parametrize(("degrees", "is_used"), [(0, True), (180, False)])
def test_the_way_that_was_forward_is_forgotten_at_a_remounting(monkeypatch, degrees, is_used):
    hints, find = [], steps.walking_forward
    monkeypatch.setattr(steps, "walking_forward", lambda acc, up, known: hints.append(known) or find(acc, up, known))
    stand = real("standing", 10)
    events_of(joined(walk(), stand, turned(joined(stand, walk()), about(0, degrees, 0))))
    assert np.any(hints[-1]) == is_used


@pytest.mark.parametrize("has_gyr", [True, False])
def test_activities_are_the_same_at_any_mounting(day, has_gyr):
    expected = seconds(events_of(day))
    found = seconds(events_of(joined(turned(day, Rotation.random(random_state=3)), has_gyr=has_gyr)))
    assert min(expected[name] for name in ("standing", "sitting", "lying", "walking")) > 20
    assert (expected - found).total() < (0.01 if has_gyr else 0.05) * expected.total()


def test_events_do_not_depend_on_the_packets(day):
    assert [event for _, event in in_packets(day, 7)] == [event for _, event in in_packets(day, 5000)]


def test_spans_cover_the_samples_and_none_is_long():
    readings = joined(walk(), real("lying", 300, "harth"), 50, walk(), has_gyr=False)
    spans = only(events_of(readings), "activity")
    holes_s = [later.start_s - earlier.end_s for earlier, later in pairwise(spans)]
    assert [hole_s for hole_s in holes_s if hole_s] == [pytest.approx(50, abs=0.05)]
    assert (spans[0].start_s, spans[-1].end_s) == (0, pytest.approx(readings.time_s[-1], abs=0.05))
    assert 120 <= max(span.duration_s for span in spans) <= 122
    assert all(later.is_new == (later.activity != earlier.activity) for earlier, later in pairwise(spans))


def test_a_new_activity_is_published_within_ten_seconds(day):
    found = [(now_s, event) for now_s, event in in_packets(day, 25) if event.type == "activity" and event.is_new]
    assert len(found) > 10
    assert max(now_s - event.start_s for now_s, event in found) <= 10


def test_cycling_has_no_steps():
    events = events_of(joined(walk(), real("cycling", 120, "harth"), has_gyr=False))
    assert mostly(events, 35) == "cycling"
    assert not [each for each in only(events, "walk") if each.end_s > 35]


def test_turning_about_in_bed_is_no_turn():
    def turns(posture):
        rest = real(posture, 20)
        up = rest.values[:, :3].mean(axis=0) / 9.81
        rest.values[:, 3:] += np.outer(90 * np.sin(np.pi * ((rest.time_s - 12) / 2).clip(0, 1)), up)
        return [each for each in only(events_of(joined(walk(), rest)), "turn") if each.start_s > 30]

    assert (len(turns("standing")), len(turns("lying"))) == (1, 0)


@pytest.mark.parametrize(("name", "kind"), [("stairs_up_p4", "stairs"), ("run_p1", "running"), ("walk_p1", "level")])
def test_stairs_and_running_are_no_level_walk_and_no_tug(name, kind):
    events = events_of(everyday("dsads", name))
    counts = Counter()
    for each in only(events, "walk"):
        counts[each.kind] += each.steps
    assert counts[kind] > 0.8 * counts.total()
    assert not only(events, "tug")


@pytest.mark.parametrize("name", ["16-1", "18-1"])
def test_no_walk_is_at_a_standstill(name):
    assert min(each.speed_mps for each in only(events_of(recording("ipol", name)), "walk") if each.speed_mps) > 0.1


@pytest.mark.parametrize(("move_s", "pause_s"), [(1.5, 0.5), (1.8, 1.0)])
def test_five_chair_stands_keep_their_rises_and_sits(monkeypatch, move_s, pause_s):
    once = ("sit_to_stand", move_s), (None, pause_s), ("stand_to_sit", move_s), (None, pause_s)
    events = events_of(acted(monkeypatch, (None, 6), *once * 5, (None, 8)))
    found = only(events, "sit_to_stand", "stand_to_sit", "walk")
    assert [each.type for each in found] == ["sit_to_stand", "stand_to_sit"] * 5
    assert only(events, "activity")[-1].activity == "sitting"


@pytest.mark.parametrize(("name", "activity"), [("WAL_2_1", "walking"), ("JOG_2_1", "running"), ("STU_3_1", "walking")])
def test_a_pocket_shows_how_its_wearer_moves(name, activity):
    assert seconds(events_of(everyday("mobifall", name), "pocket")).most_common(1)[0][0] == activity
