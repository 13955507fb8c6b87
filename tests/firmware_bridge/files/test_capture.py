import numpy as np
import pytest

from firmware_bridge.files import read_file
from firmware_bridge.files.capture import write_capture
from firmware_bridge.sensors import CODECS
from firmware_bridge.sensors.movesense import encode
from protocols.errors import KinegateError

UUID = CODECS["movesense"].notify_uuids[0]
VALUES = np.random.default_rng(0).normal(size=(80, 6)).astype(np.float32)


@pytest.fixture
def capture(tmp_path):
    sent = [(UUID, part, 5 + i / 104) for i in range(0, 80, 8) for part in encode(i / 104, VALUES[i : i + 8])]
    write_capture(tmp_path / "bug.jsonl", "movesense", 1.7e9, sent)
    return tmp_path / "bug.jsonl"


@pytest.mark.parametrize(("encoding", "line_end"), [("ascii", "\n"), ("utf-8-sig", "\r\n\r\n"), ("utf-16", "\r")])
def test_it_reads_as_people_save_it_up_to_a_cut(capture, encoding, line_end):
    capture.write_bytes(capture.read_text()[:-20].replace("\n", line_end).encode(encoding))
    parts = list(read_file(capture))
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), VALUES[:72])
    assert parts[0].zero_unix_s == pytest.approx(1.7e9 + 5, abs=0.2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2 capture.*upgrade"),
        ('"version": 1', '"version": null', "first line is damaged"),
        ('"movesense"', '"other"', "no codec"),
        ("[5.0,", "[NaN,", "line 2 is not a notification"),
        ("[5.0,", "[5.0," + " " * 20_000, "line 2 is over"),
        ('"0263', '"0763', "codec finds no readings"),
    ],
    ids=lambda text: text[:20],
)
def test_damage_is_named(capture, old, new, message):
    capture.write_text(capture.read_text().replace(old, new))
    with pytest.raises(KinegateError, match=message):
        list(read_file(capture))


def test_it_never_replaces_a_file(capture):
    with pytest.raises(KinegateError, match="exists"):
        write_capture(capture, "dot", 0.0, [])
