import numpy as np
import pytest

from protocols import KinegateError
from trainer.cohorts import everyday
from trainer.cohorts.everyday import ABSENT, read_everyday

INDEX = """name,person,activity,kind,placement,rate_hz
a,p1,mixed,day,lower_back,12.5
b,p2,sit,no_steps,wrist,50
""".replace(",", "\t")
STORED = np.array([[200, 0, -1960, *[ABSENT] * 3, 6], [*[ABSENT] * 6, 0], [0, 0, 0, 16, 0, -8, 1]], np.int16).T


def write(folder, index=INDEX, stored=STORED, encoding="utf-8"):
    (folder / "index.tsv").write_text(index, encoding)
    np.save(folder / "a.npy", stored)
    return folder


@pytest.mark.parametrize(
    ("index", "encoding"),
    [(INDEX, "utf-8"), ("Title\n\n" + INDEX.replace("\t", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16")],
)
def test_a_set_reads_the_same_however_it_was_saved(tmp_path, index, encoding):
    (recording,) = read_everyday(write(tmp_path, index, encoding=encoding))
    readings, labels = recording.read()
    assert (recording.person, readings.time_s.tolist(), labels.tolist()) == ("p1", [0, 0.16], [6, 1])
    np.testing.assert_array_equal(readings.values, [[1, 0, -9.8, *[np.nan] * 3], [0, 0, 0, 1, 0, -0.5]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("12.5", "n/a", "the rate_hz of 'a' is 'n/a'"),
        ("12.5", "0", "from 5 to 1000"),
        ("p1", "", "'a' has no person"),
        ("p2", "P1", "both 'p1' and 'P1'"),
        ("b\tp2", "a\tp2", "lists 'a' twice"),
        ("a\tp1", "c\tp1", "there is no .*c.npy"),
        ("lower_back", "lumbar", "the placement of 'a' is 'lumbar'"),
        ("person", "who", "column named person"),
        (INDEX.partition("\n")[2], "", "names no recording"),
    ],
)
def test_a_fault_in_the_index_is_named(tmp_path, old, new, cause):
    with pytest.raises(KinegateError, match=cause):
        read_everyday(write(tmp_path, INDEX.replace(old, new)))


@pytest.mark.parametrize(
    ("stored", "cause"),
    [(STORED.T, "shape"), (STORED.astype(float), "int16"), (STORED.astype(object), "cannot be read")],
)
def test_a_wrong_array_is_refused(tmp_path, stored, cause):
    with pytest.raises(KinegateError, match=cause):
        read_everyday(write(tmp_path, stored=stored))[0].read()


def test_a_recording_over_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(everyday, "MAX_RECORDING_MB", 1)
    with pytest.raises(KinegateError, match="over the limit of 1 MB"):
        read_everyday(write(tmp_path, stored=np.zeros((7, 80_000), np.int16)))[0].read()
