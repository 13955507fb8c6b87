"""Sorts readings and events into quarters of an hour."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from edge.outcomes.quarters import QUARTER_MINUTES, QUARTER_S, Key, Quarter, Quarters
from edge.outcomes.wear import Minute, WearDetector
from protocols.events import Event, Freeze, RestTremor, Transition, Turn, Walk
from protocols.samples import Placement, Readings

MIN_TIMED_STEPS = 10  # A shorter walk is mostly starting and stopping.
SILENT_AFTER_S = 120.0  # Then a sensor's last minute is over, however late its packets come.


class Tally:
    """Adds up what some sensors saw. `sensors` gives each sensor's person and placement."""

    def __init__(self, sensors: Mapping[str, tuple[str, Placement]]) -> None:
        self.freeze_placements: Collection[Placement] = ()
        """Where a model looks for freezing. Elsewhere, no episode does not mean no freezing."""
        self._sensors = sensors
        self._wear = {name: WearDetector(placement) for name, (_, placement) in sensors.items()}
        self._quarters: Quarters = defaultdict(Quarter)

    def add_readings(self, sensor: str, readings: Readings, end_unix_s: float) -> None:
        """Count the wear time of one or more readings, the last of which was taken at `end_unix_s`."""
        _, placement = self._sensors[sensor]
        has_model = placement in self.freeze_placements
        if minutes := self._wear[sensor].push(readings, end_unix_s, has_freeze_model=has_model):
            self._add_minutes(sensor, minutes)

    def add_event(self, event: Event, start_unix_s: float) -> None:
        """Count an event of one of the sensors, which began at `start_unix_s`."""
        duration_s = event.end_s - event.start_s
        match event:
            case Walk():
                is_timed = event.kind == "level" and len(event.heel_strikes_s or ()) >= MIN_TIMED_STEPS
                for strike_s in event.heel_strikes_s or ():
                    quarter = self._at(event.sensor, start_unix_s + strike_s - event.start_s)
                    quarter.steps += 1
                    if is_timed and event.speed_mps is not None:
                        quarter.timed_steps += 1
                        quarter.timed_steps_by_speed += event.speed_mps
            case Turn():
                self._at(event.sensor, start_unix_s).turns += 1
            case Transition(type="sit_to_stand"):
                self._at(event.sensor, start_unix_s).rises += 1
            case Freeze():
                self._at(event.sensor, start_unix_s).freezes += 1
                for quarter, share in self._shares(event.sensor, start_unix_s, duration_s):
                    quarter.freezing_s += share * duration_s
            case RestTremor(period="hour"):
                for quarter, share in self._shares(event.sensor, start_unix_s, duration_s):
                    quarter.arm_worn_s += share * event.worn_s
                    quarter.tremor_s += share * event.tremor_s

    def open_day(self, now_unix_s: float) -> None:
        """Give each sensor a quarter today, so that a day on which nothing was worn is still summarised."""
        for sensor in self._sensors:
            self._at(sensor, now_unix_s)

    def take(self, now_unix_s: float, *, final: bool = False) -> Quarters:
        """Return and forget all that was added since the last call. With `final`, each open minute ends first."""
        for sensor, wear in self._wear.items():
            self._add_minutes(sensor, wear.end_minute() if final else wear.end_minute(now_unix_s - SILENT_AFTER_S))
        taken, self._quarters = dict(self._quarters), defaultdict(Quarter)
        return taken

    def _add_minutes(self, sensor: str, minutes: list[Minute]) -> None:
        for minute in minutes:
            quarter, bit = self._at(sensor, minute.number * 60), 1 << minute.number % QUARTER_MINUTES
            quarter.heard |= bit
            if minute.is_worn:
                quarter.worn |= bit
                quarter.worn_with_acc |= bit * minute.has_acc
                quarter.worn_with_gyr |= bit * minute.has_gyr
                quarter.worn_with_freeze_model |= bit * (minute.has_freeze_model and minute.has_acc)

    def _shares(self, sensor: str, start_s: float, duration_s: float) -> Iterator[tuple[Quarter, float]]:
        """Yield each quarter that a span touches, with the share of the span that falls in it."""
        at_s, end_s = start_s, start_s + duration_s
        while at_s < end_s:
            next_s = min((at_s // QUARTER_S + 1) * QUARTER_S, end_s)
            yield self._at(sensor, at_s), (next_s - at_s) / duration_s
            at_s = next_s

    def _at(self, sensor: str, unix_s: float) -> Quarter:
        person, placement = self._sensors[sensor]
        return self._quarters[Key(person, sensor, placement, int(unix_s // QUARTER_S))]
