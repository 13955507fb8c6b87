import numpy as np
import pytest

from protocols import KinegateError
from trainer.cohorts.tdcsfog import read_tdcsfog
from trainer.studies.freeze.fit import DOMAIN, FEATURES
from trainer.studies.freeze.table import window_table

INDEX, PEOPLE, RECORDING = "tdcsfog_metadata.csv", "subjects.csv", "train/tdcsfog/r1.csv"
FILES = {
    INDEX: "Id,Subject,Visit\nr1,ann,1\n",
    PEOPLE: "Subject,Age,Sex\nann,67.5,F\n",
    RECORDING: "Time,AccV,AccML,AccAP,StartHesitation,Turn,Walking\n0,-9.5,0.5,1.25,0,0,0\n1,-9.5,0.5,1.5,0,1,0\n",
}


def write(folder, files, encoding="utf-8"):
    (folder / "train/tdcsfog").mkdir(parents=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding)
    return folder


@pytest.mark.parametrize(
    ("resave", "encoding"),
    [
        (str, "utf-8"),
        (lambda text: text.replace("\n", "\n,,,,,,\n"), "utf-8"),
        (str.upper, "utf-16"),
        (lambda text: "Title\n\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n\r\n"), "utf-8-sig"),
    ],
)
def test_the_set_reads_the_same_however_it_was_saved(tmp_path, resave, encoding):
    (recording,), notes = read_tdcsfog(write(tmp_path, {name: resave(text) for name, text in FILES.items()}, encoding))
    readings, frozen = recording.read()
    assert (recording.person, recording.age_years, recording.male, notes) == ("ann", 67.5, 0, [])
    assert (readings.time_s[1], readings.values[1, :3].tolist()) == (1 / 128, [-9.5, 0.5, 1.5])
    assert frozen.tolist() == [False, True]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (INDEX, "r1,", "r2,", "no subject for 1 recordings, such as r1.csv"),
        (INDEX, "1\n", "1\nr1,bob,1\n", "two subjects"),
        (INDEX, "Subject", "Who", "column named subject"),
        (PEOPLE, "67.5", "old", "age 'old'"),
        (RECORDING, "1.25", "n/a", "line 2"),
        (RECORDING, "0,1,0", "0,7,0", "0 or 1"),
        (RECORDING, "Time", "Time", "Too short for one window: r1.csv"),
    ],
)
def test_a_fault_is_named(tmp_path, name, old, new, cause):
    folder = write(tmp_path, FILES | {name: FILES[name].replace(old, new)})
    with pytest.raises(KinegateError, match=cause):
        window_table(read_tdcsfog(folder)[0], FEATURES, DOMAIN)


def test_nothing_is_dropped_without_a_note(tmp_path):
    shaking = "".join(f"{i},{-9.8 + np.sin(i)},0,0,0,0,0\n" for i in range(1000))
    long = FILES[RECORDING].splitlines(keepends=True)[0] + shaking
    more = {INDEX: FILES[INDEX] + "r2,bob,1\nr3,cy,1\n", "train/tdcsfog/r2.csv": long}
    recordings, notes = read_tdcsfog(write(tmp_path, FILES | more))
    table = window_table(recordings, FEATURES, DOMAIN)
    assert ["r3" in note for note in notes] == ["r1.csv" in note for note in table.notes()] == [True]
    assert (table.frozen.sum(), table.unfrozen.sum()) == (1, 1001)
