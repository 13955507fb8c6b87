"""A whole gateway in this process, whose sensors a test plays by hand."""

from collections import defaultdict
from contextlib import asynccontextmanager

import numpy as np

from edge.config import Config
from edge.daemon.gateway import open_gateway
from protocols import Readings
from protocols.commands import Start
from tests.rigs.mosquitto import eventually

ZERO_UNIX_S = 1_750_000_000.0
BACK = {"name": "back", "placement": "lower_back"}
WRISTS = [{"name": side, "placement": "wrist", "side": side} for side in ("left", "right")]


class Clinic:
    def __init__(self, gateway, events):
        self.gateway, self.guide, self.events = gateway, gateway.guide, events
        self._clocks_s = defaultdict(float)

    def start(self, person, test, countdown_s=0.0, **rest):
        return self.guide.start(Start(person=person, test=test, countdown_s=countdown_s, **rest))

    def send(self, after_s=0.0, **by_sensor):
        """Each sensor's readings, as the next that it takes, in packets of a quarter second."""
        for name, readings in by_sensor.items():
            step_s = np.median(np.diff(readings.time_s))
            time_s = readings.time_s - readings.time_s[0] + self._clocks_s[name] + after_s
            self._clocks_s[name] = time_s[-1] + step_s
            for start in range(0, len(time_s), size := round(0.25 / step_s)):
                part = slice(start, start + size)
                self.gateway.sensors[name].on_readings(Readings(time_s[part], readings.values[part], ZERO_UNIX_S))

    async def play(self, **by_sensor):
        """The state once they have been measured."""
        self.send(**by_sensor)
        await eventually(lambda: self.guide.state.phase != "measuring")
        return self.guide.state


def then_still(readings, duration_s):
    """Its last posture, held."""
    step_s = np.median(np.diff(readings.time_s))
    count = round(duration_s / step_s)
    noise = np.random.default_rng(0).normal(size=(count, 6)) * np.repeat([0.02, 0.1], 3)
    held = readings.values[-10:].mean(axis=0) * [1, 1, 1, 0, 0, 0] + noise
    time_s = np.append(readings.time_s, readings.time_s[-1] + step_s * np.arange(1, count + 1))
    return Readings(time_s, np.vstack([readings.values, held]))


def without_bias(readings):
    """Less the rotation of its calmest second. A sensor keeps its bias, so what it plays in turn must share one."""
    seconds = np.array_split(readings.values[:, 3:], round(np.ptp(readings.time_s)))
    bias_dps = min(seconds, key=lambda each: each.var(axis=0).sum()).mean(axis=0)
    return Readings(readings.time_s, readings.values - [0, 0, 0, *bias_dps])


def configured(broker, *worn, **more):
    sensors = [each | {"address": f"0C:8C:DC:00:00:0{n}", "make": "movesense"} for n, each in enumerate(worn)]
    settings = {"gateway": "lab", "broker": {"url": broker.url}, "page": {"enabled": False}, "sensors": sensors}
    return Config.model_validate(settings | more)


@asynccontextmanager
async def clinic(broker, folder, *worn, models=(), simulated=False, **settings):
    events, config = [], configured(broker, *worn, **settings)
    async with open_gateway(config, models, folder, events.append, simulated=simulated) as gateway:
        for state in gateway.live.sensors.values():
            state.connected = True
        yield Clinic(gateway, events)
