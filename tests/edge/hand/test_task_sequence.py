from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from edge.features.hand.recognition import WINDOW
from edge.hand.recognition.sequence import LAG, LONGEST, RecognisedTask, TaskSequence


def tiled(predictions):
    """Each task, with the sample at which it was reported, from a prediction or None for each second's window."""
    sequence, found = TaskSequence(), []
    for second, prediction in enumerate(predictions):
        start = 100 * second
        if prediction:
            sequence.push(RecognisedTask(start, start + WINDOW, *prediction))
        found += [(task, start + WINDOW) for task in sequence.settled(start + WINDOW)]
        assert len(sequence._paths) <= 12
    return found + [(task, None) for task in sequence.close()]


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
    predictions = rest + pause + rest + pause + drink + pause + rest + pause * 21 + rest
    assert [task.task for task, _ in tiled(predictions)] == ["rest", "drink", "rest", "rest"]


OPINIONS = st.none() | st.tuples(st.sampled_from(["rest", "drink", "cross_arms", "entrainment"]), st.floats(0.4, 1))


@given(st.lists(st.tuples(OPINIONS, st.integers(1, 80)), max_size=12))
def test_tasks_come_in_order_and_never_overlap(stretches):
    predictions = [prediction for prediction, count in stretches for _ in range(count)]
    tasks = [task for task, _ in tiled(predictions)]
    assert bool(tasks) == any(predictions)
    assert all(one.stop <= other.start for one, other in pairwise(tasks))
    assert all(700 < task.stop - task.start <= LONGEST for task in tasks)
