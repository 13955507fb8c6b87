"""Sorts live readings and events into quarters of an hour. It has no disk."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping

from edge.daemon.board import SensorState
from edge.outcomes.quarters import QUARTER_MINUTES, QUARTER_S, Key, Quarter, Quarters
from edge.outcomes.wear import Minute, WearWatcher
from protocols.events import Event, Freeze, RestTremor, Transition, Turn, Walk
from protocols.samples import Placement, Readings

MIN_TIMED_STEPS = 10  # A shorter walk is mostly starting and stopping.
SILENT_AFTER_S = 120.0  # Then a sensor's last minute is over, however late its packets come.


class Tally:
    def __init__(
        self,
        sensors: Mapping[str, SensorState],
        clock: Callable[[], float],
        *,
        simulated: bool = False,
    ) -> None:
        self.freeze_placements: Collection[Placement] = ()
        """Where a model looks for freezing. Elsewhere, no episode does not mean no freezing."""
        self._sensors = sensors
        self._clock, self._simulated = clock, simulated
        self._wear = {name: WearWatcher() for name in sensors}
        self._quarters: Quarters = defaultdict(Quarter)

    def on_readings(self, sensor: str, readings: Readings) -> None:
        if len(readings.time_s) and self._is_with_owner(sensor):
            zero_s = readings.zero_unix_s
            unix_s = self._clock() if zero_s is None else zero_s + readings.time_s.item(-1)
            has_model = self._sensors[sensor].worn.placement in self.freeze_placements
            if minutes := self._wear[sensor].push(readings, unix_s, has_freeze_model=has_model):
                self._note(sensor, minutes)

    def on_event(self, event: Event) -> None:
        if event.source is not None or event.simulated != self._simulated or not self._is_with_owner(event.sensor):
            return
        duration_s = event.end_s - event.start_s
        start_s = event.time.timestamp() if event.time else self._clock() - duration_s
        match event:
            case Walk():
                for strike_s in event.heel_strikes_s or ():
                    quarter = self._at(event.sensor, start_s + strike_s - event.start_s)
                    quarter.steps += 1
                    if event.speed_mps is not None and len(event.heel_strikes_s or ()) >= MIN_TIMED_STEPS:
                        quarter.timed_steps += 1
                        quarter.timed_steps_by_speed += event.speed_mps
            case Turn():
                self._at(event.sensor, start_s).turns += 1
            case Transition(type="sit_to_stand"):
                self._at(event.sensor, start_s).rises += 1
            case Freeze():
                self._at(event.sensor, start_s).freezes += 1
                for quarter, share in self._shares(event.sensor, start_s, duration_s):
                    quarter.freezing_s += share * duration_s
            case RestTremor(period="hour"):
                for quarter, share in self._shares(event.sensor, start_s, duration_s):
                    quarter.arm_worn_s += share * event.worn_s
                    quarter.tremor_s += share * event.tremor_s

    def open_day(self) -> None:
        """So that a day on which nothing was worn is published as one."""
        for sensor in self._sensors:
            self._at(sensor, self._clock())

    def take(self, *, final: bool = False) -> Quarters:
        """What has come since the last call."""
        for sensor, wear in self._wear.items():
            self._note(sensor, wear.end_minute() if final else wear.end_minute(self._clock() - SILENT_AFTER_S))
        taken, self._quarters = dict(self._quarters), defaultdict(Quarter)
        return taken

    def _is_with_owner(self, sensor: str) -> bool:
        """One that is lent for a guided test adds to nobody's day."""
        state = self._sensors.get(sensor)
        return state is not None and (not state.guided_person or state.guided_person == state.owner)

    def _note(self, sensor: str, minutes: list[Minute]) -> None:
        for minute in minutes:
            quarter, bit = self._at(sensor, minute.number * 60), 1 << minute.number % QUARTER_MINUTES
            quarter.heard |= bit
            if minute.is_worn:
                quarter.worn |= bit
                quarter.worn_with_acc |= bit * minute.has_acc
                quarter.worn_with_gyr |= bit * minute.has_gyr
                quarter.worn_with_freeze_model |= bit * (minute.has_freeze_model and minute.has_acc)

    def _shares(self, sensor: str, start_s: float, duration_s: float) -> Iterator[tuple[Quarter, float]]:
        at_s, end_s = start_s, start_s + duration_s
        while at_s < end_s:
            next_s = min((at_s // QUARTER_S + 1) * QUARTER_S, end_s)
            yield self._at(sensor, at_s), (next_s - at_s) / duration_s
            at_s = next_s

    def _at(self, sensor: str, unix_s: float) -> Quarter:
        state = self._sensors[sensor]
        return self._quarters[Key(state.owner, sensor, state.worn.placement, int(unix_s // QUARTER_S))]
