"""A real person's two wrists as Movesense notifications, through bleak and `kinegate run`, to a subscriber."""

import pytest

from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import running, write_config
from tests.rigs.mosquitto import Mosquitto, subscribe
from tests.rigs.movesense import FakeMovesense
from trainer.cohorts.pads import SIDES, Part


async def test_an_unannounced_task_is_recognised_at_each_wrist_and_paired(public_set, tmp_path, kinegate_home):
    path, sensors = public_set("pads") / "preprocessed/movement/003_ml.bin", {}
    for number, side in enumerate(SIDES):
        (readings,) = Part("finger_nose", 1, side)(path)
        sensors[side] = FakeMovesense(readings.time_s, readings.values, address=f"0C:8C:DC:00:00:0{number}")
    with Mosquitto(tmp_path) as broker, FakeBlueZ(*sensors.values()):
        config = write_config(kinegate_home, {"url": broker.url})
        with config.open("a") as file:
            for side, sensor in sensors.items():
                file.write(f'[[sensors]]\nname = "{side}"\naddress = "{sensor.address}"\nmake = "movesense"\n')
                file.write(f'placement = "wrist"\nside = "{side}"\nperson = "p3"\n')
        async with subscribe(broker.url) as heard, running("run", "--config", config) as daemon:
            await heard.until(lambda: any(event["type"] == "asymmetry" for event in heard.events))
            daemon.terminate()
            await heard.until_status("offline")
            assert await daemon.wait() == 0
    tasks = {event["side"]: event for event in heard.events if event["type"] == "hand_task"}
    (pair,) = (event for event in heard.events if event["type"] == "asymmetry")
    assert (pair["task"], pair["person"]) == ("finger_nose", "p3")
    assert pair["hand_tasks"] == [tasks[side]["id"] for side in SIDES]
    left_hz, right_hz = (tasks[side]["rate_hz"] for side in SIDES)
    assert pair["asymmetry_pct"]["rate_hz"] == pytest.approx(100 * (right_hz - left_hz) / (right_hz + left_hz), abs=0.1)
