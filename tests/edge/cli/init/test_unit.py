import os
import shutil
import subprocess

import pytest

from edge.cli.commands import app
from edge.cli.init.unit import unit_text
from protocols.errors import KinegateError

INIT = ["init", "--address", "0C:8C:DC:00:00:01", "--make", "movesense", "--placement", "lower_back"]


def verify(unit):
    """Its complaints. An unknown key or a bad value is one, though it leaves the exit status at 0."""
    program = shutil.which("systemd-analyze") or pytest.skip("apt-get install systemd")
    done = subprocess.run([program, "verify", "--man=no", unit], capture_output=True, text=True, check=False)
    return done.returncode, [line for line in (done.stdout + done.stderr).splitlines() if "kinegate.service" in line]


@pytest.mark.parametrize("name", ["plain", 'José\'s 100% "own" $HOME\\'])
def test_init_writes_a_unit_that_systemd_accepts(name, tmp_path, monkeypatch):
    monkeypatch.setenv("KINEGATE_HOME", str(tmp_path / name))
    app(INIT, standalone_mode=False)
    unit = tmp_path / "kinegate.service"
    shutil.copy(tmp_path / name / unit.name, unit)
    assert verify(unit) == (0, [])
    unit.write_text(unit.read_text().replace("WatchdogSec", "WatchcatSec"))
    assert verify(unit)[1]


def test_the_unit_alone_is_written_for_an_existing_config_and_never_runs_as_root(kinegate_home, monkeypatch):
    with pytest.raises(KinegateError, match="there is no config"):
        app(["init", "--unit"], standalone_mode=False)
    app(INIT, standalone_mode=False)
    before = (kinegate_home / "config.toml").stat().st_mtime_ns
    (kinegate_home / "kinegate.service").unlink()
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    app(["init", "--unit"], standalone_mode=False)
    assert "\nUser=kinegate\n" in (kinegate_home / "kinegate.service").read_text()
    assert (kinegate_home / "config.toml").stat().st_mtime_ns == before


def test_a_path_cannot_add_a_line_to_the_unit(tmp_path):
    with pytest.raises(KinegateError, match="control characters"):
        unit_text(tmp_path / "config.toml", tmp_path / "a\nUser=root")
