"""Every vendor's format and variant, written from one known motion; and real exports against their index."""

import csv
import json
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_bridge.files import ReadOptions, read_file
from firmware_bridge.files.vendors import json_records
from protocols.errors import KinegateError
from tests.rigs.recordings import unpack

G = 9.80665
T = np.arange(120) / 50
ACC = np.array([1.0, -2.0, 9.0]) + np.sin(np.outer(T, [3, 4, 5]))  # Every axis differs, in size and in sign.
GYR = np.array([20.0, -50.0, 90.0]) + 10 * np.cos(np.outer(T, [2, 3, 4]))
RAD = np.radians(GYR)
COUNT = np.arange(len(T))
POSE = Rotation.from_euler("xyz", np.array([30, -20, 100]) + np.outer(T, [9, 5, -7]), degrees=True)
FREE = POSE.apply(ACC) - [0, 0, G]
START = datetime(2024, 1, 2, 23, 59, 59, tzinfo=UTC)  # Midnight passes in every recording.
UNIX = START.timestamp()
MOMENTS = [START + timedelta(seconds=t) for t in T]
NS = int(UNIX) * 10**9 + COUNT * 20_000_000


def table(header, *columns, sep=",", end=""):
    rows = np.column_stack([np.asarray(column).astype(str) for column in columns])
    return "".join(line + end + "\n" for line in [header] * bool(header) + [sep.join(row) for row in rows])


def xyz(pattern, sep=",", axes="XYZ"):
    return sep.join(pattern.format(axis) for axis in axes)


def clock(pattern, zone=""):
    return [moment.strftime(pattern)[:-3] + zone for moment in MOMENTS]


def european(text):
    return text.replace(",", ";").replace(".", ",")


def logger(platform=None, standardised=None, **sensors):
    files = {f"{name}.csv": table("time,seconds_elapsed,z,y,x", NS, T, v[:, ::-1]) for name, v in sensors.items()}
    if platform:
        names, values = ("", "") if standardised is None else (",standardisation", f",{standardised}")
        files["Metadata.csv"] = f"version,platform{names}\n3,{platform}{values}"
    return files | {"Annotation.csv": ""}


def logger_json(**sensors):
    records = [
        {"sensor": name, "time": str(ns), "seconds_elapsed": str(t), "z": str(z), "y": str(y), "x": str(x)}
        for name, values in sensors.items()
        for ns, t, (x, y, z) in zip(NS, T, values, strict=True)
    ]
    return json.dumps([*records, {"sensor": "Annotation", "text": "a { b"}, {"sensor": "Metadata", "platform": "ios"}])


def metabase(header, name="A", acc=ACC, gyr=GYR):
    return {
        f"{name}_MetaWear_{sensor}_50.000Hz_1.4.4.csv": table(
            header + xyz("{}-axis " + unit, axes="xyz"), NS // 10**6, clock("%Y-%m-%dT%H.%M.%S.%f"), T, values
        )
        for sensor, unit, values in (("Accelerometer", "(g)", acc / G), ("Gyroscope", "(deg/s)", gyr))
    }


def dot(names, *columns, start="2024-01-03 00:59:59.000 +0100"):
    ticks = (2**32 - 500_000 + COUNT * 20_000) % 2**32
    preamble = f"sep=,\nOutputRate:,60Hz\nStartTime:,{start}\n© Xsens\n\n" if start else "sep=,\n"
    return preamble + table(f"PacketCounter,SampleTimeFine,{names}", COUNT, ticks, *columns, sep=", ", end=",")


def mt(preamble, ticks, sep="\t"):
    header = sep.join(["PacketCounter", "SampleTimeFine", xyz("Acc_{}", sep), xyz("Gyr_{}", sep)])
    return preamble + table(header, (65500 + COUNT) % 65536, ticks, ACC, RAD, sep=sep, end=sep)


def wit(before_ms=".", device="left", acc=ACC):
    times = [
        f"{m.year}-{m.month}-{m.day} {m.hour}:{m.minute}:{m.second}{before_ms}{m.microsecond // 1000}" for m in MOMENTS
    ]
    return times, [device] * len(T), acc / G, GYR


def packets(**arrays):
    return [
        {key: [dict(zip("xyz", row, strict=True)) for row in values[i : i + 8]] for key, values in arrays.items()}
        | {"Timestamp": 17000 + 20 * i}
        for i in range(0, len(T), 8)
    ]


def showcase(values):
    return table("timestamp,x,y,z", ["" if i % 8 else str(17000 + 20 * i) for i in COUNT], values)


def shimmer(time, unit, times, chips, sep=";"):
    names = [time, *(f"{chip}_{axis}_CAL" for chip in [*chips, "Gyro"] for axis in "XYZ")]
    units = [unit, *["m/(s^2)"] * 3 * len(chips), *["deg/s"] * 3]
    header = sep.join(f"My_IMU_{name}" for name in names) + f"{sep}\n" + sep.join(units)
    return f'"sep={sep}"\n' + table(header, times, *chips.values(), GYR, sep=sep, end=sep).replace("\n", "\r\n")


def bids(points, sidecar, *, latency=False, spin="GYRO"):
    channels = ["name\tcomponent\ttype\ttracked_point\tunits", *["t\tn/a\tLATENCY\tn/a\ts"] * latency]
    columns = [T] * latency
    for point, acc in points.items():
        channels += [f"{point}_{spin}_{axis}\t{axis}\t{spin}\t{point}\trad/s" for axis in "zyx"]
        channels += [f"{point}_ACCEL_{axis}\t{axis}\tACCEL\t{point}\tg" for axis in "xyz"]
        columns += [RAD[:, ::-1], acc / G]
    stem = "sub-01_task-walk_tracksys-imu_"
    return {
        stem + "motion.tsv": table("", *columns, sep="\t").replace("nan", "n/a"),
        stem + "channels.tsv": "\n".join(channels),
        stem + "motion.json": json.dumps(sidecar),
    }


DOWN = np.tile([0, 0, G], (len(T), 1))
EMPTY = [""] * len(T)
TOOLBOX = "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz"
LOGGED = clock("%Y-%m-%dT%H:%M:%S.%f", "+00:00")
DOT_RATES = xyz("Acc_{}") + "," + xyz("Gyr_{}")
WIT = "\t".join(["time", "DeviceName", xyz("Acc{}(g)", "\t"), xyz("As{}(°/s)", "\t")])
WIT_PC = "\t".join(
    ["Chip Time()", "Device name", xyz("Acceleration {}(g)", "\t"), xyz("Angular velocity {}(°/s)", "\t")]
)
XIMU = xyz("Gyroscope {} (deg/s)") + "," + xyz("Accelerometer {} (g)")
POLAR = "Phone timestamp;sensor timestamp [ns];"

DATED = {
    "logger android": logger("android", "false", TotalAcceleration=ACC, Accelerometer=ACC - DOWN, Gyroscope=RAD),
    "logger old ios": logger("ios", Accelerometer=DOWN - ACC, Gravity=-DOWN, Gyroscope=RAD, Magnetometer=GYR),
    "logger standardised": logger("ios", "true", Accelerometer=ACC - DOWN, Gravity=DOWN, Gyroscope=RAD),
    "logger ios raw": logger("ios", "false", AccelerometerUncalibrated=-ACC / G, Accelerometer=DOWN, Gyroscope=RAD),
    "logger standardised raw": logger("ios", "true", AccelerometerUncalibrated=ACC, GyroscopeUncalibrated=RAD),
    "logger no metadata": logger(AccelerometerUncalibrated=-ACC / G, Gyroscope=RAD),
    "logger json": logger_json(Accelerometer=DOWN - ACC, Gyroscope=RAD, Gravity=-DOWN),
    "sensorlog": table(
        f"loggingTime(txt),accelerometerTimestamp_sinceReboot(s),{xyz('accelerometerAcceleration{}(G)')},"
        f"gyroTimestamp_sinceReboot(s),{xyz('gyroRotation{}(rad/s)')}",
        *(LOGGED[:1] * len(T), 900 + T, -ACC / G, 900 + T, RAD),
    ),
    "sensorlog motion": table(
        f"loggingTime;motionTimestamp_sinceReboot;{xyz('motionRotationRate{}', ';')};"
        f"{xyz('motionUserAcceleration{}', ';')};{xyz('motionGravity{}', ';')}",
        *(LOGGED, 900 + T, RAD, (DOWN - ACC) / G, -DOWN / G),
        sep=";",
    ),
    "metabase": metabase("epoch (ms),time (01:00),elapsed (s),"),
    "metabase epoc": metabase("epoc (ms),timestamp (-0500),elapsed (s),"),
    "dot": dot(DOT_RATES, ACC, GYR),
    "dot quaternion": dot(
        f"Quat_W,{xyz('Quat_{}')},{xyz('FreeAcc_{}')},{xyz('Gyr_{}')}",
        *(POSE.as_quat(scalar_first=True), FREE, GYR),
        start="2024-01-03_07:59:59_000 GMT+8",
    ),
    "dot euler": dot(f"{xyz('Euler_{}')},{xyz('FreeAcc_{}')},{xyz('Gyr_{}')}", POSE.as_euler("xyz", True), FREE, GYR),
    "dot delta": dot(
        f"dq_W,{xyz('dq_{}')},dv[1],dv[2],dv[3]", Rotation.from_rotvec(RAD / 50).as_quat(scalar_first=True), ACC / 50
    ),
    "shimmer": shimmer(
        "Timestamp_Unix_CAL", "ms", [f"{ms:.12E}" for ms in NS / 1e6], {"Accel_WR": -ACC, "Accel_LN": ACC}
    ),
    "shimmer wide range": shimmer("TimestampSync_Unix_CAL", "ms", NS // 10**6, {"Accel_WR": ACC}, "\t"),
}
UNDATED = {
    "toolbox": "\n" + table(TOOLBOX, T, ACC / G, ACC - DOWN, RAD, end=","),
    "toolbox european": european(table(TOOLBOX, T, ACC / G, DOWN, RAD)).replace("-", "−"),
    "toolbox time of day": table(TOOLBOX + ",Latitude", clock("%H:%M:%S:%f"), ACC / G, DOWN, RAD, ["∞"] * len(T)),
    "toolbox iphone": table(TOOLBOX, clock("%Y-%m-%d %H:%M:%S.%f", "0"), -ACC / G, DOWN, RAD),
    "dot bare": dot(DOT_RATES, ACC, GYR, start=None),
    "mt counter": mt("// Update Rate: 50.0Hz\n", EMPTY),
    "mt ticks": mt("// General information:\n", 7000 + 200 * COUNT, ";"),
    "mt no preamble": mt("", 7000 + 200 * COUNT, ","),
    "witmotion": table(WIT, *wit(), sep="\t"),
    "witmotion gbk": table(WIT_PC, *wit(":"), sep="\t").replace(".", ",").encode("gbk"),
    "witmotion old": table(f"Time(s),{xyz('a{}(g)', axes='xyz')},{xyz('w{}(deg/s)', axes='xyz')}", T, ACC / G, GYR),
    "movesense": json.dumps({"Meas": {"IMU9": packets(ArrayAcc=ACC, ArrayGyro=GYR, ArrayMagn=DOWN)}}),
    "movesense apart": json.dumps({"Meas": {"Acc": packets(ArrayAcc=ACC), "Gyro": packets(ArrayGyro=GYR)}}, indent=1),
    "movesense after ecg": json.dumps(
        {"Meas": {"ECG": [{"Timestamp": 1, "Samples": [0] * 30_000}], "IMU6": packets(ArrayAcc=ACC, ArrayGyro=GYR)}}
    ),
    "showcase json": {
        f"{name}.json": "\n".join(json.dumps({name: packet}) for packet in packets(**{key: values}))
        for name, key, values in (("acc", "ArrayAcc", ACC), ("gyro", "ArrayGyro", GYR))
    },
    "showcase csv": {"acc.csv": showcase(ACC), "gyro.csv": showcase(GYR), "magn.csv": showcase(DOWN)},
    "showcase unnamed": {"1.csv": showcase(GYR), "2.csv": showcase(ACC)},
    "shimmer formatted": shimmer(
        "TimestampSync_FormattedUnix_CAL", "yyyy/mm/dd hh:mm:ss.000", clock("%Y/%m/%d %H:%M:%S.%f"), {"Accel_LN": ACC}
    ),
    "axivity": table("", clock("%Y-%m-%d %H:%M:%S.%f"), ACC / G, GYR),
    "axivity unix": table("", UNIX + T, ACC / G, GYR),
    "axivity relative": european(table("", T, ACC / G, GYR)),
    "axivity titled": "Walk 1, Monday,,,,,\n\n" + table("", UNIX + T, ACC / G, GYR),
    "axivity days": table("", 45293.5 + T / 86400, ACC / G, GYR),
    "axivity counts": table("", UNIX + T, np.round(ACC / G * 16384).astype(int), GYR),
    "axivity header": table(f"Time,{xyz('Accel-{} (g)', ', ')}, {xyz('Gyro-{} (d/s)', ', ')}", T, ACC / G, GYR),
    "ximu3": {
        "Inertial.csv": table("Timestamp (us)," + XIMU, 19_000_000 + 20_000 * COUNT, GYR, ACC / G),
        "HighGAccelerometer.csv": table("Timestamp (us)," + xyz("{} (g)"), 20_000 * COUNT, DOWN),
    },
    "ximu3 seconds": table("Time (s)," + XIMU, T, GYR, ACC / G),
    "polar": {
        "Polar_ACC.txt": table(POLAR + xyz("{} [mg]", ";"), LOGGED, NS, ACC / G * 1000, sep=";"),
        "Polar_GYRO.txt": table(POLAR + xyz("{} [dps]", ";"), LOGGED[::-1], NS, GYR, sep=";"),
    },
    "bids": bids({"pelvis": ACC}, {"SamplingFrequency": 60, "SamplingFrequencyEffective": 50}),
    "bids latency": bids({"pelvis": ACC}, {"SamplingFrequency": 60}, latency=True, spin="ANGVEL"),
}
VARIANTS = DATED | UNDATED


def save(folder, content):
    files = content if isinstance(content, dict) else {"export": content}
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder if isinstance(content, dict) else folder / "export"


def read(path, **options):
    parts = list(read_file(path, ReadOptions(**options)))
    time_s, zero_s = np.concatenate([part.time_s for part in parts]), parts[-1].zero_unix_s
    return time_s - time_s[0], np.vstack([part.values for part in parts]), zero_s and zero_s + time_s[0]


def assert_motion(result, acc=ACC, gyr=GYR, kept=slice(None)):
    np.testing.assert_allclose(result[0], T[kept] - T[kept][0], atol=1e-5)
    np.testing.assert_allclose(result[1], np.hstack((acc, gyr))[kept], atol=1e-3)


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_gives_the_motion_and_its_date(name, tmp_path):
    path = save(tmp_path / "outer" / "walk", VARIANTS[name])
    zipped = tmp_path / shutil.make_archive(tmp_path / "walk", "zip", tmp_path / "outer")
    for given in (path, zipped):
        result = read(given)
        assert_motion(result)
        assert result[2] == (pytest.approx(UNIX, abs=1e-3) if name in DATED else None)


@pytest.mark.parametrize(
    ("content", "acc"),
    [
        (table("time,gFx,gFy,gFz,TgF", T, ACC / G, T), ACC),
        (table("time,ax,ay,az,atotal", T, ACC - DOWN, T), ACC - DOWN),
        (table("", UNIX + T, ACC / G), ACC),
        (logger("ios", Accelerometer=DOWN - ACC), ACC - DOWN),
        (dot(f"Quat_W,{xyz('Quat_{}')},{xyz('FreeAcc_{}')}", POSE.as_quat(scalar_first=True), FREE), ACC),
        (UNDATED["polar"]["Polar_ACC.txt"], ACC),
    ],
    ids=["g-force", "linear", "ax3", "logger", "dot", "h10"],
)
def test_an_accelerometer_alone(content, acc, tmp_path):
    assert_motion(read(save(tmp_path, content)), acc, GYR * np.nan)


@pytest.mark.parametrize(
    "content",
    [table("", COUNT, ACC / G, GYR), table("", ACC / G, GYR), mt("// Xsens\n", EMPTY), bids({"pelvis": ACC}, {})],
    ids=["axivity numbered", "axivity untimed", "mt", "bids"],
)
def test_a_missing_rate_is_asked_for(content, tmp_path):
    path = save(tmp_path, content)
    with pytest.raises(KinegateError, match="--rate"):
        read(path)
    assert_motion(read(path, rate_hz=50))


@pytest.mark.parametrize(
    "content",
    [
        bids({"foot": -ACC, "pelvis": ACC}, {"SamplingFrequency": 50}),
        metabase("epoch (ms),t,e,", "foot", -ACC, -GYR) | metabase("epoch (ms),t,e,", "pelvis"),
    ],
    ids=["bids", "metabase"],
)
def test_one_of_several_sensors_must_be_chosen(content, tmp_path):
    path = save(tmp_path, content)
    with pytest.raises(KinegateError, match=r"--sensor.*foot.*pelvis"):
        read(path)
    assert_motion(read(path, sensor="pelvis"))


def test_witmotion_reads_the_first_sensor_and_names_the_others(tmp_path, caplog):
    left, right = (table("", *wit(".", *own), sep="\t").splitlines(True) for own in (("left", ACC), ("right", -ACC)))
    path = save(tmp_path, WIT + "\n" + "".join(map(str.__add__, left, right)))
    assert_motion(read(path))
    assert '"right"' in caplog.text
    assert_motion(read(path, sensor="right"), -ACC)


def test_lost_packets_change_neither_increments_nor_the_spacing_before_them(tmp_path):
    kept = (COUNT < 40) | (COUNT >= 56)
    for content, header_lines in ((DATED["dot delta"], 6), (showcase(ACC), 1)):
        lines = content.splitlines(True)
        path = save(tmp_path, "".join(lines[: header_lines + 40] + lines[header_lines + 56 :]))
        assert_motion(read(path), gyr=GYR if header_lines > 1 else GYR * np.nan, kept=kept)


def test_a_dot_s_first_row_of_zeros_is_dropped(tmp_path):
    started = (COUNT > 0)[:, None]
    assert_motion(read(save(tmp_path, dot(DOT_RATES, ACC * started, GYR * started))), kept=slice(1, None))


def test_physics_toolbox_s_repeats_and_starting_zeros_are_not_readings(tmp_path):
    time_s = np.column_stack((T - 0.01, T)).ravel()
    acc, rad = (np.vstack(([0, 0, 0], np.repeat(values, 2, axis=0)[:-1])) for values in (ACC, RAD))
    assert_motion(read(save(tmp_path, table(TOOLBOX, time_s, acc / G, acc, rad))))


def test_missing_bids_samples_are_absent(tmp_path):
    acc = np.where((COUNT == 7)[:, None], np.nan, ACC)
    assert_motion(read(save(tmp_path, bids({"pelvis": acc}, {"SamplingFrequency": 50}))), acc)


@pytest.mark.parametrize("limit", [1200, 1501, 1999])
@pytest.mark.parametrize("name", ["movesense apart", "logger json"])
def test_json_reads_the_same_however_it_is_cut_into_chunks(name, limit, tmp_path, monkeypatch):
    monkeypatch.setattr(json_records, "MAX_RECORD_CHARACTERS", limit)
    monkeypatch.setattr(json_records, "BLOCK_ROWS", 16)
    assert_motion(read(save(tmp_path, VARIANTS[name])))


def test_json_cut_short_loses_only_its_last_packet(tmp_path):
    assert_motion(read(save(tmp_path, UNDATED["movesense"][:-200])), kept=slice(-8))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (UNDATED["movesense"].replace('"x":', '"x"', 1), "character 19 is not JSON"),
        (UNDATED["movesense"].replace('"y"', '"q"', 1), "record 1 lacks"),
        (table("", T, ACC, GYR), "--columns"),  # In m/s², so not Axivity's.
        (dot(xyz("Euler_{}"), GYR), "no acceleration"),
        (logger("ios", Magnetometer=GYR), "no sensor named"),
        (DATED["shimmer"].replace("_CAL", "_UNCAL"), "calibrated"),
        ({name: text.replace("rad/s", "n/a") for name, text in UNDATED["bids"].items()}, "--gyr-unit"),
        ({name: text for name, text in UNDATED["bids"].items() if "channels" not in name}, "_channels.tsv"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused_with_its_reason(content, message, tmp_path):
    with pytest.raises(KinegateError, match=message):
        read(save(tmp_path, content))


def test_real_exports_match_their_index(tmp_path):
    index = next(unpack("exports", tmp_path).rglob("index.tsv"))
    rows = list(csv.DictReader(index.read_text().splitlines(), delimiter="\t"))
    assert len(rows) >= 18
    for row in rows:
        time_s, values, _ = read(index.parent / row["path"])
        acc, gyr = np.linalg.norm(values.reshape(-1, 2, 3), axis=2).T
        expected = [float(row[name] or "nan") for name in ("duration_s", "median_acc_ms2", "p95_gyro_dps")]
        found = [time_s[-1], np.median(acc), np.percentile(gyr, 95)]
        np.testing.assert_allclose(found, expected, rtol=0.05, err_msg=row["path"])
