import json
from pathlib import Path

import numpy as np
import pytest

import kinegate
from benchmarks.accuracy import held_out
from benchmarks.cases import Case
from trainer.cohorts import cache
from trainer.cohorts.everyday import read_everyday
from trainer.studies.activity import study
from trainer.studies.activity.table import find_recordings

PEOPLE = {"har70": 3, "harth": 3}
SAMPLES = 45_000  # A quarter of an hour.


@pytest.fixture(scope="module")
def data(public_set, tmp_path_factory):
    """The beginning of a few people's days, and beside them a set of falls."""
    root = tmp_path_factory.mktemp("everyday")
    for name, count in PEOPLE.items():
        (root / name).mkdir()
        lines = (public_set(name) / "index.tsv").read_text().splitlines(keepends=True)
        (root / name / "index.tsv").write_text("".join(lines[: count + 1]))
        for recording in read_everyday(public_set(name))[:count]:
            np.save(root / name / recording.path.name, np.load(recording.path)[:, :SAMPLES])
    (root / "sisfall-all").mkdir()
    (root / "sisfall-all/index.tsv").write_text(f"{lines[0]}f\tp1\ttrip\tfall\tlower_back\t100\t\n")
    np.save(root / "sisfall-all/f.npy", np.zeros((7, 1000), np.int16))
    return root


@pytest.fixture(scope="module")
def fitted(data, tmp_path_factory):
    """The study's output, and by each model's digest the people that it was fitted on."""
    out, trained_on, fit = tmp_path_factory.mktemp("study"), {}, study.fit

    def recorded(table, *, quick):
        manifest, onnx = fit(table, quick=quick)
        trained_on[manifest.sha256] = set(table.person)
        return manifest, onnx

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "fit", recorded)
        kinegate.run_study("activity", data, out, quick=True, jobs=1)
    return out, trained_on


def test_nobody_is_scored_by_a_model_that_saw_them(data, fitted):
    out, trained_on = fitted
    people = [(cohort, recording.person) for cohort, recording in find_recordings(data)]
    assert len(people) == json.loads((out / "results.json").read_text())["estimate"]["people"] == 6
    for cohort, person in people:
        case = Case(person, None, None, None, {"person": person})
        for left_out, unseen in ((held_out.PEOPLE_LEFT_OUT, f"{cohort}/{person}"), (held_out.SET_LEFT_OUT, cohort)):
            (folder,) = held_out.models_for(out, left_out, cohort, [case])
            seen = trained_on[kinegate.load_model(folder).manifest.sha256]
            assert [each for each in seen if each.startswith(unseen)] == []


def test_the_estimate_beats_the_baseline(fitted):
    results = json.loads((fitted[0] / "results.json").read_text())
    assert results["estimate"]["balanced_accuracy"] > results["baselines"]["majority"]["balanced_accuracy"] + 0.2


def test_no_set_of_falls_trains_it(data, fitted, tmp_path):
    assert {person.partition("/")[0] for people in fitted[1].values() for person in people} == set(PEOPLE)
    with pytest.raises(kinegate.KinegateError, match="sisfall-all holds falls"):
        kinegate.run_study("activity", data / "sisfall-all", tmp_path, quick=True, jobs=1)


def test_its_model_replaces_the_shipped_one_in_the_pipeline(data, fitted):
    readings, labels = read_everyday(data / "har70")[0].read()

    def spans(models):
        events = kinegate.analyze(readings, "lower_back", models=models)
        return [(event.activity, event.duration_s) for event in events if isinstance(event, kinegate.Activity)]

    own = spans([kinegate.load_model(fitted[0] / "model")])
    walking_s = sum(duration_s for activity, duration_s in own if activity == "walking")
    assert walking_s == pytest.approx(np.isin(labels, (1, 4)).sum() / 50, rel=0.25)
    assert own != spans([])


def test_another_shipped_activity_model_discards_the_cached_measurements(monkeypatch):
    before, read_bytes = cache.pipeline_digest(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: b"" if path.match("activity/model.onnx") else read_bytes(path))
    assert cache.pipeline_digest.__wrapped__() != before
