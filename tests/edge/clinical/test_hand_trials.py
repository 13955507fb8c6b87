from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from edge import analyze, load_model
from edge.clinical.comparisons import compare
from edge.config import Config
from edge.config.file import read_config
from edge.config.sensors import Sensor
from edge.daemon import sensor as live
from edge.daemon import sources
from edge.daemon.live_state import LiveState
from edge.daemon.recording import RawRecording
from edge.daemon.sensor import LiveSensor
from edge.hand.recognition import detector as recognition
from edge.hand.recognition.sequence import RecognisedTask
from edge.models.trial_features import describe, trial_features
from edge.pipeline.files import file_stream
from edge.pipeline.person import Person
from edge.pipeline.pipeline import Pipeline
from protocols import Readings, recording
from protocols.samples import Stream
from tests.rigs.streams import events_of, only
from tests.rigs.wrists import since, wrist, write_hand_model

BAND = "measures.tremor_band_rms_dps"
NOON_S = 1.7e9


def watch(side, **keys):
    address = f"0C:8C:DC:00:00:0{int(side == 'left')}"
    return Sensor(
        **{"name": str(side), "address": address, "make": "movesense", "placement": "wrist"} | keys, side=side
    )


def trembling(size_deg, duration_s=9.76):
    return wrist(duration_s, (0, duration_s, 5, size_deg))


def trial_of(size_deg, side, test="rest"):
    return only(events_of(trembling(size_deg), "wrist", test=test, side=side), "trial")[0]


def spans(events):
    return np.array([(event.start_s, event.end_s) for event in only(events, "hand_task")])


def test_a_named_task_gives_its_event_and_then_its_trial():
    task, trial = events_of(trembling(4), "wrist", [load_model("freeze")], test="rest", side="left")
    assert (task.type, task.task, task.side, task.probability, task.tremor_hz) == ("hand_task", "rest", "left", None, 5)
    assert (trial.type, trial.side, trial.start_s, trial.end_s, trial.features) == ("trial", "left", 0, 9.76, None)
    assert trial.measures == task.model_dump(include=set(trial.measures))


@pytest.mark.parametrize(
    ("test", "duration_s", "swing", "span"),
    [
        ("pronation", 20, (5, 15, 2, 90), (5, 15)),
        ("pronation", 20, (0, 0, 2, 90), (0, 20)),
        ("cross_arms", 9.76, (0, 3, 1, 90), (0, 9.76)),
        ("tapping", 3, (0, 3, 4, 40), (0, 3)),
        ("rest", 20, (5, 15, 5, 4), (0, 20)),
    ],
)
def test_only_a_movement_that_is_recorded_for_too_long_is_trimmed(test, duration_s, swing, span):
    assert spans(events_of(wrist(duration_s, swing), "hand", test=test))[0] == pytest.approx(span, abs=0.3)


def test_a_scrap_is_no_task():
    events = events_of(wrist(1.5), "wrist", test="rest")
    assert not only(events, "hand_task")
    assert only(events, "trial")[0].missing == ["it lasts 1.5 s, and a task needs 2 s"]


@pytest.mark.parametrize(
    ("test", "swings", "expected"),
    [
        ("pronation", [(0, 70, 5, 6), (5, 15, 1.5, 120), (25, 33, 1.5, 60)], [(5, 15), (25, 33)]),
        ("tapping", [(3, 4, 4, 30), (10, 14, 4, 30), (15.5, 20, 4, 15)], [(10, 20)]),
        ("tapping", [(5, 55, 4, 30)], [(5, 35)]),
        ("rest", [(0, 70, 4, 10), (3, 5, 0.5, 60), (40, 42, 0.5, 60)], [(5.5, 15.5), (42.5, 52.5)]),
    ],
)
def test_live_trials_end_by_themselves_whatever_the_packets(test, swings, expected):
    readings = wrist(70, *swings)
    feed = Pipeline(Stream("test", "wrist", id="run", test=test, repeats=True), [])
    cuts = [slice(at, at + 37) for at in range(0, len(readings.time_s), 37)]
    events = [event for cut in cuts for event in feed.push(Readings(readings.time_s[cut], readings.values[cut]))]
    assert spans(events) == pytest.approx(np.array(expected), abs=0.8)
    assert len(only(events, "trial")) == len(expected)
    assert events + feed.close() == events_of(readings, "wrist", test=test, repeats=True)


def test_rest_tremor_is_monitored_unless_a_file_names_its_test():
    assert {event.period for event in only(events_of(trembling(4, 30), "wrist"), "rest_tremor")} == {"episode", "hour"}
    assert not only(events_of(trembling(4, 30), "wrist", test="rest"), "rest_tremor")


def test_columns_average_each_hand_and_then_span_the_hands():
    trials = [trial_of(1, "left"), trial_of(8, "right"), trial_of(3, "left"), trial_of(20, "left")]
    one, right, two, _ = (trial.measures["tremor_band_rms_dps"] for trial in trials)
    left, row = (one + two) / 2, trial_features({"rest": trials})
    assert [row[f"rest.{how}.{BAND}"] for how in ("min", "mean", "max")] == [left, (left + right) / 2, right]
    assert {value for name, value in trial_features({"rest": trials[1:2]}).items() if name.endswith(BAND)} == {right}
    assert describe(f"rest.max.{BAND}").trial == "max"
    assert describe(f"rest.1.{BAND}").test is describe("tug.max.measures.steps").test is None
    assert [(each.kind, each.side) for each in compare(trials[:3])] == [("mean", "left"), ("difference", "left")]


@pytest.mark.parametrize(("later_s", "pairs", "scores"), [(20, 1, 1), (600, 0, 1), (3600, 0, 0)])
def test_two_live_sensors_meet_on_the_gateways_clock(tmp_path, later_s, pairs, scores):
    closed_form = write_hand_model(tmp_path, {f"rest.max.{BAND}": (0, 80), f"rest.min.{BAND}": (0, 80)})
    person, events = Person([load_model(str(tmp_path))]), []
    left, right = (LiveSensor(watch(side, test="rest"), [], events.extend, person=person) for side in ("left", "right"))
    left.on_readings(since(trembling(2, 11), NOON_S))
    right.on_readings(since(wrist(0.5), NOON_S + later_s - 5000))  # So its own clock is far ahead of the left's.
    late = trembling(6, 11)
    right.on_readings(Readings(late.time_s + 5000, late.values, NOON_S + later_s - 5000))

    assert (len(only(events, "asymmetry")), len(only(events, "score"))) == (pairs, scores)
    for asymmetry in only(events, "asymmetry"):
        assert asymmetry.hand_tasks == [task.id for task in only(events, "hand_task")]
        assert asymmetry.asymmetry_pct["tremor_rotation_deg"] == pytest.approx(100 * (6 - 2) / (6 + 2), abs=1)
    for score in only(events, "score"):
        assert score.probability == pytest.approx(closed_form(trial_features({"rest": only(events, "trial")})))


def test_a_model_of_one_hands_score_scores_each_hand_apart(tmp_path):
    closed_form = write_hand_model(tmp_path, {f"rest.mean.{BAND}": (0, 80)}, task="hand")
    person = Person([load_model(str(tmp_path))], of_files=True)
    for side, size_deg in (("left", 2), ("right", 6)):
        feed = person.pipeline(Stream(side, "wrist", test="rest", side=side))
        events = feed.push(trembling(size_deg)) + feed.close()
        (score,) = only(events, "score")
        assert score.probability == pytest.approx(closed_form(trial_features({"rest": only(events, "trial")})))
    assert not person.finish()


@pytest.fixture
def recognise(monkeypatch):
    """Gives a model two wrists, each with a small tremor and then a large one, which are recognised as two rests."""

    class Scripted:
        reason = None

        def __init__(self, ring, model):
            self.model = model

        def update(self, *, final):
            return [RecognisedTask(0, 2000, "rest", 0.9), RecognisedTask(2000, 4000, "rest", 0.8)] * final

    monkeypatch.setattr(recognition, "_Recogniser", Scripted)
    recogniser = load_model("freeze")
    recogniser.manifest = recogniser.manifest.model_copy(update={"task": "hand-task"})

    def run(folder):
        person, events = Person([load_model(str(folder)), recogniser]), []
        for side in ("left", "right"):
            feed = person.pipeline(Stream(side, "wrist", source=f"{side}.csv", side=side))
            events += feed.push(wrist(40, (0, 20, 5, 2), (20, 40, 5, 6))) + feed.close()
        return events

    return run


def test_a_recognised_rest_serves_a_gyroscopes_model_of_counting(tmp_path, recognise):
    column = "rest_counting.max.whole.gyr.slow_p50"
    write_hand_model(tmp_path, {column: (-20, 20)}, "hand-pd", sensors=["gyroscope"])
    (score,) = only(recognise(tmp_path), "score")
    assert (score.abstained, [each.feature for each in score.influences]) == (None, [column])


def test_recognised_rest_fills_both_of_a_models_rest_tasks_in_order(tmp_path, recognise):
    write_hand_model(tmp_path, {f"rest.max.{BAND}": (0, 200), f"rest_counting.max.{BAND}": (0, 200)})
    events = recognise(tmp_path)
    tasks, (score,) = only(events, "hand_task"), only(events, "score")
    assert ([task.probability for task in tasks], only(events, "trial")) == ([0.9, 0.8] * 2, [])
    assert sorted(score.trials) == sorted(task.id for task in tasks)
    assert {each.feature.partition(".")[0]: each.value for each in score.influences} == pytest.approx(
        {"rest": tasks[0].tremor_band_rms_dps, "rest_counting": tasks[1].tremor_band_rms_dps}, rel=0.02
    )
    assert [each.hand_tasks for each in only(events, "asymmetry")] == [[tasks[i].id, tasks[i + 2].id] for i in (0, 1)]


@pytest.mark.parametrize(
    ("placement", "stream", "said"),
    [
        ("lower_back", {}, []),
        ("wrist", {"test": "tapping", "side": "left"}, []),
        ("wrist", {"test": "rest"}, []),
        ("wrist", {"test": "rest", "side": "left"}, []),
        ("hand", {"side": "left"}, ["it was trained for the placement wrist, not hand"]),
    ],
)
def test_a_default_model_speaks_only_of_its_own_tasks(tmp_path, placement, stream, said):
    write_hand_model(tmp_path, {f"rest.max.{BAND}": (0, 80)}, "hand-pd")
    events = events_of(trembling(2), placement, [load_model(str(tmp_path))], **stream)
    assert [score.abstained for score in only(events, "score")] == said


def abstentions(events):
    return [e.message for e in only(events, "quality") if e.problem == "model_abstained" and "freez" in e.message]


def test_a_model_of_freezing_that_is_asked_for_at_the_wrist_abstains_once():
    [message] = abstentions(list(analyze(trembling(2), "wrist", models=[load_model("freeze")])))
    assert "freeze is not looking for freezing: it was trained for the placement lower_back, not wrist" in message
    assert not abstentions(list(analyze(trembling(2), "wrist")))


@pytest.mark.parametrize(("other", "count"), [("lower_back", 0), ("wrist", 1)])
def test_a_live_watch_speaks_for_a_model_of_freezing_only_if_no_other_sensor_can_use_it(other, count):
    events, worn = [], [watch("left"), watch("right", placement=other)]
    LiveSensor(worn[0], [load_model("freeze")], events.extend, live=LiveState(worn)).on_readings(trembling(2))
    assert len(abstentions(events)) == count


def test_default_models_follow_the_placements_unless_a_config_lists_its_own(tmp_path):
    of_hands = ["hand-task", "hand-pd", "hand-differential"]
    config = tmp_path / "config.toml"
    config.write_text("")
    assert read_config(config).models_for(["lower_back"]) == ["freeze"]
    assert read_config(config).models_for(["wrist"]) == of_hands
    assert read_config(config).models_for(["hand", "pocket"]) == ["freeze", *of_hands]
    config.write_text('models = ["freeze"]')
    assert read_config(config).models_for(["wrist"]) == ["freeze"]


@pytest.mark.parametrize("sides", [("left", None), (None, "left"), ("right", "right")])
def test_a_persons_two_watches_need_two_sides(sides):
    first, second = (watch(side, person="Ada") for side in sides)
    second = second.model_copy(update={"name": "other", "address": "0C:8C:DC:00:00:09"})
    with pytest.raises(ValidationError, match="'Ada' cannot pair up"):
        Config(sensors=[first, second])


def test_a_config_refuses_a_test_that_its_placement_cannot_measure():
    with pytest.raises(ValidationError, match="tug is a test of mobility"):
        watch("left", test="tug")


def test_a_recording_keeps_side_and_person_and_an_old_one_still_opens(tmp_path):
    raw = RawRecording(watch("left", person="Ada"), tmp_path)
    raw.write(wrist(1))
    raw.close()
    (path,) = tmp_path.glob("*.kinegate")
    stream = file_stream(path, "wrist")
    assert (stream.side, stream.person) == ("left", "Ada")
    old = {"version": 1, "sensor": "left", "placement": "wrist", "simulated": False, "height_m": None}
    path.write_bytes(recording.MAGIC + recording._frame(old))
    assert replace(file_stream(path, "wrist"), id=stream.id) == replace(stream, side=None, person=None)


@pytest.mark.parametrize(("people", "pairs"), [(("Ada", "Ada"), ["Ada"]), (("Ada", "Bo"), []), ((None, None), [])])
async def test_the_daemon_pairs_only_one_persons_sensors(people, pairs, tmp_path, monkeypatch):
    async def run_link(links):
        for link in links:
            link.on_readings(since(trembling(4, 11), NOON_S))
        raise EOFError

    monkeypatch.setattr(sources.ble, "run_link", run_link)
    sensors = [watch(side, person=person, test="rest") for side, person in zip(("left", "right"), people, strict=True)]
    events = []
    config = Config(sensors=sensors)
    with live.live_sensors(config, [], events.extend, LiveState(sensors), tmp_path) as lives, pytest.raises(EOFError):
        await sources.listen(config, lives)
    assert len(only(events, "hand_task")) == 2
    assert [each.person for each in only(events, "asymmetry")] == pairs
