"""Real recordings as Movesense notifications, through bleak and a real `kinegate run`, to a Mosquitto subscriber."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from jsonschema import validate

from benchmarks.recordings import readings
from protocols.events import event_json_schema
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import committed, kinegate, running, write_config
from tests.rigs.mosquitto import Mosquitto, eventually, subscribe
from tests.rigs.movesense import FakeMovesense
from tests.rigs.recordings import cases


def recording(public_set, name):
    return next(case for case in cases(public_set) if case.name == name)


def worn(case, number=1):
    return FakeMovesense(case.time_s, readings(case).values, address=f"0C:8C:DC:00:00:0{number}")


def measured(events):
    """Without the fields that name a run, and without the link's own reports."""
    return [
        {key: value for key, value in event.items() if key not in ("id", "source", "time")}
        for event in events
        if event.get("problem") != "disconnected"
    ]


def link_was_lost(events, sensor):
    return any(event["sensor"] == sensor and event.get("problem") == "disconnected" for event in events)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """One run with two sensors at once, which ends when both have gone silent."""
    home = tmp_path_factory.mktemp("live")
    sensors = {
        "tug": worn(recording("gwalk", "tug2"), 1),
        "freezer": worn(recording("tdcsfog", "d30bf7abc2"), 2),
    }

    async def run(broker):
        addresses = {name: sensor.address for name, sensor in sensors.items()}
        config = write_config(home, {"url": broker.url}, addresses, record=True)
        async with subscribe(broker.url) as heard, running("run", "--config", config) as daemon:
            await heard.until(lambda: all(link_was_lost(heard.events, name) for name in sensors))
            daemon.terminate()
            await heard.until_status("offline")
            assert await daemon.wait() == 0
            assert await daemon.stdout.read() == b""
        return heard

    with pytest.MonkeyPatch.context() as patch, Mosquitto(home) as broker, FakeBlueZ(*sensors.values()):
        patch.setenv("KINEGATE_HOME", str(home))
        heard = asyncio.run(run(broker))
    heard.home, heard.sensors = home, sensors
    heard.of = lambda sensor: [event for event in heard.events if event["sensor"] == sensor]
    return heard


def test_a_real_tug_gives_its_rise_walks_two_turns_and_sit(session):
    *events, tug = (event for event in session.of("tug") if event["type"] not in ("quality", "activity"))
    events.sort(key=lambda event: event["start_s"])
    assert [event["type"] for event in events] == ["sit_to_stand", "walk", "turn", "walk", "turn", "stand_to_sit"]
    assert all(135 < abs(event["angle_deg"]) < 225 for event in events if event["type"] == "turn")
    vendors_s = recording("gwalk", "tug2").truth["tug_s"]
    assert (tug["type"], tug["start_s"], tug["end_s"]) == ("tug", events[0]["start_s"], events[-1]["end_s"])
    assert tug["duration_s"] == pytest.approx(vendors_s, abs=1)


def test_a_real_freeze_is_published_where_it_was_labelled(session):
    # This shows the path, not the accuracy: the shipped model was trained on this set.
    ((start_s, end_s),) = recording("tdcsfog", "d30bf7abc2").truth["freezes"]
    freezes = [event for event in session.of("freezer") if event["type"] == "freeze"]
    overlap_s = sum(max(0, min(event["end_s"], end_s) - max(event["start_s"], start_s)) for event in freezes)
    assert overlap_s > (end_s - start_s) / 2


def test_every_message_keeps_the_contract(session):
    assert session.statuses == ["online", "offline"]
    assert len({event["id"] for event in session.events}) == len(session.events)
    for message, event in zip(session.event_messages, session.events, strict=True):
        validate(event, event_json_schema())
        assert message.topic.value == f"kinegate/hall/{event['sensor']}/{event['type']}"
        assert (event["source"], event["simulated"]) == (None, False)
        assert abs(datetime.fromisoformat(event["time"]) - datetime.now(UTC)) < timedelta(hours=1)


def test_the_raw_recordings_give_exactly_the_live_events(session):
    done = kinegate("analyze", *session.home.glob("recordings/*"), "--placement=lower_back", "--json")
    from_files = [json.loads(line) for line in done.stdout.splitlines()]
    for sensor in session.sensors:
        assert measured(event for event in from_files if event["sensor"] == sensor) == measured(session.of(sensor))


def test_the_same_samples_in_a_csv_give_the_same_events(session, tmp_path):
    values = session.sensors["tug"].values
    header = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"
    np.savetxt(
        tmp_path / "tug.csv", np.c_[np.arange(len(values)) / 104, values], "%.6f", ",", header=header, comments=""
    )
    done = kinegate("analyze", tmp_path / "tug.csv", "--placement=lower_back", "--json")
    from_file, live = measured(map(json.loads, done.stdout.splitlines())), measured(session.of("tug"))
    assert [event["type"] for event in from_file] == [event["type"] for event in live]
    for filed, heard in zip(from_file, live, strict=True):  # Not exactly: a sensor rounds its stamps to milliseconds.
        assert (filed["start_s"], filed["end_s"]) == pytest.approx((heard["start_s"], heard["end_s"]), abs=0.1)
        assert filed.get("angle_deg") == pytest.approx(heard.get("angle_deg"), abs=1)


async def test_a_sensor_streams_with_no_broker_and_a_kill_loses_no_committed_event(tmp_path, kinegate_home):
    broker, sensor = Mosquitto(tmp_path), worn(recording("gwalk", "tug2"))
    write_config(kinegate_home, {"url": broker.url}, {"belt": sensor.address})
    with FakeBlueZ(sensor):
        async with running("run") as daemon:
            await eventually(lambda: sensor.finished.is_set() and len(committed(kinegate_home)) >= 5)
            second = await asyncio.to_thread(kinegate, "run")
            daemon.kill()
        left = committed(kinegate_home)
        with broker:
            async with subscribe(broker.url) as heard, running("run") as daemon:
                await heard.until(lambda: len(heard.events) >= len(left))
                daemon.kill()
                await heard.until_status("offline")  # The last will.
    assert heard.events[: len(left)] == left
    assert (second.returncode, second.stderr.count("\n")) == (1, 1)
    assert "another kinegate is using" in second.stderr
    assert not (kinegate_home / "recordings").exists()
