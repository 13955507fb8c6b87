"""A pipeline for each configured sensor, each apart from the others."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from edge.config import Config
from edge.config.sensors import Phone, Worn
from edge.daemon.board import LOW_BATTERY_PERCENT, Board
from edge.daemon.meter import Meter
from edge.daemon.raw import Cap, RawRecording
from edge.models.model import Model
from edge.pipeline.person import Person
from edge.pipeline.pipeline import Pipeline
from protocols.events import Event, Problem
from protocols.samples import ON_ARM, Readings, Stream

RECORDINGS_FOLDER = "recordings"
CHARGED_PERCENT = 30  # A level wavers with the load, so only this much shows a recharge.
REST_AFTER_FAULT_S = 10.0  # A fault that came back with every packet would flood the log and the outbox.

log = logging.getLogger(__name__)


@contextmanager
def live_sensors(
    config: Config,
    models: Sequence[Model],
    publish: Callable[[list[Event]], None],
    board: Board,
    folder: Path,
    *,
    simulated: bool = False,
) -> Iterator[dict[str, "LiveSensor"]]:
    """By name. Leaving the block ends and publishes whatever is open."""
    with ExitStack() as stack:
        people = {sensor.person: Person(models) for sensor in config.worn if sensor.person}
        lives, cap = {}, Cap(config.storage, len(config.worn))
        for sensor in config.worn:
            raw = RawRecording(sensor, folder / RECORDINGS_FOLDER, cap) if config.record else None
            person = people.get(sensor.person or "")
            live = LiveSensor(
                sensor,
                models,
                publish,
                raw,
                with_features=config.features,
                person=person,
                board=board,
                simulated=simulated,
            )
            lives[sensor.name] = stack.enter_context(closing(live))
        yield lives


class LiveSensor:
    """A bug that one sensor's data reaches costs that sensor a few seconds, and the other sensors nothing."""

    def __init__(
        self,
        sensor: Worn,
        models: Sequence[Model],
        publish: Callable[[list[Event]], None],
        raw: RawRecording | None = None,
        *,
        with_features: bool = False,
        person: Person | None = None,
        board: Board | None = None,
        simulated: bool = False,
    ) -> None:
        """`person` is shared with the wearer's other sensors, if there are any."""
        self._with_features, self._simulated = with_features, simulated
        self._board = board or Board([sensor])
        self.state = self._board.sensors[sensor.name]
        self._sensor, self._person, self._publish, self._raw = sensor, person or Person(models), publish, raw
        self._wearer = sensor
        self._pipeline = self._new_pipeline()
        self._meter = Meter(is_phone=isinstance(sensor, Phone))
        self._rest_until_s = 0.0
        self._battery_reported = False

    def on_readings(self, readings: Readings) -> None:
        self.state.connected = True
        if measured := self._meter.push(readings.time_s):
            self.state.rate_hz, self.state.loss_pct = measured
        self._board.readings.tell(self._sensor.name, readings)
        if self._raw:
            self._raw.write(readings)
        if time.monotonic() >= self._rest_until_s:
            self._guarded(lambda: self._pipeline.push(readings))

    def on_battery(self, percent: int) -> None:
        self.state.battery_pct = percent
        if percent >= CHARGED_PERCENT:
            self._battery_reported = False
        elif percent < LOW_BATTERY_PERCENT and not self._battery_reported:
            self._battery_reported = True
            self.on_problem("low_battery", f"The sensor's battery is at {percent}%. Charge or change it.")

    def on_signal(self, rssi_dbm: int) -> None:
        self.state.rssi_dbm = rssi_dbm

    def on_problem(self, problem: Problem, message: str) -> None:
        if problem == "disconnected":
            self.state.connected, self.state.rate_hz, self.state.loss_pct = False, None, None
            self._meter = Meter(is_phone=isinstance(self._sensor, Phone))
        log.warning("%s: %s", self._sensor.name, message)
        self._guarded(lambda: self._pipeline.report(problem, message))

    def change_wearer(self, guest: Mapping[str, object] | None = None) -> None:
        """End what is open, and let no score or pair of hands join trials from before and after.

        `guest` replaces what the config says of the owner, whose name and height would be wrong for anyone else.
        """
        self._guarded(self._pipeline.close)
        self._person.forget()
        if (wearer := self._sensor.model_copy(update=guest)) != self._wearer:
            self._wearer = wearer
            self._pipeline = self._new_pipeline()

    def use(self, models: Sequence[Model]) -> None:
        self._person.use(models, self._pipeline)

    def close(self) -> None:
        try:
            self._guarded(self._pipeline.close)
        finally:
            if self._raw:
                self._raw.close()

    def _guarded(self, step: Callable[[], list[Event]]) -> None:
        try:
            events = step()
        except Exception:
            log.exception("%s: measuring failed and will start again; please report this", self._sensor.name)
            self._pipeline = self._new_pipeline()  # The old one's state cannot be trusted.
            self._rest_until_s = time.monotonic() + REST_AFTER_FAULT_S
            events = self._pipeline.report(
                "internal_error", "Measuring failed and starts again from zero. Please report the gateway's log."
            )
        if events:
            self._publish(events)

    def _new_pipeline(self) -> Pipeline:
        sensor = self._wearer
        stream = Stream(
            sensor.name,
            sensor.placement,
            simulated=self._simulated,
            height_m=sensor.height_m,
            test=sensor.test,
            with_features=self._with_features,
            repeats=True,
            age=sensor.age,
            sex=sensor.sex,
            side=sensor.side,
            person=sensor.person,
            has_own_models=len({each.worn.placement in ON_ARM for each in self._board.sensors.values()}) == 1,
        )
        return self._person.pipeline(stream)
