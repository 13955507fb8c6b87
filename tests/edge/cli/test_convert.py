import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import edge
from edge.cli.commands import app
from firmware_bridge import ReadOptions
from firmware_bridge.files import read_file
from protocols.errors import KinegateError
from tests.rigs.recordings import cases

HEADER = "time_s,gyr_x_dps,gyr_y_dps,gyr_z_dps\n"
ROWS = "".join(f"{5 + n / 50},{n},{'' if n == 3 else 2},-3\n" for n in range(100))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def rows(path):
    table = np.vstack([np.column_stack((part.time_s, part.values)) for part in read_file(path)])
    table[:, 0] -= table[0, 0]
    return table


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.csv").write_text(HEADER + ROWS)
    return tmp_path / "in.csv"


@pytest.mark.parametrize("flags", [(), ("--bids",)])
def test_a_real_export_reads_back_equal(public_set, tmp_path, flags):
    export = public_set("exports") / "phyphox-1"
    assert run("convert", export, tmp_path / "out", *flags).exit_code == 0
    np.testing.assert_allclose(rows(tmp_path / "out"), rows(export), rtol=0, atol=1e-6)


def test_the_csv_starts_at_zero_omits_an_absent_sensor_and_needs_no_numba(source, tmp_path):
    script = "import sys; sys.modules['numba'] = sys.modules['aiohttp'] = None; from edge.cli import main; main()"
    subprocess.run([sys.executable, "-c", script, "convert", source, tmp_path / "out.csv"], check=True)
    start = HEADER + "0,0,2,-3\n0.02,1,2,-3\n0.04,2,2,-3\n0.06,3,,-3\n"
    assert (tmp_path / "out.csv").read_text().startswith(start)


def test_bids_has_what_the_specification_requires_and_replaces_nothing(source, tmp_path):
    root = tmp_path / "study"
    command = ("convert", source, root, "--bids", "--subject", "07", "--task", "tug", "--session", "a", "--run")
    assert [run(*command, number).exit_code for number in (1, 2)] == [0, 0]
    stem = "sub-07/ses-a/motion/sub-07_ses-a_task-tug_tracksys-imu_run-2"
    assert {"Name", "BIDSVersion"} <= json.loads((root / "dataset_description.json").read_text()).keys()
    sidecar = json.loads((root / f"{stem}_motion.json").read_text())
    assert (sidecar["TaskName"], sidecar["SamplingFrequency"], sidecar["ACCELChannelCount"]) == ("tug", 50, 0)
    assert (root / f"{stem}_channels.tsv").read_text().splitlines()[:3] == [
        "name\tcomponent\ttype\ttracked_point\tunits",
        "latency\tn/a\tLATENCY\tn/a\ts",
        "imu_GYRO_x\tx\tGYRO\timu\trad/s",
    ]
    assert (root / f"{stem}_motion.tsv").read_text().splitlines()[3].split("\t")[::2] == ["0.060000", "n/a"]
    for arguments, cause in (
        ((*command, 2), "exists"),
        ((*command, 3, "--subject", "../x"), "not a BIDS label"),
        (("convert", source, tmp_path, "--bids"), "not a BIDS dataset"),
    ):
        with pytest.raises(KinegateError, match=cause):
            run(*arguments)


def test_no_recording_is_overwritten(source, public_set, tmp_path):
    (tmp_path / "link.csv").symlink_to(source)
    export = shutil.copytree(public_set("exports") / "phyphox-1", tmp_path / "export")
    for file, out in ((source, source), (source, tmp_path / "link.csv"), (export, export / "Gyroscope.csv")):
        with pytest.raises(KinegateError, match="is the recording"):
            run("convert", file, out)
    assert run("convert", source, export / "Gyroscope.csv").exit_code == 2
    assert source.read_text() == HEADER + ROWS


def test_a_late_bad_line_leaves_the_earlier_output_and_nothing_else(tmp_path):
    good = "".join(f"{n / 100},1,2,3,4,5,6\n" for n in range(50_000))
    header = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2," + HEADER.removeprefix("time_s,")
    (tmp_path / "in.csv").write_text(header + good + "500,oops,2,3,4,5,6\n501,1,2,3,4,5,6\n")
    (tmp_path / "out.csv").write_text("earlier")
    for out in (["out.csv"], ["study", "--bids"]):
        with pytest.raises(KinegateError, match="oops"):
            run("convert", tmp_path / "in.csv", tmp_path / out[0], *out[1:])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_flags_say_what_a_bare_table_does_not(tmp_path):
    case = cases("gwalk")[1]
    bare, plain = tmp_path / "bare.txt", tmp_path / "plain.csv"
    np.savetxt(bare, np.hstack((np.radians(case.gyr_dps), case.acc_mps2 / 9.80665)), delimiter=",")
    columns = "gyr_x,gyr_y,gyr_z,acc_x,acc_y,acc_z"
    flags = ("--columns", columns, "--acc-unit", "g", "--gyr-unit", "rad/s", "--rate", 100)
    run("convert", bare, plain, *flags)
    np.testing.assert_allclose(rows(plain)[:, 1:], np.hstack((case.acc_mps2, case.gyr_dps)), atol=1e-8)
    options = ReadOptions(columns=columns, acc_unit="g", gyr_unit="rad/s", rate_hz=100)
    events = edge.analyze(bare, "lower_back", read_options=options)
    printed = run("analyze", bare, "--placement", "lower_back", "--json", *flags).stdout.splitlines()
    assert [json.loads(line)["type"] for line in printed] == (types := [event.type for event in events])
    assert "tug" in types
    assert run("replay", bare, "--placement", "lower_back", "--acc-unit", "furlongs").exit_code == 2


@pytest.mark.parametrize(
    ("first_line", "simulated"),
    [("# simulated\n", True), ("\ufeff# simulated,,,\r\n", True), ("# simulated: no\n", False), ("", False)],
)
def test_a_csv_marked_simulated_stays_so_in_its_events_and_when_converted(tmp_path, first_line, simulated):
    given, out = tmp_path / "given.csv", tmp_path / "out.csv"
    given.write_bytes((first_line + HEADER + ROWS).encode())
    for _ in range(2):  # The second replaces the first.
        assert run("convert", given, out).exit_code == 0
    for path in (given, out):
        assert {event.simulated for event in edge.analyze(path, "lower_back")} == {simulated}
    assert ("cannot say so" in run("convert", given, tmp_path / "study", "--bids").stderr) == simulated
