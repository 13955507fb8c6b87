"""On a copy that cannot hold a cache: a file is where each `__pycache__` would be, which stops root too."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edge

KERNEL = """
from numba import njit
from protocols.samples import RATE_HZ

@njit(cache=True)
def rate_hz():
    return RATE_HZ
"""
CHILD = """
from edge.pipeline.compiling import naming_each_kernel
from edge.quality.probe import rate_hz

with naming_each_kernel():
    rate_hz()
"""
START = """
from edge.cli.process import set_up_numba
set_up_numba()
from edge.pipeline.compiling import ChildCompiler, from_cache_only, NotCached
from edge.pipeline.kernel_cache import discard_stale_kernels
discard_stale_kernels()
from edge.quality.probe import rate_hz

try:
    with from_cache_only():
        rate_hz()
except NotCached:
    ChildCompiler("edge.child", []).run(print)
with from_cache_only():
    print(rate_hz())
"""
COMPILING = "(compiling kernel 1: edge.quality.probe.rate_hz)\n"


@pytest.fixture
def install(tmp_path):
    root = tmp_path / "install"
    for name in ("edge", "firmware_bridge", "protocols"):
        source = Path(edge.__file__).parents[1] / name
        shutil.copytree(source, root / name, ignore=shutil.ignore_patterns("__pycache__", "shipped"))
    for package in list(root.rglob("__init__.py")):
        package.with_name("__pycache__").touch(0o400)
    (root / "edge/quality/probe.py").write_text(KERNEL)
    (root / "edge/child.py").write_text(CHILD)
    return root


def python(install, script, user_cache):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": str(install), "XDG_CACHE_HOME": str(user_cache)}
    return subprocess.run([sys.executable, "-P", "-c", script], env=env, capture_output=True, text=True, check=False)


def test_kernels_are_compiled_once_and_again_after_an_upgrade(install, tmp_path):
    starts = [python(install, START, tmp_path / "cache") for _ in range(2)]
    shared = install / "protocols/samples.py"
    shared.write_text(shared.read_text().replace("RATE_HZ = 100\n", "RATE_HZ = 200\n"))
    starts.append(python(install, START, tmp_path / "cache"))
    assert [each.stdout + each.stderr for each in starts] == [f"{COMPILING}100\n", "100\n", f"{COMPILING}200\n"]


def test_a_user_with_no_cache_folder_keeps_kernels_in_the_state_folder(install, tmp_path, kinegate_home):
    (tmp_path / "no-folder").touch()
    done = python(install, START, tmp_path / "no-folder")
    assert done.stdout + done.stderr == f"{COMPILING}100\n"
    assert list(kinegate_home.glob("kernels/*/probe.*.nbi"))


def test_with_nowhere_to_write_the_error_says_what_to_do(install, kinegate_home):
    kinegate_home.touch()
    done = python(install, "import sys; sys.argv[1:] = ['demo']; from edge.cli import main; main()", kinegate_home)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "set NUMBA_CACHE_DIR" in done.stderr
