import json

import pytest

from edge.clinical.change import load_changes
from edge.clinical.comparisons import compare
from edge.wording.text import summary
from protocols import KinegateError
from protocols.events import Trial

TUG = {"key": "tug.duration_s", "absolute": 1, "relative_pct": 10}


def saved(folder, *changes, encoding="utf-8", **more):
    (folder / "mine.json").write_text(json.dumps({"version": 1, "changes": changes} | more), encoding)
    return folder / "mine.json"


def difference(first, second, *arguments):
    header = {"sensor": "back", "source": None, "start_s": 0, "end_s": 9, "time": None, "simulated": False}
    trials = [Trial(**header, id="a", test="tug", missing=[], segments=[], measures=each) for each in (first, second)]
    mean, found = compare(trials, *arguments)
    assert mean.beyond_noise is None
    return found


def test_the_shipped_changes_cover_the_headlines_and_credit_their_data():
    changes = load_changes()
    for key in (
        "tug.duration_s",
        "walk.speed_mps",
        "walk.cadence_spm",
        "turn.mean_rate_dps",
        "sit_to_stand.duration_s",
    ):
        change = changes.find(key)
        assert change.relative_pct == pytest.approx(100 * change.absolute / change.mean, rel=0.01)
        assert "CC BY 4.0" in changes.sources[change.source]
    assert changes.interval == "within_session"


@pytest.mark.parametrize(
    ("first", "second", "beyond"), [(5, 5.9, False), (6.1, 5, True), (30, 32, False), (30, 34, True)]
)
def test_a_change_must_pass_both_the_absolute_and_the_relative_limit(tmp_path, first, second, beyond):
    changes = load_changes(saved(tmp_path, TUG, TUG | {"key": "walk.speed_mps"}, encoding="utf-16"))
    found = difference({"duration_s": first, "speed_mps": 1, "steps": 1}, {"duration_s": second, "steps": 9}, changes)
    assert found.beyond_noise == {"duration_s": beyond}
    assert summary(found).endswith("time" if beyond else "none")


def test_the_wearers_placement_is_preferred(tmp_path):
    changes = load_changes(
        saved(tmp_path, TUG | {"placement": "pocket"}, TUG | {"placement": "lower_back", "absolute": 5})
    )
    judged = [difference({"duration_s": 8}, {"duration_s": 11}, changes, at) for at in ("pocket", "lower_back", None)]
    assert [each.beyond_noise["duration_s"] for each in judged] == [True, False, True]


@pytest.mark.parametrize(
    ("changes", "more", "message"),
    [
        ([TUG], {"version": 2}, "upgrade Kinegate"),
        ([TUG | {"absolute": -1}], {}, "changes.0.absolute"),
        ([TUG | {"absolute": float("nan")}], {}, "changes.0.absolute"),
        ([TUG | {"relative": 3}], {}, "changes.0.relative"),
        ([TUG | {"source": "x"}], {}, "not in sources"),
        ([TUG, TUG], {}, "given twice"),
    ],
)
def test_a_faulty_file_is_refused_with_its_fault(tmp_path, changes, more, message):
    with pytest.raises(KinegateError, match=message):
        load_changes(saved(tmp_path, *changes, **more))


@pytest.mark.parametrize("text", ["", "[]", "[" * 100_000, None], ids=range(4))
def test_what_is_no_such_file_is_refused_by_name(tmp_path, text):
    if text is not None:
        (tmp_path / "odd.json").write_text(text)
    with pytest.raises(KinegateError, match=r"odd\.json"):
        load_changes(tmp_path / "odd.json")
