"""A gateway's side of the broker, with no pipeline and so no kernels to load."""

from contextlib import asynccontextmanager
from uuid import uuid4

from edge.config.sensors import Sensor
from edge.daemon.health import HealthMonitor
from edge.daemon.live_state import LiveState
from edge.mqtt.home_assistant.announcer import announce
from edge.tasks import background
from protocols.events import Walk

BELT = Sensor(name="belt", address="0C:8C:DC:00:00:01", make="movesense", placement="lower_back")


def walk(start_s=0.0, sensor="belt", speed_mps=1.234):
    times = {"start_s": start_s, "end_s": start_s + 8, "time": None, "heel_strikes_s": None}
    return Walk(
        id=uuid4().hex, sensor=sensor, source=None, simulated=True, cadence_spm=110, speed_mps=speed_mps, **times
    )


@asynccontextmanager
async def reporting(config, uplink, folder):
    monitor = HealthMonitor(config.gateway, uplink, LiveState(config.worn), folder)
    async with background(monitor.report()), background(announce(config, uplink.session)):
        yield monitor
