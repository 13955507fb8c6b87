"""The progress of one `start` command through its tests, and the choice of the sensors for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil

from edge.daemon.guided.recorder import TrialRecorder
from edge.daemon.guided.visit import Visit
from edge.daemon.live_state import LiveState, SensorState
from edge.daemon.sensor import LiveSensor
from protocols.clinical import BATTERIES, MOVING_HAND_TESTS, TESTS, TITLES, misplacement
from protocols.commands import GuidePhase, GuideState, Start
from protocols.errors import KinegateError
from protocols.events import Trial
from protocols.samples import Stream

ABOUT_PERSON = ("age", "sex", "height_m")


def tests_of(name: str) -> tuple[str, ...]:
    """Return the tests of a battery, or else the one test of this name."""
    return BATTERIES.get(name, (name,))


@dataclass
class Session:
    command: Start
    sensors: list[SensorState]
    visit: Visit
    simulated: bool
    with_features: bool
    phase: GuidePhase = "recording"
    """`recording` includes the countdown, which the recorders time."""
    index: int = 0
    recorders: dict[str, TrialRecorder] = field(default_factory=dict)
    outcome: str | None = None
    trials: list[Trial] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        return self.phase not in ("done", "cancelled")

    @property
    def test(self) -> str:
        return tests_of(self.command.test)[self.index]

    @property
    def is_at_last_test(self) -> bool:
        return self.index + 1 == len(tests_of(self.command.test))

    @property
    def wearer(self) -> dict[str, object]:
        """What the command says of its person, with None for what it leaves out."""
        return self.command.model_dump(include={"person", *ABOUT_PERSON})

    def begin_recording(self, sensors: Mapping[str, LiveSensor]) -> None:
        self.phase = "recording"
        self.recorders = {
            each.worn.name: TrialRecorder(
                sensors[each.worn.name], self._stream(each), self.test, self.command.countdown_s
            )
            for each in self.sensors
        }

    def stop_recording(self) -> None:
        recorders, self.recorders = self.recorders, {}
        for recorder in recorders.values():
            recorder.stop()

    @property
    def state(self) -> GuideState:
        phase, left_s = self.phase, None
        if phase == "recording":
            recorders = self.recorders.values()
            if left_s := max(each.countdown_s for each in recorders):
                phase = "countdown"
            else:
                left_s = max((each.remaining_s for each in recorders if each.remaining_s is not None), default=None)
        both = " Use both hands." if self.test in MOVING_HAND_TESTS and len(self.sensors) > 1 else ""
        return GuideState(
            phase=phase,
            person=self.command.person,
            battery=self.command.test if self.command.test in BATTERIES else None,
            test=self.test,
            title=TITLES[self.test],
            step=self.index + 1,
            steps=len(tests_of(self.command.test)),
            instructions=TESTS[self.test].instructions + both,
            sensors=[each.worn.name for each in self.sensors],
            seconds_left=None if left_s is None else ceil(left_s),
            outcome=self.outcome,
            trials=self.trials,
        )

    def _stream(self, sensor: SensorState) -> Stream:
        """Return a sensor's stream for this test. The config's height, age and sex apply only to its owner."""
        worn, person = sensor.worn, self.command.person
        about = worn.model_dump(include=set(ABOUT_PERSON)) if sensor.owner == person else {}
        about |= self.command.model_dump(include=set(ABOUT_PERSON), exclude_none=True)
        return Stream(
            worn.name,
            worn.placement,
            simulated=self.simulated,
            with_features=self.with_features,
            side=worn.side,
            person=person,
            **about,
        )


def chosen_sensors(live: LiveState, person: str, test: str, named: Sequence[str] | None) -> list[SensorState]:
    """Return the sensors for a test: those named, else the person's own, else unowned ones, else another person's."""
    if named:
        for name in named:
            if name not in live.sensors:
                raise KinegateError(f"{name!r} is not a sensor: give one of {', '.join(live.sensors)}")
            if reason := misplacement(test, live.sensors[name].worn.placement):
                raise KinegateError(f"{name}: {reason}")
        sensors = [live.sensors[name] for name in dict.fromkeys(named)]
        check_connected(sensors)
        return sensors
    suitable = [each for each in live.sensors.values() if not misplacement(test, each.worn.placement)]
    if not suitable:
        raise KinegateError(f"no sensor is worn where it can measure {test}: add one to the config")
    own = [each for each in suitable if each.owner == person]
    candidates = own or [each for each in suitable if not each.worn.person] or suitable
    sensors = [each for each in candidates if each.connected] or candidates
    check_connected(sensors)
    places = {(each.worn.placement, each.worn.side) for each in sensors}
    if not own and (len(places) < len(sensors) or len({each.worn.person for each in sensors}) > 1):
        names = ", ".join(each.worn.name for each in sensors)
        raise KinegateError(f"say under sensors which of these {person} is wearing: {names}")
    return sensors


def check_connected(sensors: Sequence[SensorState]) -> None:
    if away := [each.worn.name for each in sensors if not each.connected]:
        raise KinegateError(f"not connected: {', '.join(away)}. Switch it on, and bring it near the gateway")
