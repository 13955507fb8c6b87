"""A flag or a file that reading leaves unused is named, once."""

import subprocess
import sys

import pytest

from firmware_bridge.files import ReadOptions, read_file


@pytest.fixture
def export(tmp_path):
    folder = tmp_path / "export"
    folder.mkdir()
    rows = "".join(f"{count / 50},1,2,9\n" for count in range(100))
    for name, column in (("Accelerometer", "Acceleration {} (m/s^2)"), ("Gyroscope", "Gyroscope {} (rad/s)")):
        header = ",".join(f'"{cell}"' for cell in ["Time (s)", *map(column.format, "xyz")])
        (folder / f"{name}.csv").write_text(f"{header}\n{rows}")
    return folder


def test_a_flag_that_the_format_overrules_is_named(export, caplog):
    list(read_file(export))
    assert not caplog.text
    list(read_file(export, ReadOptions(acc_unit="g", rate_hz=100)))
    assert "despite --acc-unit, --rate" in caplog.text


@pytest.mark.parametrize(("given", "other"), [("Accelerometer", "Gyroscope"), ("Gyroscope", "Accelerometer")])
def test_one_file_of_an_export_names_the_other(export, given, other, caplog):
    list(read_file(export / f"{given}.csv"))
    assert f"without {other}.csv" in caplog.text
    caplog.clear()
    (export / f"{other}.csv").unlink()
    list(read_file(export / f"{given}.csv"))
    assert not caplog.text


def test_a_choice_of_sensor_where_there_is_only_one_is_named(export, caplog):
    list(read_file(export, ReadOptions(sensor="left")))
    assert "holds one sensor, which is read despite --sensor" in caplog.text


@pytest.mark.parametrize("devices", [["left"], ["left", "right"]])
def test_a_choice_of_sensor_that_is_used_gives_no_warning(tmp_path, devices, caplog):
    rows = "".join(f"{count / 50},{device},0,0,9.8\n" for count in range(50) for device in devices)
    (path := tmp_path / "belts.csv").write_text(f"time_s,device,acc_x_mps2,acc_y_mps2,acc_z_mps2\n{rows}")
    assert sum(len(part.time_s) for part in read_file(path, ReadOptions(sensor="left"))) == 50
    assert not caplog.text


def test_convert_warns_once(export, tmp_path):
    command = ["-c", "from edge.cli import main; main()", "convert", export, tmp_path / "out.csv", "--acc-unit", "g"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
    assert done.stderr.count("despite --acc-unit") == 1


def test_a_flag_that_agrees_with_a_plain_csv_gives_no_warning(tmp_path, caplog):
    path = tmp_path / "plain.csv"
    path.write_text("time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2\n0,0,0,9.8\n0.01,0,0,9.8\n")
    list(read_file(path, ReadOptions(acc_unit="m/s2")))
    assert not caplog.text
