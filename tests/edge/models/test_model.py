import json
import shutil
import subprocess
import sys
from hashlib import sha256

import numpy as np
import pytest
from skl2onnx import to_onnx
from sklearn.linear_model import LinearRegression

from edge.models.model import MAX_ONNX_MB, SHIPPED, load_model
from protocols import KinegateError


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SHIPPED / "freeze", tmp_path / "mine")


def edit(folder, **fields):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def replace_graph(folder, onnx):
    (folder / "model.onnx").write_bytes(onnx)
    edit(folder, sha256=sha256(onnx).hexdigest())


def assert_refused(folder, cause):
    with pytest.raises(KinegateError, match=cause) as refusal:
        load_model(str(folder))
    assert str(folder) in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_copy_of_a_model_loads_from_its_folder(folder, encoding):
    (folder / "manifest.json").write_text((folder / "manifest.json").read_text(), encoding)
    assert load_model(str(folder)).manifest == load_model("freeze").manifest


def test_the_shipped_card_carries_its_terms_and_its_notice():
    card = " ".join((SHIPPED / "freeze" / "card.md").read_text().split())
    assert all(words in card for words in ("Salomon et al.", "CC BY 4.0", "not a medical device"))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 2, "new": 1}, "version 2.*upgrade"),
        ({"catalogue_version": 99}, "version 99 of the features"),
        ({"features": ["acc_v.nonsense"]}, "no feature 'acc_v.nonsense'"),
        ({"features": ["gyr_yaw.rms"]}, "no feature 'gyr_yaw.rms'"),
        ({"features": ["acc_v.rms"]}, "cannot score its 1 features"),
        ({"window_s": 2}, "window is 2 s"),
        ({"threshold": 7}, "threshold"),
        ({"task": "tremor"}, "task"),
        ({"new\nline": 1}, "new"),
    ],
)
def test_a_mismatched_manifest_is_refused(folder, fields, cause):
    edit(folder, **fields)
    assert_refused(folder, cause)


@pytest.mark.parametrize("content", [b"", b"[]", b"{", b"\xff\x00\xfe", b"[" * 100_000], ids=range(5))
def test_a_corrupt_manifest_is_refused(folder, content):
    (folder / "manifest.json").write_bytes(content)
    assert_refused(folder, "manifest.json is")


def test_one_flipped_bit_is_refused(folder):
    onnx = bytearray((folder / "model.onnx").read_bytes())
    onnx[len(onnx) // 2] ^= 1
    (folder / "model.onnx").write_bytes(onnx)
    assert_refused(folder, "damaged")


def test_a_file_that_is_not_onnx_is_refused_quietly(folder, capfd):
    replace_graph(folder, b"not a graph")
    assert_refused(folder, "cannot score")
    assert capfd.readouterr() == ("", "")


def test_a_graph_that_gives_no_probabilities_is_refused(folder):
    rows = np.eye(len(load_model("freeze").manifest.features), dtype=np.float32)
    replace_graph(folder, to_onnx(LinearRegression().fit(rows, rows[0]), rows[:1]).SerializeToString())
    assert_refused(folder, "probabilities of two classes")


def test_an_oversized_graph_is_refused(folder):
    with (folder / "model.onnx").open("r+b") as file:
        file.truncate((MAX_ONNX_MB << 20) + 1)
    assert_refused(folder, "over the limit")


def test_what_is_missing_is_named(folder):
    (folder / "model.onnx").unlink()
    assert_refused(folder, "model.onnx is missing")
    assert_refused(folder / "frieze", "no such folder.*freeze")


@pytest.mark.parametrize("module", ["edge.models", "trainer"])
def test_telemetry_is_off_before_onnxruntime_loads(module, monkeypatch):
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    script = f"import os, sys, {module}; print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1 False\n"
