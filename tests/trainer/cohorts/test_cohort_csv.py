import os
import shutil

import numpy as np
import pytest

import edge
from edge.models.model import load_model
from edge.models.needs import is_computable
from edge.models.trial_features import trial_features
from protocols.errors import KinegateError
from protocols.manifest import TrialDomain
from tests.rigs.streams import recording
from trainer.cohorts import measure
from trainer.cohorts.load import load_table
from trainer.cohorts.sheet import column_name
from trainer.studies.plan import Plan
from trainer.studies.recipe import evaluate

HEADER = "person,file,placement,test,trial,diagnosis,age,sex,height_cm,bmi,updrs,stopwatch_s"


@pytest.fixture(scope="module")
def walks(public_set, tmp_path_factory):
    """Real walks as 0.csv to 11.csv, and one cut off before its turn."""
    folder = tmp_path_factory.mktemp("walks")
    header = "time_s,gyr_x_dps,gyr_y_dps,gyr_z_dps"
    paths = sorted(public_set("voisard").glob("data/neuro/PD/*/*_2/*.txt"))[:12]
    for index, path in enumerate(paths):
        rows = np.loadtxt(path, skiprows=1) * [0.01, *[np.degrees(1)] * 3]
        np.savetxt(folder / f"{index}.csv", rows, "%.4f", ",", header=header, comments="")
    np.savetxt(folder / "short.csv", rows[:400], "%.4f", ",", header=header, comments="")
    return folder


@pytest.fixture
def load(walks, tmp_path):
    shutil.copytree(walks, tmp_path / "walks")

    def load(rows, outcome=None, header=HEADER, jobs=1, for_training=False, **options):
        (tmp_path / "cohort.csv").write_text("\n".join([header, *rows]))
        return load_table(tmp_path / "cohort.csv", outcome, jobs=jobs, for_training=for_training, **options)

    return load


def row(person, file, trial=1, diagnosis="PD", rest="70,F,165,22,30,12.5"):
    return f"{person},walks/{file}.csv,lower_back,walk_u_turn,{trial},{diagnosis},{rest}"


def test_features_are_the_gateways_own_with_trials_in_their_order(load, walks):
    table = load([row("a", 1, 2), row("A", 0, 1, "", ",,,,,11").replace("/", "\\"), row("b", 2, 1, "HC")])
    trials = [
        list(edge.analyze(walks / name, "lower_back", test="walk_u_turn", height_m=1.65, with_features=True))[-1]
        for name in ("0.csv", "1.csv")
    ]
    expected = trial_features({"walk_u_turn": trials}) | {"person.age": 70, "person.sex": 0, "person.height_m": 1.65}
    assert table.features.loc[0].to_dict() == pytest.approx(expected, rel=0, abs=0, nan_ok=True)
    assert all(is_computable(name) and column_name(name) == name for name in table.features)
    assert (table.about["person"].tolist(), table.labels.tolist()) == (["a", "b"], [1, 0])
    assert (table.placement, table.sensors, table.lowest_rate_hz) == ("lower_back", ("gyroscope",), 100)
    assert (table.severity, table.simulated, table.notes) == ("updrs", False, [])


def test_an_outcome_that_varies_gives_a_row_for_each_condition(load):
    header = HEADER.replace("diagnosis", "medication")
    table = load([row("a", 0, 1, "on"), row("a", 1, 1, "off", "70,F,165,22,45,13")], header=header)
    assert table.classes == ("off", "on")
    assert (table.labels.tolist(), table.about["updrs"].tolist()) == ([0, 1], [45, 30])


def test_every_problem_is_listed_before_any_recording_is_measured(load, tmp_path, kinegate_home):
    (tmp_path / "walks/notes.csv").write_text("not a recording")
    rows = [
        row("a", 0),
        row("a", 1, 2, "HC", "75,M,165,22,30,1"),
        row("a", 2, 1, rest="70,F,165,22,31,1"),
        row("b", "gone"),
        row("c", 0),
        row("d", 3, "first").replace("walk_u_turn", "jump"),
        row("e", 4, rest="70,F,1.65,22,bad,1").replace("lower_back", "ankle"),
        row("f", "notes").replace("lower_back", "pocket"),
    ]
    with pytest.raises(KinegateError) as raised:
        load(rows, for_training=True)
    for words in (
        "line 3: diagnosis of 'a' is 'HC', but 'PD' on line 2",
        "line 3: age of 'a' is 75",
        "line 3: sex of 'a' is male",
        "line 4: trial 1 of walk_u_turn by 'a' is on line 2 too",
        "line 4: updrs of 'a' is 31",
        "line 5: there is no file 'walks/gone.csv'",
        "line 6: 'walks/0.csv' is on line 2 too",
        "line 7: test is 'jump'",
        "line 7: trial is 'first'",
        "line 8: placement is 'ankle'",
        "line 8: '1.65' in column height_cm",
        "line 8: 'bad' in column updrs",
        "notes.csv is in an unknown format",
        "one placement",
        "class 'HC' of diagnosis has 1 person",
    ):
        assert words in str(raised.value)
    assert not kinegate_home.exists()


def test_a_named_severity_column_is_checked_before_any_recording_is_measured(load, kinegate_home):
    rows = [row("a", 0), row("a", 1, 2, rest="70,F,165,22,30,14")]
    with pytest.raises(KinegateError, match="no severity column 'stage'"):
        load(rows, severity="stage")
    with pytest.raises(KinegateError, match="line 3: stopwatch_s of 'a' is 14"):
        load(rows, severity="Stopwatch (s)")
    assert not kinegate_home.exists()
    assert load(rows[:1], severity="Stopwatch (s)").severity == "stopwatch_s"


def test_nobody_and_nothing_is_dropped_without_a_note(load):
    table = load([row("a", 0), row("a", 1, 2), row("a", 2, 3), row("b", "short"), row("c", 3, 1, "")])
    assert table.about["person"].tolist() == ["a"]
    notes = "\n".join(table.notes)
    for words in ("no value for diagnosis: c.", "two trials: 2.csv", "b: walks/short.csv is left", "b is left out"):
        assert words in notes


def test_too_few_after_segmentation_is_an_error_that_names_them(load):
    rows = [row(f"p{i}", i or "short", 1, "PD" if i % 2 else "HC") for i in range(10)]
    with pytest.raises(KinegateError, match=r"(?s)after segmentation, class 'HC' .* has 4 people.*p0 is left out"):
        load(rows, for_training=True)


def test_only_what_changed_is_measured_again(load, tmp_path, kinegate_home, monkeypatch):
    ran, run = [], measure._run
    monkeypatch.setattr(measure, "_run", lambda recording: ran.append(recording.path.stem) or run(recording))

    def measured(rows):
        ran.clear()
        return load(rows).features, ran.copy()

    rows = [row("a", 0), row("b", 1)]
    first, _ = measured(rows)
    (tmp_path / "walks/1.csv").rename(tmp_path / "walks/moved.csv")
    rows[1] = row("b", "moved")
    again, names = measured(rows)
    assert again.equals(first)
    assert names == []
    shutil.copy(tmp_path / "walks/2.csv", tmp_path / "walks/0.csv")
    assert measured(rows)[1] == ["0"]
    assert measured([rows[0], rows[1].replace("165", "180")])[1] == ["moved"]
    for entry in kinegate_home.glob("features-v1/*"):
        entry.write_text(entry.read_text()[:100])
    assert measured(rows)[1] == ["0", "moved"]
    monkeypatch.setattr(measure, "pipeline_digest", lambda: "another release")
    assert measured(rows)[1] == ["0", "moved"]


def test_a_model_meets_the_entries_of_its_training_and_unused_ones_go(load, kinegate_home, monkeypatch):
    rows = [row("a", 0), row("b", 1)]
    trained = load(rows)
    load([row("a", 2), row("b", 1)])
    for entry in kinegate_home.glob("features-v1/*"):
        os.utime(entry, (0, 0))
    monkeypatch.setattr(measure, "_run", lambda recording: pytest.fail(f"{recording.path} was measured again"))
    domain = TrialDomain(sensors=trained.sensors, ranges=())
    assert trained.sensors == ("gyroscope",)
    assert load(rows, only=domain.sensors, domain=domain).features.equals(trained.features)
    assert len(list(kinegate_home.glob("features-v1/*"))) == 2
    with pytest.raises(pytest.fail.Exception, match="measured again"):
        load(rows, only=("accelerometer",))


def test_two_processes_give_what_one_does(load, kinegate_home):
    rows = [row("a", 0), row("b", 1)]
    alone = load(rows).features
    shutil.rmtree(kinegate_home)
    assert load(rows, jobs=2).features.equals(alone)


def test_a_state_folder_that_cannot_be_made_is_named(load, kinegate_home):
    kinegate_home.write_text("a file")
    with pytest.raises(KinegateError, match="KINEGATE_HOME"):
        load([row("a", 0)])


def test_a_sensor_that_a_model_never_saw_is_left_out(load, tmp_path):
    readings = recording("ipol", "1-1")
    rows = np.column_stack((readings.time_s, readings.values))
    names = ["time_s", *(f"acc_{axis}_mps2" for axis in "xyz"), *(f"gyr_{axis}_dps" for axis in "xyz")]
    for name, columns in (("both", range(7)), ("gyr", (0, 4, 5, 6))):
        header = ",".join(names[column] for column in columns)
        np.savetxt(tmp_path / "walks" / f"{name}.csv", rows[:, columns], "%.4f", ",", header=header, comments="")
    expected = load([row("a", "gyr")]).features
    assert not load([row("a", "both")]).features.equals(expected)
    assert load([row("a", "both")], only=("gyroscope",)).features.equals(expected)


def test_evaluate_abstains_on_the_trials_that_a_gateway_would_and_on_no_others(walks, tmp_path):
    model = load_model("walk-pd")
    header, *lines = (walks / "1.csv").read_text().splitlines()
    recordings = {
        "sound": lines,
        "slow": lines[::2],
        "holed": [line for index, line in enumerate(lines) if index % 100 >= 10],
        "short": lines[:400],
    }
    for name, kept in recordings.items():
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *kept]))

    def evaluated(*names):
        rows = [f"{name},{name}.csv,lower_back,walk_u_turn,parkinsons" for name in names]
        (tmp_path / "cohort.csv").write_text("\n".join(["person,file,placement,test,parkinsons", *rows]))
        return evaluate(model, tmp_path / "cohort.csv", Plan(study="diagnosis"), jobs=1)

    def gateways_reason(name):
        events = edge.analyze(tmp_path / f"{name}.csv", "lower_back", test="walk_u_turn", models=[model])
        return next(event.abstained for event in events if event.type == "score")

    figures = evaluated(*recordings)
    reasons = {each["person"]: each["reason"] for each in figures["abstentions"]}
    assert (figures["people"], figures["abstained"]) == (1, 3)
    assert reasons["slow"] == gateways_reason("slow") == "it needs 100 readings a second, and there were 50"
    assert reasons["holed"] == gateways_reason("holed")
    assert "readings were lost" in reasons["holed"]
    assert "does not fit walk_u_turn" in reasons["short"]
    assert evaluated("slow")["abstentions"] == [{"person": "slow", "reason": reasons["slow"]}]


def test_columns_say_how_to_read_a_folder_and_the_cache_follows_both(load, walks, tmp_path):
    def bare(index):
        rows = np.loadtxt(walks / f"{index}.csv", delimiter=",", skiprows=1)
        np.savetxt(tmp_path / "bare" / "gyro.txt", rows[:, 1:], "%.4f", ",")

    def features(file, cells):
        rows = [f"a,{file},lower_back,walk_u_turn,PD,{cells}", "b,walks/2.csv,lower_back,walk_u_turn,HC,,,"]
        return load(rows, header="person,file,placement,test,diagnosis,Columns,gyr-unit,rate").features.loc[0].to_dict()

    (tmp_path / "bare").mkdir()
    for index in (0, 1):
        bare(index)
        expected = pytest.approx(features(f"walks/{index}.csv", ",,"), rel=1e-3, abs=1e-6, nan_ok=True)
        assert features("bare", '"gyr_x,gyr_y,gyr_z",deg/s,100') == expected
    assert features("bare", '"gyr_x,gyr_y,gyr_z",deg/s,95') != expected
    with pytest.raises(KinegateError, match='line 2: the cohort\'s column gyr_unit "furlongs" is not known'):
        features("bare", ",furlongs,100")
