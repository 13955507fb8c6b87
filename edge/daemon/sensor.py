"""A pipeline for each configured sensor, each isolated from the faults of the others."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from edge.config import Config
from edge.config.sensors import Phone, Worn
from edge.daemon.backlog import Backlog
from edge.daemon.live_state import LOW_BATTERY_PERCENT, LiveState, RateMeter
from edge.daemon.recording import RawRecording, SizeLimit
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
    live: LiveState,
    folder: Path,
    backlog: Backlog | None = None,
) -> Iterator[dict[str, "LiveSensor"]]:
    """Yield the configured sensors by name. Leaving the block ends and publishes whatever is open."""
    with ExitStack() as stack:
        people = {worn.person: Person(models, config.parameters) for worn in config.worn if worn.person}
        sensors, limit = {}, SizeLimit(config.storage, len(config.worn))
        for worn in config.worn:
            sensor = LiveSensor(
                worn,
                models,
                publish,
                RawRecording(worn, folder / RECORDINGS_FOLDER, limit) if config.record else None,
                with_features=config.features,
                person=people[worn.person] if worn.person else Person(models, config.parameters),
                live=live,
                backlog=backlog,
            )
            sensors[worn.name] = stack.enter_context(closing(sensor))
        yield sensors


class LiveSensor:
    """Takes one source's readings and problems, and gives `publish` the events of its pipeline.

    A bug that one sensor's data reaches costs that sensor a few seconds, and the other sensors nothing.
    """

    def __init__(
        self,
        sensor: Worn,
        models: Sequence[Model],
        publish: Callable[[list[Event]], None],
        raw: RawRecording | None = None,
        *,
        with_features: bool = False,
        person: Person | None = None,
        live: LiveState | None = None,
        backlog: Backlog | None = None,
    ) -> None:
        """`person` is shared with the wearer's other sensors, and `live` and `backlog` with all the gateway's."""
        self._with_features = with_features
        self._live = live or LiveState([sensor])
        self._backlog = backlog or Backlog(self._live)
        self.state = self._live.sensors[sensor.name]
        self._sensor, self._person, self._publish, self._raw = sensor, person or Person(models), publish, raw
        self._wearer = sensor
        self._pipeline: Pipeline | None = None  # Made at first use, since making one may run kernels.
        self._meter = RateMeter(is_phone=isinstance(sensor, Phone))
        self._rest_until_s = 0.0
        self._battery_reported = False

    @property
    def pipeline(self) -> Pipeline:
        """The present pipeline. A fault or a guest replaces it, so do not keep it."""
        if not self._pipeline:
            self._pipeline = self._new_pipeline()
        return self._pipeline

    def on_readings(self, readings: Readings) -> None:
        self.state.connected = True
        if measured := self._meter.push(readings.time_s):
            self.state.rate_hz, self.state.loss_pct = measured
        self._live.readings.notify(self._sensor.name, readings)
        if self._raw:
            self._raw.write(readings)
        if self._live.is_preparing:
            self._backlog.hold_readings(self._sensor, readings, self._measure)
        else:
            self._measure(readings, time.monotonic())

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
            self._meter = RateMeter(is_phone=isinstance(self._sensor, Phone))
        log.warning("%s: %s", self._sensor.name, message)
        self._backlog.in_turn(partial(self._run, lambda pipeline: pipeline.report(problem, message), time.monotonic()))

    def change_wearer(self, guest: Mapping[str, object] | None = None) -> None:
        """End what is open, and let no score or pair of hands join trials from before and after.

        `guest` replaces what the config says of the owner, whose name and height would be wrong for anyone else.
        """
        self._end_segments()
        self._person.forget()
        if (wearer := self._sensor.model_copy(update=guest)) != self._wearer:
            self._wearer, self._pipeline = wearer, None

    def switch_test(self, guided_test: str | None) -> list[Event]:
        """Have the pipeline look for a guided test's trials, or with None stop. Return the events that this ends."""
        if guided_test:
            self._rest_until_s = 0.0  # A try needs every reading, and one more fault ends it.
        return self._run(lambda pipeline: pipeline.switch_test(guided_test), time.monotonic())

    def use(self, models: Sequence[Model]) -> None:
        """Go on with other models."""
        self._person.use(models, self.pipeline)

    def close(self) -> None:
        """End and publish whatever is open, after any readings that are held, and close the raw recording."""
        try:
            self._backlog.in_turn(self._end_segments)
        finally:
            if self._raw:
                self._raw.close()

    def _measure(self, readings: Readings, arrived_s: float) -> None:
        self._live.measured.notify(self._sensor.name, readings)
        is_resting = arrived_s < self._rest_until_s
        events = [] if is_resting else self._run(lambda pipeline: pipeline.push(readings), arrived_s)
        self._live.analysed.notify(self._sensor.name, readings, events)

    def _end_segments(self) -> None:
        if self._pipeline:
            self._run(lambda pipeline: pipeline.close(), time.monotonic())

    def _run(self, step: Callable[[Pipeline], list[Event]], arrived_s: float) -> list[Event]:
        """Publish and return the events of a step. After a fault, skip the readings of the next few seconds."""
        try:
            events = step(self.pipeline)
        except Exception:
            log.exception("%s: measuring failed and will start again; please report this", self._sensor.name)
            self._pipeline = None  # Its state cannot be trusted.
            self._rest_until_s = arrived_s + REST_AFTER_FAULT_S
            events = self.pipeline.report(
                "internal_error", "Measuring failed and starts again from zero. Please report the gateway's log."
            )
        if events:
            self._publish(events)
        return events

    def _new_pipeline(self) -> Pipeline:
        sensor = self._wearer
        stream = Stream(
            sensor.name,
            sensor.placement,
            simulated=self._live.simulated,
            height_m=sensor.height_m,
            test=sensor.test,
            with_features=self._with_features,
            repeats=True,
            age=sensor.age,
            sex=sensor.sex,
            side=sensor.side,
            person=sensor.person,
            has_own_models=len({each.worn.placement in ON_ARM for each in self._live.sensors.values()}) == 1,
        )
        return self._person.pipeline(stream)
