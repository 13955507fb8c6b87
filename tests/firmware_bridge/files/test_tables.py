"""Tables of any layout, workbooks, folders and zips."""

import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.files import ReadOptions, read_file, workbook
from firmware_bridge.files.streams import paired
from firmware_bridge.files.times import clock_s
from protocols.errors import KinegateError

G, RAD = 9.80665, 180 / np.pi
TIME_S = np.arange(60) / 50
VALUES = np.random.default_rng(1).normal(size=(60, 6))
TABLE = np.column_stack((TIME_S, VALUES))
IN_G_AND_RAD = VALUES / np.repeat([G, RAD], 3)


def six(acc, gyr):
    return ",".join(pattern.format(axis) for pattern in (acc, gyr) for axis in "xyz")


NAMES = six("acc_{}_mps2", "gyr_{}_dps")


def table(header, *columns):
    rows = np.column_stack([np.asarray(column, dtype=object) for column in columns])
    return header + "".join("\n" + ",".join(map(str, row)) for row in rows.tolist()) + "\n"


def rows_of(path, **options):
    rows = np.vstack([np.column_stack((part.time_s, part.values)) for part in read_file(path, ReadOptions(**options))])
    rows[:, 0] -= rows[0, 0]
    return rows


def assert_reads(path, expected=TABLE, **options):
    np.testing.assert_allclose(rows_of(path, **options), expected, atol=1e-6)


def saved(folder, content, name="walk.csv"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(content)
    return folder / name


def clock(pattern):
    return [(datetime(2024, 1, 31, 23, 59, 59, 500000) + timedelta(seconds=s)).strftime(pattern) for s in TIME_S]


UNITS = {"acc_unit": "g", "gyr_unit": "rad/s"}
BARE = table("time," + six("a{}", "g{}"), TIME_S * 1000, IN_G_AND_RAD)
TWO = table(
    f"t,{six('left_acc_{}_g', 'left_gyr_{}_dps')},{NAMES.replace('acc', 'right_acc').replace('gyr', 'right_gyr')}",
    TIME_S,
    -VALUES,
    VALUES,
)
TURNS = table("t,device," + NAMES, TIME_S.repeat(2), ["a", "b"] * 60, np.hstack((-VALUES, VALUES)).reshape(-1, 6))
BLOCKS = table("t,device," + NAMES, np.tile(TIME_S, 11), ["a"] * 600 + ["b"] * 60, np.tile(VALUES, (11, 1)))
HEADLESS = table("", TIME_S * 1e9, TIME_S, IN_G_AND_RAD)
READ = {
    "brackets": (table("Time [ms]," + six("Accel {} (G)", "Gyro {} [rad/s]"), TIME_S * 1000, IN_G_AND_RAD), {}),
    "suffixes": (table("time_us," + six("acc{}_m_s2", "angularVelocity_{}_deg_s"), TIME_S * 1e6, VALUES), {}),
    "plain but for the gyroscope": (
        table("time_s," + six("acc_{}_mps2", "gyr_{}_rads"), TIME_S, VALUES[:, :3], IN_G_AND_RAD[:, 3:]),
        {},
    ),
    "units alone": (table("t(s)," + six("{}(m/s²)", "{}(°/s)"), TIME_S, VALUES), {}),
    "a row of units": (
        table("t," + six("a{}", "w{}") + "\nms,g,g,g,rad/s,rad/s,rad/s", TIME_S * 1000, IN_G_AND_RAD),
        {},
    ),
    "unix ms": (table(six("{}_acc", "{}_gyro") + ",timestamp", IN_G_AND_RAD, 1.7e12 + TIME_S * 1000), UNITS),
    "dates": (table("timestamp," + NAMES, clock("%Y-%m-%dT%H:%M:%S.%f+01:00"), VALUES), {}),
    "past midnight": (table("when," + NAMES, clock("%d/%m/%Y %I:%M:%S.%f %p"), VALUES), {}),
    "month names": (table("time," + NAMES, clock("%d %b %Y %H:%M:%S.%f"), VALUES), {}),
    "flags": (BARE, UNITS | {"time_unit": "ms"}),
    "rate": (table(NAMES, VALUES), {"rate_hz": 50}),
    "stated rate": (table("Sampling rate: 50 Hz\ncounter," + NAMES, TIME_S * 50, VALUES), {}),
    "the file's unit beats a flag": (table("time_s," + NAMES, TIME_S, VALUES), UNITS),
    "linear beside total": (table("t," + six("lin_acc_{}_g", "mag_{}") + "," + NAMES, TIME_S, -VALUES, VALUES), {}),
    "sensors side by side": (TWO, {"sensor": "right"}),
    "sensors one after the other": (BLOCKS, {"sensor": "b"}),
    "names in two rows": (table("Time,Accelerometer,,,Gyroscope\n,X,Y,Z,X,Y,Z", TIME_S, IN_G_AND_RAD), UNITS),
    "sensors by turns": (TURNS, {"sensor": "b"}),
    "columns in order": (HEADLESS, UNITS | {"time_unit": "ns", "columns": "time,-," + six("acc_{}", "gyr_{}")}),
    "columns by name": (
        table("Dauer,A,B,C,D,E,F", TIME_S, IN_G_AND_RAD),
        UNITS | {"columns": "time=dauer,acc_x=A,acc_y=B,acc_z=C,gyr_x=5,gyr_y=6,gyr_z=7"},
    ),
    "G-Walk": (
        table(
            "BTS G-STUDIO File\n\nTime,,Acc.,,,Gyro.\nt(s)," + six("{}(m/s²)", "{}(°/s)") + ",(°),(°)",
            TIME_S,
            VALUES,
            TIME_S,
            TIME_S,
        ).replace(",", "\t"),
        {},
    ),
}


@pytest.mark.parametrize("how", READ)
def test_a_table_reads_like_the_plain_one(tmp_path, how):
    assert_reads(saved(tmp_path, READ[how][0]), **READ[how][1])


@pytest.mark.parametrize("encoding", ["cp1252", "gbk", "cp932", "cp949", "big5"])
def test_the_degree_sign_reads_in_any_code_page(tmp_path, encoding):
    (tmp_path / "a").write_text(table("t," + six("a{} (m/s2)", "g{} (°/s)"), TABLE), encoding)
    assert_reads(tmp_path / "a")


REFUSED = {
    "accelerometer's unit (give --acc-unit m/s2|g|mg), nor the gyroscope's unit (give --gyr-unit": (BARE, {}),
    "the unit of time (give --time-unit": (BARE, UNITS),
    'choose with --sensor, by number or name: 1 "left", 2 "right"': (TWO, {}),
    "holds 2 sensors": (BLOCKS, {}),
    'no single sensor named "c"': (TURNS, {"sensor": "c"}),
    "no header; say what its 8 columns hold with --columns": (HEADLESS, {}),
    "which sensor x, y and z are": (table("t,x,y,z", TABLE[:, :4]), {}),
    '"speed" is not known': (BARE, {"columns": "time,speed"}),
    "lacks acc_z": (BARE, {"columns": "time,acc_x,acc_y"}),
    "has 7 columns": (BARE, {"columns": "acc_x=1,acc_y=2,acc_z=9"}),
    '--acc-unit "dps" is not known': (BARE, {"acc_unit": "dps"}),
    "--rate 0 is out of range": (BARE, {"rate_hz": 0}),
    "over 4,096 columns": (table("time_s," + NAMES + ",c" * 5000, TABLE), {}),
    "a G-Walk report": ("BTS Bioengineering S.p.A. - WALK", {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_doubt_is_named_with_its_flag(tmp_path, message):
    with pytest.raises(KinegateError, match=re.escape(message)):
        rows_of(saved(tmp_path, REFUSED[message][0]), **REFUSED[message][1])


def test_only_a_time_with_a_zone_dates_the_readings(tmp_path):
    zeros = [next(read_file(saved(tmp_path, READ[how][0]))).zero_unix_s for how in ("dates", "past midnight")]
    assert zeros == [datetime.fromisoformat("2024-01-31T23:59:59.5+01:00").timestamp(), None]
    assert clock_s("1970-1-1 0:0:7.36", unpadded_ms=True) == 7.036


PHYPHOX = {
    "Accelerometer.csv": table('"Time (s)","X (m/s^2)","Y (m/s^2)","Z (m/s^2)"', TABLE[:, :4]),
    "Linear Accelerometer.csv": table('"Time (s)","X (m/s^2)","Y (m/s^2)","Z (m/s^2)"', TIME_S, VALUES[:, 3:]),
    "Gyroscope.csv": table(
        "Time (s),Gyroscope x (rad/s),Gyroscope y (rad/s),Gyroscope z (rad/s)", TIME_S, IN_G_AND_RAD[:, 3:]
    ),
}


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def as_workbook(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, content in sheets.items():
        sheet = book.create_sheet(name.removesuffix(".csv"))
        for line in content.replace('"', "").splitlines():
            sheet.append([float(cell) if re.match(r"-?\d", cell) else cell or None for cell in line.split(",")])
    book.save(path)
    return path


def test_a_folder_a_zip_and_a_workbook_read_alike(tmp_path):
    for name, content in PHYPHOX.items():
        saved(tmp_path, content, f"folder/{name}")
    assert_reads(tmp_path / "folder")
    inner = {f"{top}/{name}": content for name, content in PHYPHOX.items() for top in ("walk", "__MACOSX")}
    assert_reads(zipped(tmp_path / "any.name", inner))
    assert_reads(as_workbook(tmp_path / "phyphox.xlsx", PHYPHOX))
    assert_reads(as_workbook(tmp_path / "plain.xlsx", {"a": table(f"Walk\n\ntime_s,{NAMES},note", TABLE), "b": ""}))


def test_two_tables_of_one_sensor_each_are_paired(tmp_path):
    saved(tmp_path, table("t,x,y,z", TIME_S, IN_G_AND_RAD[:, :3]), "acc.csv")
    saved(tmp_path, table("t,x,y,z", TIME_S, IN_G_AND_RAD[:, 3:]), "gyro.csv")
    assert_reads(tmp_path, **UNITS)


def test_archives_past_a_limit_or_damaged_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("firmware_bridge.files.source.SMALL_BYTES", 1000)
    monkeypatch.setattr(workbook, "MAX_SHEET_BYTES", 1000)
    (tmp_path / "cut").write_bytes(zipped(tmp_path / "whole", PHYPHOX).read_bytes()[:-40])
    for path, cause in (
        (zipped(tmp_path / "tight", {"a.csv": "0" * 2_000_000}), "unpacks to 2 MB"),
        (zipped(tmp_path / "many", dict.fromkeys(map(str, range(1001)), "")), "over 1,000 files"),
        (tmp_path / "cut", "cannot be unpacked"),
        (zipped(tmp_path / "bad.xlsx", {"xl/workbook.xml": "<"}), "damaged workbook"),
        (as_workbook(tmp_path / "big.xlsx", PHYPHOX), "save the sheet as CSV"),
    ):
        with pytest.raises(KinegateError, match=cause):
            rows_of(path)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 70), st.integers(1, 70))
def test_pairing_is_interpolation_however_the_files_are_cut(lead_parts, other_parts):
    jump_s = 1e8 * (TIME_S > 0.61)  # Three years.
    lead = np.column_stack((TIME_S + jump_s + 0.007, VALUES[:, :3]))
    other = np.column_stack((TIME_S + jump_s, VALUES[:, 3:]))
    expected = np.column_stack([lead, *(np.interp(lead[:, 0], other[:, 0], column) for column in other.T[1:])])
    expected[30, 4:] = np.nan  # In the gap.
    with_stray = np.insert(other, 10, 1e9, axis=0)
    rows = paired("x", np.array_split(lead, lead_parts), np.array_split(with_stray, other_parts))
    np.testing.assert_allclose(np.vstack(list(rows)), expected)


def test_files_of_different_recordings_are_not_paired():
    with pytest.raises(KinegateError, match="share no stretch of time"):
        list(paired("x", [TABLE[:, :4]], [TABLE[:, :4] + 100]))
