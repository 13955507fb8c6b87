import numpy as np
import pytest

from edge.config.sensors import Sensor
from edge.daemon.sensor import LiveSensor
from edge.models.model import load_model
from edge.models.slots import RECENT_S
from edge.models.trial_features import trial_features
from edge.pipeline.pipeline import Pipeline
from protocols import KinegateError, Readings
from protocols.samples import Stream
from tests.rigs.mishaps import at_50_hz
from tests.rigs.streams import acted, add_steps, at_rest, events_of, only, recording
from tests.rigs.trial_models import write_trial_model

OF_A_TUG = {
    "tug.1.turn.gyr_yaw.rms": (20, 150),
    "tug.1.whole.acc_ap+acc_v.cross_correlation": (-1, 1),
    "tug.1.measures.duration_s": (6, 20),
    "tug.1.measures.cadence_spm": (60, 140),
}
OF_TWO_TUGS = {"tug.mean.measures.duration_s": (6, 20), "tug.2.walk_out.acc_v.rms": (0, 4)}
DOMAIN = {"placement": "lower_back", "sensors": ("accelerometer", "gyroscope"), "min_source_rate_hz": 128}
ABOUT = ("turn", 2.4, 180)
TUG = ("sit_to_stand", 1.6), ("walk", 3), ABOUT, ("walk", 3), ABOUT, ("stand_to_sit", 2)
LAP = ("walk", 8), ABOUT, ("walk", 8)
REST = (None, 8)


@pytest.fixture
def trained(tmp_path):
    def train(ranges):
        closed_form = write_trial_model(tmp_path, ranges, **DOMAIN)
        return [load_model(str(tmp_path))], closed_form

    return train


@pytest.mark.parametrize("stream", [{}, {"test": "tug"}, {"test": "tug", "repeats": True}])
def test_a_real_tug_scores_as_its_whole_row_does_and_carries_no_features(trained, stream):
    readings = recording("gwalk", "tug1")
    models, closed_form = trained(
        OF_A_TUG | {"person.age": (50, 80), "person.sex": (0, 1), "person.height_m": (1.5, 2.1)}
    )
    row = trial_features({"tug": only(events_of(readings, test="tug", height_m=2, with_features=True), "trial")})
    events = events_of(readings, models=models, age=70, sex="female", height_m=2, **stream)
    (score,) = only(events, "score")
    assert score.probability == pytest.approx(
        closed_form(row | {"person.age": 70, "person.sex": 0, "person.height_m": 2}), abs=1e-6
    )
    assert score.trials == [only(events, "tug", "trial")[-1].id]
    assert len(score.influences) == 5
    assert not any('"features":{' in event.model_dump_json() for event in events)


def without_gyroscope(readings):
    return Readings(readings.time_s, np.where([1, 1, 1, 0, 0, 0], readings.values, np.nan))


def lossy(readings):
    kept = readings.time_s % 1 < 0.85
    return Readings(readings.time_s[kept], readings.values[kept])


def clipped(readings):
    values = readings.values.copy()
    values[1200:1205, 0] = 19.6
    return Readings(readings.time_s, values)


@pytest.mark.parametrize(
    ("mishap", "stream", "reason"),
    [
        (None, {"placement": "wrist"}, "placement lower_back, not wrist"),
        (None, {"placement": "pocket", "test": "tug"}, "placement lower_back, not pocket"),
        (None, {"test": "cognitive_tug"}, "it scores tug, not cognitive_tug"),
        (None, {"test": "walk_30s", "repeats": True}, "this sensor's test is walk_30s"),
        (without_gyroscope, {}, "needs the gyroscope"),
        (lambda readings: at_50_hz(readings, None), {}, "100 readings a second, and there were 50"),
        (lossy, {}, "readings were lost"),
        (clipped, {}, "saturated"),
        (lambda _: at_rest(10), {"test": "tug"}, "does not fit tug: no rise"),
    ],
)
def test_it_abstains_with_the_reason(monkeypatch, trained, mishap, stream, reason):
    readings = acted(monkeypatch, REST, *TUG, REST)
    events = events_of(mishap(readings) if mishap else readings, models=trained(OF_A_TUG)[0], **stream)
    (score,) = only(events, "score")
    assert (score.label, score.probability) == (None, None)
    assert reason in score.abstained


def test_a_model_of_another_test_says_so_once(trained):
    (score,) = only(events_of(at_rest(5), models=trained({"walk_30s.1.measures.steps": (9, 99)})[0]), "score")
    assert score.abstained == "it scores walk_30s, and no test is named"


def test_only_recent_trials_are_gathered_and_each_is_used_once(monkeypatch, trained):
    readings, feed = (
        acted(monkeypatch, REST, *TUG, REST),
        Pipeline(Stream("belt", "lower_back"), trained(OF_TWO_TUGS)[0]),
    )
    events = []
    for start_s in (0, RECENT_S + 100, RECENT_S + 200, RECENT_S + 300):
        events += feed.push(Readings(readings.time_s + start_s, readings.values)) + feed.close()
    (score,), tugs = only(events, "score"), only(events, "tug")
    assert (len(tugs), score.trials, score.abstained) == (4, [tugs[1].id, tugs[2].id], None)


@pytest.mark.parametrize("feature", ["grip_kg", "person.education", "tug.1.turn.acc_v.nonsense"])
def test_a_feature_that_a_gateway_lacks_is_refused_by_name(trained, feature):
    with pytest.raises(KinegateError, match=f"'mine'.*'{feature}'"):
        Pipeline(Stream("belt", "lower_back"), trained(OF_A_TUG | {feature: (0, 1)})[0])


@pytest.mark.parametrize(
    ("test", "script", "starts_s"),
    [
        ("walk_u_turn", (REST, ("sit_to_stand", 1.6), REST, *LAP, REST, *LAP, REST), [17.6, 44]),
        ("tug", (REST, *TUG, REST, *TUG, REST), [8, 30.4]),
    ],
)
def test_live_trials_end_by_themselves_whatever_the_packets(monkeypatch, test, script, starts_s):
    readings, found = acted(monkeypatch, *script), []
    for size in (7, 10_000):
        feed = Pipeline(Stream("belt", "lower_back", test=test, repeats=True, id="run"), [])
        parts = (slice(at, at + size) for at in range(0, len(readings.time_s), size))
        found.append(
            [each for part in parts for each in feed.push(Readings(readings.time_s[part], readings.values[part]))]
        )
        assert only(feed.close(), "trial") == []
    assert found[0] == found[1]
    assert [(trial.start_s, trial.missing) for trial in only(found[0], "trial")] == [
        (pytest.approx(start_s, abs=1.5), []) for start_s in starts_s
    ]


def test_a_live_trial_fits_after_a_wait_longer_than_any_trial(monkeypatch):
    lap, wait = acted(monkeypatch, REST, *LAP, REST), 80
    values = np.vstack([np.tile(lap.values[:775], (wait, 1)), lap.values])
    events = events_of(Readings(np.arange(len(values)) / 100, values), test="walk_u_turn", repeats=True)
    assert [(trial.start_s, trial.missing) for trial in only(events, "trial")] == [(pytest.approx(628, abs=1), [])]


def test_a_live_stance_ends_when_the_wearer_steps_away():
    readings = at_rest(70)
    readings.values[:, 0] += 0.05 * np.sin(2 * readings.time_s)
    for start_s in (0, 26, 52):
        add_steps(readings, start_s, 4)
    trials = only(
        Pipeline(Stream("belt", "lower_back", test="stand_eyes_open", repeats=True), []).push(readings), "trial"
    )
    assert [(trial.end_s, trial.missing) for trial in trials] == [(pytest.approx(end, abs=1.5), []) for end in (26, 52)]


def test_a_configured_sensor_is_scored_without_stopping(monkeypatch, trained):
    models, closed_form = trained({"walk_u_turn.mean.measures.steps": (20, 60), "person.age": (50, 80)})
    keys = {"address": "0C:8C:DC:12:34:56", "make": "movesense", "placement": "lower_back"}
    events = []
    live = LiveSensor(Sensor(name="belt", test="walk_u_turn", age=71, **keys), models, events.extend)
    live.on_readings(acted(monkeypatch, REST, *LAP, REST, *LAP[:1], REST, *LAP, REST))
    (first, unfit, second), (abstention, score) = only(events, "trial"), only(events, "score")
    assert (abstention.trials, score.trials) == ([unfit.id], [first.id, second.id])
    assert "the recording has 0" in abstention.abstained
    row = trial_features({"walk_u_turn": [first, second]}) | {"person.age": 71}
    assert score.probability == pytest.approx(closed_form(row), abs=1e-6)


@pytest.mark.parametrize(
    ("sensor", "kept", "feature", "test", "script", "stream"),
    [
        ("gyroscope", [0, 0, 0, 1, 1, 1], "walk_out.gyr_major.rms", "walk_u_turn", LAP, {"test": "walk_u_turn"}),
        ("accelerometer", [1, 1, 1, 0, 0, 0], "sit_to_stand.acc_v.rms", "tug", TUG, {}),
    ],
)
def test_a_sensor_that_the_cohort_lacked_does_not_change_the_score(
    monkeypatch, tmp_path, sensor, kept, feature, test, script, stream
):
    ranges = {f"{test}.1.{feature}": (0, 10), f"{test}.1.measures.duration_s": (10, 20)}
    closed_form, both = write_trial_model(tmp_path, ranges, sensors=(sensor,)), acted(monkeypatch, REST, *script, REST)
    one = Readings(both.time_s, np.where(kept, both.values, np.nan))
    expected = closed_form(trial_features({test: only(events_of(one, test=test, with_features=True), "trial")}))
    for readings, repeats, tolerance in ((both, False, 1e-6), (both, True, 0.01), (one, True, 0.01)):
        feed = Pipeline(Stream("belt", "lower_back", repeats=repeats, **stream), [load_model(str(tmp_path))])
        events = feed.push(readings) + ([] if repeats else feed.close())
        (score,) = only(events, "score")
        assert score.probability == pytest.approx(expected, abs=tolerance)
        assert score.trials == [only(events, "tug", "trial")[-1].id]
