import numpy as np
import pytest

from edge.daemon.guided import guide
from edge.models.model import load_model
from edge.storage.trials import kept_trials
from protocols import Readings
from protocols.clinical import BATTERIES, TESTS, TITLES
from tests.rigs.guided import BACK, WRISTS, clinic, then_still
from tests.rigs.mishaps import cropped
from tests.rigs.mosquitto import eventually
from tests.rigs.streams import acted, at_rest, events_of, only, problems, recording
from tests.rigs.wrists import wrist
from trainer.cohorts.pads import SIDES, Part


def test_everything_that_can_be_started_has_a_title():
    assert TITLES.keys() == TESTS.keys() | BATTERIES.keys()


async def test_a_borrowed_sensor_s_trials_are_the_visitor_s_and_nothing_is_told_twice(broker, kinegate_home, tugs):
    async with clinic(broker, kinegate_home, BACK | {"person": "p1", "height_m": 1.9, "test": "tug"}) as lab:
        for tug in tugs:
            assert lab.start("p2", "tug").ok
            state = await lab.play(back=tug)
            assert (state.phase, state.person) == ("done", "p2")
        trials = only(lab.events, "trial")
        assert [each.measures["duration_s"] for each in trials] == pytest.approx(
            [only(events_of(tug), "tug")[0].duration_s for tug in tugs], abs=0.3
        )
        assert len(only(lab.events, "tug")) == 2
        ids = [each.id for each in trials]
        assert {each.kind: each.trials for each in only(lab.events, "comparison")} == {"mean": ids, "difference": ids}
        await lab.play(back=tugs[1])  # Its owner has it back.
        await lab.gateway.uplink.outbox.emptied()
        for person, count in (("p2", 2), ("p1", 1)):
            for kind in ("trial", "tug"):
                assert len(await lab.gateway.history.events(person, [kind])) == count
    assert [(note.person, note.height_m) for _, note in kept_trials(kinegate_home)] == [("p2", None)] * 2
    async with clinic(broker, kinegate_home, BACK) as lab:
        assert lab.guide.people == ["back", "p2"]
        assert lab.start("P2", "tug").ok
        assert lab.guide.state.person == "p2"


async def test_the_mobility_battery_runs_to_its_comparisons(broker, kinegate_home, tugs, monkeypatch):
    leg, about = ("walk", 2), ("turn", 2, 180)
    laps = acted(monkeypatch, (None, 2), leg, about, leg, ("turn", 2, -180), leg, about, leg, (None, 6))
    stands = [then_still(recording("standing", name), 5) for name in ("log002", "log010")]
    async with clinic(broker, kinegate_home, BACK) as lab:
        lab.start("p1", "mobility")
        for step, readings in enumerate([laps, *stands, *tugs, *tugs], 1):
            assert (lab.guide.state.step, lab.guide.state.phase) == (step, "recording"), lab.guide.state.outcome
            await lab.play(back=readings)
        assert lab.guide.state.phase == "done"
    assert tuple(each.test for each in only(lab.events, "trial")) == BATTERIES["mobility"]
    kinds = {each.kind for each in only(lab.events, "comparison")}
    assert kinds == {"mean", "difference", "romberg_ratio", "dual_task_cost_pct"}
    assert len({each.id for each in lab.events}) == len(lab.events)


async def test_the_hand_battery_gives_each_model_one_score(broker, kinegate_home, public_set):
    path = public_set("pads") / "preprocessed/movement/003_ml.bin"
    models = [load_model(name) for name in ("hand-task", "hand-pd", "hand-differential")]

    def task(test, side):
        """Each recording is just under 10 s, so it is played forward and then back."""
        (readings,) = Part(test, 1, side)(path)
        values = np.vstack([readings.values, readings.values[::-1]])
        return then_still(Readings(np.arange(len(values)) / 100, values), 14)

    async with clinic(broker, kinegate_home, *WRISTS, models=models) as lab:
        lab.start("p3", "hands")
        for test in BATTERIES["hands"]:
            assert (lab.guide.state.test, lab.guide.state.phase) == (test, "recording"), lab.guide.state.outcome
            hands = {side: task(test, side) for side in SIDES}
            for second in range(33):
                if lab.guide.state.test == test and lab.guide.state.phase == "recording":
                    await lab.play(**{side: cropped(hands[side], second, second + 0.995) for side in SIDES})
        assert lab.guide.state.phase == "done"
    scores = only(lab.events, "score")
    assert [(each.model, each.abstained) for each in scores] == [("hand-pd", None), ("hand-differential", None)]
    assert set(scores[0].trials) < {each.id for each in only(lab.events, "trial")}
    assert len(only(lab.events, "trial")) == len(only(lab.events, "hand_task")) == 2 * len(BATTERIES["hands"])
    assert [each.person for each in only(lab.events, "asymmetry")] == ["p3"] * len(BATTERIES["hands"])


async def test_the_countdown_and_a_set_length_are_counted_down(broker, kinegate_home):
    states = []
    async with clinic(broker, kinegate_home, WRISTS[0]) as lab:
        with lab.guide.listen(states.append):
            lab.start("p1", "pronation", countdown_s=3.0)
            await lab.play(left=wrist(17, (4, 17, 2, 90)))
    assert [(each.phase, each.seconds_left) for each in states] == [
        *(("countdown", left) for left in (3, 2, 1)),
        *(("recording", left) for left in range(13, 0, -1)),
        ("measuring", None),
        ("done", None),
    ]
    assert states[0].instructions == TESTS["pronation"].instructions
    assert states[-1].trials[0].measures["rate_hz"] == pytest.approx(2, abs=0.05)


async def test_each_mishap_has_its_reason_and_a_retry(broker, kinegate_home, tugs, monkeypatch):
    async with clinic(broker, kinegate_home, BACK) as lab:
        assert lab.guide.retry().reason == "no test is under way"
        lab.start("p1", "walk_u_turn")
        assert "under way" in lab.start("p2", "tug").reason
        state = await lab.play(back=acted(monkeypatch, (None, 2), ("walk", 8), (None, 6)))
        assert state.phase == "failed"
        assert "did not fit" in state.outcome
        assert "turn" in state.outcome
        assert lab.guide.cancel().ok

        lab.start("p1", "tug")
        assert "no rise from a chair was seen within 240 s" in (await lab.play(back=at_rest(241))).outcome
        assert lab.guide.retry().ok
        lab.send(back=at_rest(2))
        assert "no readings came for 2.0 s" in (await lab.play(after_s=2, back=at_rest(2))).outcome
        assert lab.guide.retry().ok
        lab.gateway.sensors["back"].on_problem("disconnected", "Gone.")
        assert "back: the sensor disconnected" in lab.guide.state.outcome
        assert "not connected: back" in lab.guide.retry().reason
        assert not only(lab.events, "trial")
        lab.send(back=at_rest(1))
        assert lab.guide.retry().ok
        assert (await lab.play(back=tugs[0])).phase == "done"
    assert len(kept_trials(kinegate_home)) == 1


async def test_a_silent_sensor_fails_the_test_and_an_abandoned_test_gives_it_back(broker, kinegate_home, monkeypatch):
    for name in ("SILENCE_S", "ABANDONED_S", "WATCH_S"):
        monkeypatch.setattr(guide, name, 0.01)
    states = []
    async with clinic(broker, kinegate_home, BACK) as lab:
        with lab.guide.listen(states.append):
            lab.start("p1", "mobility")
            assert lab.guide.skip().ok
            await eventually(lambda: lab.guide.state.phase == "cancelled")
        assert lab.gateway.live.sensors["back"].person == "back"
    assert (states[-2].phase, states[-2].step) == ("failed", 2)
    assert "nothing came" in states[-2].outcome


async def test_a_trial_that_cannot_be_kept_is_still_published(broker, kinegate_home, tugs):
    async with clinic(broker, kinegate_home, BACK) as lab:
        (kinegate_home / "trials").touch()
        lab.start("p1", "tug")
        assert "could not be kept" in (await lab.play(back=tugs[0])).outcome
        assert len(only(lab.events, "trial")) == 1


async def test_whose_sensors_take_the_test(broker, kinegate_home):
    backs = [BACK | {"name": name, "person": person} for name, person in (("a", "p1"), ("b", "p2"))]
    async with clinic(broker, kinegate_home, *backs, *WRISTS) as lab:
        for person, test, named, sensors in [
            ("p2", "tug", None, ["b"]),
            ("p2", "hands", None, ["left", "right"]),
            ("p3", "tug", ["a"], ["a"]),
        ]:
            assert lab.start(person, test, sensors=named).ok
            assert lab.guide.state.sensors == sensors
            lab.guide.cancel()
        assert "which of these p3 is wearing: a, b" in lab.start("p3", "tug").reason
        assert "not wrist" in lab.start("p3", "tug", sensors=["left"]).reason
        assert "'c' is not a sensor" in lab.start("p3", "tug", sensors=["c"]).reason


@pytest.mark.parametrize("owner", [{}, {"person": "p1"}])
async def test_the_config_s_parameters_reach_each_sensor(broker, kinegate_home, monkeypatch, owner):
    turns = acted(monkeypatch, (None, 2), ("turn", 2, 90), (None, 3), ("turn", 2, 180), (None, 6))
    async with clinic(broker, kinegate_home, BACK | owner, parameters={"turns": {"min_angle_deg": 120}}) as lab:
        lab.send(back=turns)
    assert [each.angle_deg for each in only(lab.events, "turn")] == pytest.approx([180], abs=15)


async def test_the_config_s_parameters_reach_a_guided_trial(broker, kinegate_home, tugs):
    async with clinic(broker, kinegate_home, BACK, parameters={"gait": {"step_length_factor": 1.0}}) as lab:
        lab.start("p1", "tug")
        (trial,) = (await lab.play(back=tugs[0])).trials
    (by_default,) = only(events_of(tugs[0]), "tug")
    assert trial.measures["speed_mps"] == pytest.approx(by_default.speed_mps / 1.33, rel=0.05)


def shifted(events, by_s):
    return [(each.type, pytest.approx(each.start_s + by_s, abs=0.3)) for each in events]


async def test_a_try_leaves_the_sensor_s_ordinary_events_as_they_are(broker, kinegate_home, tugs):
    ordinary, before = (
        ("sit_to_stand", "walk", "turn", "stand_to_sit", "tug"),
        then_still(cropped(tugs[0], 0, 0.2), 2.8),
    )
    async with clinic(broker, kinegate_home, BACK | {"person": "p1"}, models=[load_model("freeze")]) as lab:
        lab.send(back=before)
        lab.start("p1", "tug")
        lab.gateway.use([load_model("freeze")])
        assert (await lab.play(back=tugs[0])).phase == "done"
        assert lab.gateway.sensors["back"].pipeline.guided_test is None
    expected = shifted(only(events_of(tugs[0]), *ordinary), by_s=3)
    assert [(each.type, each.start_s) for each in only(lab.events, *ordinary)] == expected
    assert {each.person for each in lab.events} == {"p1"}
    assert len({each.id for each in lab.events}) == len(lab.events)
    assert not problems(lab.events).keys() & {"too_short", "gap"}


async def test_quick_retries_and_a_cancel_report_no_fault_of_the_signal(broker, kinegate_home):
    async with clinic(broker, kinegate_home, WRISTS[0], models=[load_model("hand-task")]) as lab:
        lab.start("p1", "pronation")
        for command in (lab.guide.retry, lab.guide.retry, lab.guide.cancel):
            lab.send(left=wrist(1))
            assert command().ok
    assert problems(lab.events) == {}


async def test_a_sensor_goes_back_to_its_own_test_after_a_cancel(broker, kinegate_home, tugs):
    async with clinic(broker, kinegate_home, BACK | {"person": "p1", "test": "tug"}) as lab:
        lab.start("p1", "walk_u_turn")
        lab.send(back=cropped(tugs[0], 0, 0.2))
        lab.guide.cancel()
        lab.send(back=tugs[0])
    expected = only(events_of(tugs[0], test="tug", repeats=True), "trial")
    assert not expected[0].missing
    assert [(each.test, each.missing) for each in only(lab.events, "trial")] == [
        ("tug", each.missing) for each in expected
    ]


async def test_a_hand_s_trial_is_cut_from_a_stream_that_began_long_before(broker, kinegate_home):
    async with clinic(broker, kinegate_home, WRISTS[0] | {"person": "p1"}) as lab:
        lab.send(left=wrist(30))
        lab.start("p1", "pronation")
        (trial,) = (await lab.play(after_s=5, left=wrist(14, (1, 14, 2, 90)))).trials
    assert trial.measures["rate_hz"] == pytest.approx(2, abs=0.05)
    assert trial.end_s - trial.start_s > 9


async def test_a_time_out_names_a_fault_that_was_reported_before_the_try(broker, kinegate_home):
    readings = at_rest(241)
    readings.values[:, 3:] = np.nan
    async with clinic(broker, kinegate_home, BACK | {"person": "p1"}) as lab:
        lab.send(back=cropped(readings, 0, 5))
        lab.start("p1", "tug")
        assert "within 240 s. There is no rotation" in (await lab.play(back=readings)).outcome


async def test_a_fault_in_the_pipeline_fails_the_try_and_a_retry_works_at_once(broker, kinegate_home, tugs):
    async with clinic(broker, kinegate_home, BACK) as lab:
        lab.start("p1", "tug")
        lab.gateway.sensors["back"].on_readings(Readings(np.zeros(1), np.zeros((2, 6))))
        assert (lab.guide.state.phase, lab.guide.state.outcome) == ("failed", guide.FAULT)
        assert lab.guide.retry().ok
        assert (await lab.play(back=tugs[0])).phase == "done"
