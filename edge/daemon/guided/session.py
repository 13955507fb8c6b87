"""One start command's way through its tests."""

from dataclasses import dataclass, field
from math import ceil

from edge.daemon.board import SensorState
from edge.daemon.guided.sitting import Sitting
from edge.daemon.guided.take import Take
from protocols.clinical import BATTERIES, MOVING_HAND_TESTS, TESTS, TITLES
from protocols.commands import GuidePhase, GuideState, Start
from protocols.events import Trial
from protocols.samples import Stream

ABOUT_PERSON = ("age", "sex", "height_m")


def tests_of(name: str) -> tuple[str, ...]:
    return BATTERIES.get(name, (name,))


@dataclass
class Session:
    command: Start
    sensors: list[SensorState]
    sitting: Sitting
    simulated: bool
    with_features: bool
    phase: GuidePhase = "recording"
    """`recording` stands for the countdown too, which the takes keep."""
    index: int = 0
    takes: dict[str, Take] = field(default_factory=dict)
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
        """All that the command says of its person, with None for the rest."""
        return self.command.model_dump(include={"person", *ABOUT_PERSON})

    def begin_takes(self) -> None:
        self.phase = "recording"
        self.takes = {
            each.worn.name: Take(self._stream(each), self.test, self.command.countdown_s) for each in self.sensors
        }

    @property
    def state(self) -> GuideState:
        phase, left_s = self.phase, None
        if phase == "recording":
            takes = self.takes.values()
            if left_s := max(each.countdown_s for each in takes):
                phase = "countdown"
            else:
                left_s = max((each.remaining_s for each in takes if each.remaining_s is not None), default=None)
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
        """A borrowed sensor's config describes somebody else."""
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
