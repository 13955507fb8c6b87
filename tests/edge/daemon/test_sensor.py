import numpy as np
import pytest

from edge.config.sensors import Sensor
from edge.daemon import sensor as live
from edge.daemon.recording import RawRecording
from edge.daemon.sensor import LiveSensor
from firmware_bridge import simulator
from protocols import Readings

BELT = Sensor(name="belt", address="0C:8C:DC:00:00:01", make="movesense", placement="lower_back")
MALFORMED = Readings(np.zeros(1), np.zeros((2, 6)))


def play(sensor, until_s):
    for readings in simulator.readings(0.0):
        if readings.time_s[-1] < until_s:
            sensor.on_readings(readings)


def kinds(events):
    return [getattr(event, "problem", event.type) for event in events if event.type != "activity"]


@pytest.mark.parametrize(("problem", "ended"), [("disconnected", ["walk"]), ("bad_packets", [])])
def test_only_a_dropped_link_ends_the_open_walk(problem, ended):
    events = []
    sensor = LiveSensor(BELT, [], events.extend)
    play(sensor, until_s=9)
    sensor.on_problem(problem, "Why.")
    assert kinds(events) == ["sit_to_stand", *ended, problem]


def test_a_fault_is_logged_and_published_and_measuring_starts_again(caplog, monkeypatch):
    monkeypatch.setattr(live, "REST_AFTER_FAULT_S", 0.0)
    events = []
    sensor = LiveSensor(BELT, [], events.extend)
    play(sensor, until_s=9)
    sensor.on_readings(MALFORMED)
    play(sensor, until_s=9)
    assert kinds(events) == ["sit_to_stand", "internal_error", "sit_to_stand"]
    assert len({event.id for event in events}) == len(events)
    assert "belt: measuring failed" in caplog.text


def test_a_fault_in_every_packet_floods_nothing(caplog, monkeypatch):
    monkeypatch.setattr(live, "REST_AFTER_FAULT_S", 3600.0)
    events = []
    sensor = LiveSensor(BELT, [], events.extend)
    for _ in range(100):
        sensor.on_readings(MALFORMED)
    assert len(events) == len(caplog.records) == 1


def test_a_recording_that_fails_says_so_once_and_events_go_on(tmp_path, caplog):
    (tmp_path / "not-a-folder").touch()
    events = []
    sensor = LiveSensor(BELT, [], events.extend, RawRecording(BELT, tmp_path / "not-a-folder"))
    play(sensor, until_s=9)
    sensor.close()
    assert kinds(events) == ["sit_to_stand", "walk"]
    assert caplog.text.count("cannot record") == 1


def test_a_low_battery_is_reported_once_for_each_discharge():
    events = []
    worn = Sensor(name="belt", address="D4:22:CD:00:00:05", make="dot", placement="lower_back")
    sensor = LiveSensor(worn, [], events.extend)
    for percent in (50, 20, 19, 21, 18, 100, 5):
        sensor.on_battery(percent)
    assert [(event.problem, event.message.split()[5]) for event in events] == [
        ("low_battery", "19%."),
        ("low_battery", "5%."),
    ]
