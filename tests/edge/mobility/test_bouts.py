import numpy as np
import pytest

from benchmarks.recordings import readings as readings_of
from edge.mobility.gait.detector import WalkDetector
from tests.rigs.recordings import cases
from tests.rigs.streams import add_steps, add_turn, at_rest, events_of, only


@pytest.mark.parametrize("cadence_spm", [70, 110, 160])
def test_every_step_is_found_at_any_cadence(cadence_spm):
    readings = at_rest(20)
    add_steps(readings, 3, 12, cadence_spm)
    (walk,) = only(events_of(readings), "walk")
    assert len(walk.heel_strikes_s) == pytest.approx(cadence_spm / 5, abs=1)
    assert walk.cadence_spm == pytest.approx(cadence_spm, rel=0.03)


def test_a_long_walk_comes_in_parts_that_share_and_lose_no_step():
    readings = at_rest(310)
    add_steps(readings, 3, 300)
    walks = only(events_of(readings), "walk")
    assert len(walks) == 3
    assert max(walk.end_s - walk.start_s for walk in walks) <= 120
    steps_s = np.diff(np.concatenate([walk.heel_strikes_s for walk in walks]))
    np.testing.assert_allclose(steps_s[1:-2], 0.5, atol=0.03)


def test_a_u_turn_divides_a_walk_and_loses_no_step():
    readings = at_rest(20)
    add_steps(readings, 3, 12)
    add_turn(readings, 8, 2, 180)
    out, back = only(events_of(readings), "walk")
    assert out.end_s < 9.1
    assert back.start_s - out.end_s == pytest.approx(0.5, abs=0.03)


def test_skipping_the_second_look_after_a_u_turn_saves_work_and_changes_no_walk(monkeypatch):
    looks, finished = [], WalkDetector._finished
    monkeypatch.setattr(WalkDetector, "_finished", lambda self: looks.append(self) or finished(self))

    def walks_and_looks():
        looks.clear()
        walks = [walk for case in cases("ipol") for walk in only(events_of(readings_of(case)), "walk")]
        return [walk.model_dump(exclude={"id"}) for walk in walks], len(looks)

    walks, fewer = walks_and_looks()
    monkeypatch.setattr(WalkDetector, "_is_under_way", lambda *_: False)
    same, more = walks_and_looks()
    assert walks == same
    assert fewer < more


def test_a_taller_wearer_with_the_same_vault_takes_longer_steps():
    readings = at_rest(20)
    add_steps(readings, 3, 12)
    short, tall = (only(events_of(readings, height_m=height_m), "walk")[0] for height_m in (1.5, 2.0))
    assert tall.speed_mps / short.speed_mps == pytest.approx(np.sqrt(2.0 / 1.5), rel=0.01)
