import os
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmware_bridge.files import read_file, read_header
from firmware_bridge.recorder import Recorder
from firmware_bridge.text import read_text
from protocols.errors import KinegateError
from protocols.recording import RecordingHeader
from protocols.samples import Readings

NAMES = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"
TABLE = np.column_stack((np.arange(3000) / 100, np.random.default_rng(0).normal(size=(3000, 6)).round(4)))
LINES = [NAMES, *(",".join(map(str, row)) for row in TABLE.tolist())]
CLEAN = "\n".join(LINES) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "walk.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return np.vstack([np.column_stack((part.time_s, part.values)) for part in read_file(path)])

    return read


def written(folder, text):
    (folder / "walk.csv").write_text(text)
    return folder / "walk.csv"


def each_line(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in LINES)


def with_line(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]])


SAVED = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{code: ("Messung in °/s\n\n" + CLEAN).encode(code) for code in ("cp1252", "shift_jis", "cp866")},
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_line(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned by spaces": "# " + CLEAN.replace(",", "   "),
    "upper case": CLEAN.upper(),
    "spaced names": CLEAN.replace("_", " ").replace(",", " , "),
    "quotes": each_line(lambda cells: [f'"{cell}"' for cell in cells]),
    "title names a column": "time_s is in seconds\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,,,\n") + "\n" * 200_000,
    "comments": CLEAN.replace("\n1.0,", "\n# lap\n1.0,"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "cut short": CLEAN + "30.0,0.1,0.2,-",
    "cut short by power": CLEAN + "30.0,0.1" + "\0" * 200_000,
    "reordered": each_line(reversed),
    "extra columns": each_line(lambda cells: ["note", *cells, '"a, b"']),
    "trailing commas": NAMES + "\n" + ",\n".join(LINES[1:]),
    "a row of units": CLEAN.replace("\n", "\ns,-,-,-,°/s,°/s,°/s\n", 1),
    "line breaks in a note": CLEAN.replace("\n", ",note\n", 1).replace("\n1.0,", ',"sat\ndown"\n1.0,'),
    "full-width digits": CLEAN.replace("\n1.0,", "\n\uff11\uff0e\uff10,"),
    "typeset minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, how):
    assert np.array_equal(read(SAVED[how]), TABLE)


@pytest.mark.parametrize(
    ("content", "absent"),
    [
        (each_line(lambda cells: cells[:4]), np.s_[:, 4:]),
        (each_line(lambda cells: cells[:1] + cells[4:]), np.s_[:, 1:4]),
        (each_line(lambda cells: cells if cells[0] == "time_s" else [*cells[:4], "", "", ""]), np.s_[:, 4:]),
        (with_line(12, "0.1,NaN,, ,nan,,"), np.s_[10, 1:]),
    ],
    ids=["no gyroscope", "no accelerometer", "empty gyroscope", "empty cells"],
)
def test_what_is_absent_is_nan(read, content, absent):
    expected = TABLE.copy()
    expected[absent] = np.nan
    assert np.array_equal(read(content), expected, equal_nan=True)


def timed(step):
    return NAMES + "".join(f"\n{k * step},0,0,9.8,0,0,0" for k in range(50))


REFUSED = {
    'walk.csv line 212: "n/a" in column acc_x_mps2 is not a number': with_line(212, "2.1,n/a,0,0,0,0,0"),
    'line 2900: "\\u001b[2J" in column gyr_z_dps': with_line(2900, "2.1,0,0,0,0,0,\x1b[2J"),
    'line 5: "#REF!" in column time_s': with_line(5, "#REF!,0,0,0,0,0,0"),
    "line 1500: 3 cells where the header has 7": with_line(1500, "15,0,0"),
    "line 2: 14 cells where the header has 7": CLEAN.replace(".", ","),
    "line 9 is over 65,536 characters": with_line(9, "1" * 70_000),
    "lacks acc_z": CLEAN.replace("acc_z_mps2", "other"),
    "does not say the time or rate (give --rate": CLEAN.replace("time_s", "other"),
    "acc_x_mps2 has g in the row of units": CLEAN.replace("\n", "\ns,g,g,g,,,\n", 1),
    "has time_s twice": each_line(lambda cells: cells + cells[:1]),
    "no row has all three axes": NAMES + "\n0,1,,,,,\n0.01,1,,,,,\n",
    "holds no readings": NAMES,
    "is empty": "",
    "unknown format; give a Kinegate recording or a CSV with the columns time_s,": bytes(range(256)) * 999,
    "times are 10 s apart": timed(10),
    "readings come at 6000 Hz": timed(1 / 6000),
    "time does not advance": timed(0),
    "oldest first": timed(-0.01),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(read, message):
    with pytest.raises(KinegateError, match=re.escape(message)):
        read(REFUSED[message])


@pytest.mark.parametrize("rate_hz", [5, 1024])
def test_the_rates_at_the_limits_are_taken(read, rate_hz):
    assert len(read(timed(1 / rate_hz))) == 50


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("absent", "No such file"), (".", "holds no files"), ("pipe", "is a pipe")):
        with pytest.raises(KinegateError, match=cause):
            next(read_file(tmp_path / name))


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 400), st.binary(max_size=20) | st.text(',;"\n\r\t #-.e1').map(str.encode))
def test_damage_is_read_or_refused_but_never_a_crash(read, position, damage):
    clean = "\n".join(LINES[:40]).encode()
    try:
        rows = read(clean[:position] + damage + clean[position:])
    except KinegateError as error:
        rows = str(error)
    assert rows.isprintable() if isinstance(rows, str) else rows[-1, 0] == 0.38


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(repeats):
        (path := tmp_path / "long.csv").write_text(NAMES + "\n" + CLEAN.partition("\n")[2] * repeats)
        tracemalloc.start()
        count = sum(len(part.time_s) for part in read_file(path))
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == len(TABLE) * repeats
        return peak_bytes

    peak(3)  # Loads the parser.
    assert peak(100) < 1.1 * peak(25)


def test_every_row_before_a_bad_line_is_read_and_the_line_is_named(tmp_path):
    rows = CLEAN.partition("\n")[2]
    parts = []
    with pytest.raises(KinegateError, match='line 15002: "x" in column acc_x_mps2'):
        parts.extend(read_file(written(tmp_path, CLEAN + rows * 4 + "1,x,0,0,0,0,0\n" + rows)))
    assert np.array_equal(np.vstack([part.values for part in parts]), np.tile(TABLE[:, 1:], (5, 1)))


def test_a_recording_is_private_never_replaced_and_stays_simulated(tmp_path):
    path, header = tmp_path / "raw" / "any.name", RecordingHeader("demo", "lower_back", simulated=True)
    with Recorder(path, header) as recorder:
        for rows in np.split(TABLE, 300):
            recorder.write(Readings(rows[:, 0], rows[:, 1:], 1e9))
    with pytest.raises(KinegateError, match=r"cannot record to .* File exists"):
        Recorder(path, header)
    assert path.stat().st_mode & 0o777 == 0o600
    assert read_header(path) == header
    assert np.array_equal(np.vstack([part.values for part in read_file(path)]), TABLE[:, 1:])


def test_a_csv_has_no_recording_header(tmp_path):
    (tmp_path / "walk.csv").write_text(CLEAN)
    assert read_header(tmp_path / "walk.csv") is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_small_text_is_decoded_and_limited(tmp_path, encoding):
    (tmp_path / "name").write_bytes("Zoë’s café\r\n".encode(encoding))  # noqa: RUF001
    assert read_text(tmp_path / "name", 11) == "Zoë’s café\n"  # noqa: RUF001
    with pytest.raises(KinegateError, match="longer than 10 characters"):
        read_text(tmp_path / "name", 10)
