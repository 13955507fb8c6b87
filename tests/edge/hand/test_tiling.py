from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from edge.features.hand.recognition import WINDOW
from edge.hand.recognition.tiling import LAG, LONGEST, Recognised, Tiling


def tiled(opinions):
    """Each task, with the sample at which it was reported, from an opinion or None for each second's window."""
    tiling, found = Tiling(), []
    for second, opinion in enumerate(opinions):
        start = 100 * second
        if opinion:
            tiling.push(Recognised(start, start + WINDOW, *opinion))
        found += [(task, start + WINDOW) for task in tiling.settled(start + WINDOW)]
        assert len(tiling._paths) <= 12
    return found + [(task, None) for task in tiling.close()]


def test_windows_that_straddle_two_tasks_add_no_third():
    found = tiled([("rest", 1.0)] * 11 + [("drink", 0.6)] * 9 + [("outstretched", 1.0)] + [None] * 20)
    assert [task[:3] for task, _ in found] == [(0, 1976, "rest"), (2000, 2976, "outstretched")]
    assert all(LAG <= when - task.stop < LAG + 100 for task, when in found)


def test_a_single_movement_is_its_surest_window():
    ((task, _),) = tiled([("drink", 0.7), ("drink", 0.8), ("drink", 0.99), ("drink", 0.9)])
    assert task == (200, 200 + WINDOW, "drink", 0.99)


def test_an_hour_of_rest_is_reported_once_and_early():
    ((task, when),) = tiled([("rest", 0.9)] * 3600)
    assert task[:3] == (0, LONGEST, "rest")
    assert when <= LONGEST + 100


def test_rest_is_reported_again_only_after_another_task_or_a_long_break():
    rest, pause, drink = [("rest", 0.9)] * 20, [None] * 30, [("drink", 0.9)]
    opinions = rest + pause + rest + pause + drink + pause + rest + pause * 21 + rest
    assert [task.task for task, _ in tiled(opinions)] == ["rest", "drink", "rest", "rest"]


OPINIONS = st.none() | st.tuples(st.sampled_from(["rest", "drink", "cross_arms", "entrainment"]), st.floats(0.4, 1))


@given(st.lists(st.tuples(OPINIONS, st.integers(1, 80)), max_size=12))
def test_tasks_come_in_order_and_never_overlap(stretches):
    opinions = [opinion for opinion, count in stretches for _ in range(count)]
    tasks = [task for task, _ in tiled(opinions)]
    assert bool(tasks) == any(opinions)
    assert all(one.stop <= other.start for one, other in pairwise(tasks))
    assert all(700 < task.stop - task.start <= LONGEST for task in tasks)
