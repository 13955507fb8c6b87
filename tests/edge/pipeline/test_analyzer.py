import os

import numpy as np
import pytest

import edge
from firmware_bridge import ReadOptions, read_file, simulator
from protocols import KinegateError, Readings, parse_event

HEADER = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"


def write_wearer(path):
    rows = np.vstack([np.c_[readings.time_s, readings.values] for readings in simulator.readings(0.0)])
    np.savetxt(path, rows, "%.4f", ",", header=HEADER, comments="")
    return path


def test_the_default_model_scores_unless_others_are_given(tmp_path):
    path = write_wearer(tmp_path / "wearer.csv")
    assert "freeze" in {event.type for event in edge.analyze(path, "lower_back")}
    assert "freeze" not in {event.type for event in edge.analyze(path, "lower_back", models=[])}


def test_a_taller_wearer_takes_longer_steps(tmp_path):
    path = write_wearer(tmp_path / "wearer.csv")
    short, tall = (
        next(event.speed_mps for event in edge.analyze(path, "lower_back", height_m=height_m) if event.type == "walk")
        for height_m in (1.5, 2.0)
    )
    assert short < tall


def test_a_file_name_that_is_not_utf8_still_makes_json(tmp_path):
    event = next(edge.analyze(write_wearer(tmp_path / os.fsdecode(b"Zo\xeb.csv")), "lower_back"))
    assert parse_event(event.model_dump_json()).sensor == r"Zo\xeb"


def test_mistakes_are_refused(tmp_path):
    with pytest.raises(KinegateError, match=r"absent\.csv"):
        next(edge.analyze(tmp_path / "absent.csv", "lower_back"))
    with pytest.raises(ValueError, match="not a placement"):
        edge.analyze(tmp_path / "absent.csv", "back")
    with pytest.raises(ValueError, match="in metres"):
        next(edge.analyze(tmp_path / "absent.csv", "lower_back", height_m=172))
    with pytest.raises(ValueError, match="not a test"):
        edge.Analyzer("wrist", test="waving")
    with pytest.raises(ValueError, match=r"values \(2, 3\)"):
        edge.Analyzer("wrist", models=[]).push(Readings([0, 0.01], [[0, 0, 9.8]] * 2))
    with pytest.raises(ValueError, match="for a file"):
        edge.analyze(Readings([0], [[0] * 6]), "wrist", read_options=ReadOptions(acc_unit="g"))


def test_a_file_its_arrays_and_packets_in_one_buffer_give_the_same_events(tmp_path):
    path = write_wearer(tmp_path / "wearer.csv")
    rows = np.vstack([np.c_[part.time_s, part.values] for part in read_file(str(path))])
    analyzer, buffer, pushed = edge.Analyzer("lower_back", sensor="belt"), np.empty((50, 7)), []
    for first in range(0, len(rows), len(buffer)):
        packet = buffer[: len(rows) - first]
        packet[:] = rows[first : first + len(buffer)]
        pushed += analyzer.push(Readings(packet[:, 0], packet[:, 1:]))
    pushed += analyzer.close()
    whole = edge.analyze(Readings(rows[:, 0].tolist(), rows[:, 1:].tolist()), "lower_back")
    of_file, of_arrays, of_packets = (
        [event.model_dump(exclude={"id", "sensor", "source"}) for event in events]
        for events in (edge.analyze(path, "lower_back"), whole, pushed)
    )
    assert of_file == of_arrays == of_packets
    assert {(event.type, event.sensor) for event in pushed} >= {("walk", "belt"), ("tug", "belt")}
