import pytest

from tests.rigs.streams import events_of, only
from tests.rigs.wrists import wrist


@pytest.mark.parametrize("repeats", [False, True], ids=["file", "live"])
@pytest.mark.parametrize("test", ["cross_arms", "drink"])
def test_a_task_done_once_keeps_the_stillness_that_follows(test, repeats):
    readings = wrist(25, (5, 6.25, 0.4, 150))
    (task,) = only(events_of(readings, "wrist", test=test, repeats=repeats), "hand_task")
    assert task.start_s == pytest.approx(5, abs=0.6)
    assert task.end_s - task.start_s == pytest.approx(10)
