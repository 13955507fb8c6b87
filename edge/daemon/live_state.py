"""What is happening now in a gateway, for the parts that show or report it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edge.config.sensors import Worn
from edge.listeners import Listeners
from protocols.events import Event
from protocols.samples import Floats, Readings

LOW_BATTERY_PERCENT = 20  # Under two hours, on the smallest rechargeable ones.

WINDOW_S = 5.0  # One lost packet is then about 1%, and a page still follows someone walking away.
MAX_PACKETS = 5000  # A window at the highest rate. It bounds a stream whose time stands still.
PHONE_JITTER_PERIODS = 2  # A phone's readings are unevenly spaced, so one long step is no loss.


@dataclass
class SensorState:
    worn: Worn
    connected: bool = False
    battery_pct: int | None = None
    rssi_dbm: int | None = None
    """As last advertised, since BlueZ does not give it during a connection."""
    rate_hz: float | None = None
    loss_pct: float | None = None
    """Both over the latest five seconds, and None while it is not connected."""
    guided_person: str | None = None
    """Who is wearing it for a guided test."""

    @property
    def person(self) -> str:
        """The person whose readings these are now: the one in a guided test, or else the owner."""
        return self.guided_person or self.owner

    @property
    def owner(self) -> str:
        """The person in the config, or else the sensor's own name."""
        return self.worn.person or self.worn.name


class LiveState:
    """The state of each configured sensor, and the readings and events as they pass."""

    def __init__(self, worn: Iterable[Worn], *, simulated: bool = False) -> None:
        self.simulated = simulated
        self.is_preparing = False
        """Whether readings are held back, because kernels are compiling or earlier readings still wait."""
        self.sensors = {each.name: SensorState(each) for each in worn}
        self.events: Listeners[[Event]] = Listeners()
        """Each event, as it goes to the outbox."""
        self.readings: Listeners[[str, Readings]] = Listeners()
        """The sensor's name and its readings, as each packet arrives."""
        self.measured: Listeners[[str, Readings]] = Listeners()
        """The same, as each packet goes to its pipeline. While preparing, that is later, or never."""
        self.analysed: Listeners[[str, Readings, list[Event]]] = Listeners()
        """The same, once the pipeline is done with each packet, and with all the events that it completed."""


def lost_share(steps_s: Floats, rate_hz: float, *, is_phone: bool) -> float:
    """Return the share of readings that were lost, from the steps between those that came."""
    periods = np.round(steps_s * rate_hz)
    missing = float((periods[periods > (PHONE_JITTER_PERIODS if is_phone else 1)] - 1).sum())
    return missing / (missing + len(steps_s) + 1)


class RateMeter:
    """Measures one connection's rate and loss. A packet costs an append: the arithmetic is done once a window."""

    def __init__(self, *, is_phone: bool) -> None:
        self._is_phone = is_phone
        self._times_s: list[Floats] = []
        self._first_s = 0.0

    def push(self, time_s: Floats) -> tuple[float, float] | None:
        """Take a packet's times. If they complete a window, return the rate in Hz and the loss in percent."""
        if not len(time_s):
            return None
        if not self._times_s:
            self._first_s = time_s.item(0)
        self._times_s.append(time_s)
        if abs(time_s.item(-1) - self._first_s) < WINDOW_S and len(self._times_s) < MAX_PACKETS:
            return None
        steps_s = np.diff(np.concatenate(self._times_s))
        self._times_s, self._first_s = [time_s[-1:]], time_s.item(-1)
        steps_s = steps_s[steps_s >= 0]
        if not (len(steps_s) and (usual_s := float(np.median(steps_s)))):
            return None
        return round(1 / usual_s, 1), round(100 * lost_share(steps_s, 1 / usual_s, is_phone=self._is_phone), 1)
