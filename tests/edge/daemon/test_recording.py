import numpy as np

from edge.config import Storage
from edge.config.sensors import Sensor
from edge.daemon.recording import RawRecording, SizeLimit
from protocols import Readings, recording

SENSORS = [
    Sensor(name=name, address=f"0C:8C:DC:00:00:0{number}", make="movesense", placement="pocket")
    for number, name in enumerate(["left", "right"])
]


def second(number):
    return Readings(number + np.arange(100) / 100, np.zeros((100, 6)))


def seconds_kept(folder, sensor):
    files = sorted(folder.glob("*Z-*-*.kinegate"), key=lambda file: int(file.stem.rpartition("-")[2]))
    decoded = [recording.decode([file.read_bytes()], file.name) for file in files]
    return [int(part.time_s[0]) for header, parts in decoded if header.sensor == sensor.name for part in parts]


def test_sensors_and_runs_share_one_cap_which_keeps_the_newest_and_spares_other_files(tmp_path):
    mine = tmp_path / "20260101T000000Z-0C8CDC000000.kinegate"
    mine.write_text("from before there was a limit")
    for seconds in (range(200), range(200, 300)):
        limit = SizeLimit(Storage(recordings_mb=1), len(SENSORS))
        raws = [RawRecording(sensor, tmp_path, limit) for sensor in SENSORS]
        for number in seconds:
            for raw in raws:
                raw.write(second(number))
        for raw in raws:
            raw.close()
        assert 0.8e6 < sum(file.stat().st_size for file in tmp_path.iterdir() if file != mine) <= 1e6
    for sensor in SENSORS:
        kept = seconds_kept(tmp_path, sensor)
        assert kept == list(range(min(kept[0], 200), 300))
    assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir() if file != mine} == {0o600}
    assert mine.exists()


def test_recording_leaves_the_last_of_the_disk_to_events_and_then_resumes(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("edge.daemon.recording.RETRY_S", 0)
    raw = RawRecording(SENSORS[0], tmp_path)
    with monkeypatch.context() as full:
        full.setattr("edge.daemon.recording.RESERVED_BYTES", 1e18)
        for number in range(3):
            raw.write(second(number))
        raw._disk.submit(lambda: None).result()
    raw.write(second(3))
    raw.close()
    assert seconds_kept(tmp_path, SENSORS[0]) == [3]
    assert caplog.text.count("nearly full") == 1
