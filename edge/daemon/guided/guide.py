"""Takes the commands of one guided test or battery at a time, from the page and from MQTT alike."""

from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AbstractContextManager, asynccontextmanager
from functools import partial
from pathlib import Path

from edge.daemon.board import Board
from edge.daemon.guided.conductor import Conductor
from edge.daemon.guided.sensors import Publish, check_connected, chosen_sensors
from edge.daemon.guided.session import Session, tests_of
from edge.daemon.guided.sitting import Sitting
from edge.daemon.sensor import LiveSensor
from edge.models.model import Model
from protocols.clinical import BATTERIES, TESTS, TITLES, misplacement
from protocols.commands import Action, Choice, GuidePhase, GuideState, Reply, Start
from protocols.errors import KinegateError


class Guide:
    """Use it within `running`. No method waits, and each refusal is a `Reply` with its reason."""

    def __init__(
        self,
        board: Board,
        lives: Mapping[str, LiveSensor],
        models: Sequence[Model],
        publish: Publish,
        folder: Path,
        *,
        simulated: bool = False,
        with_features: bool = False,
    ) -> None:
        self.models = models
        """A swap takes effect at the next start."""
        self._board, self._simulated, self._with_features = board, simulated, with_features
        self._conductor = Conductor(board, lives, publish, folder)

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Guide"]:
        async with self._conductor.running():
            yield self

    @property
    def state(self) -> GuideState:
        return self._conductor.state

    @property
    def people(self) -> list[str]:
        """Those in the config, then those tested before. A command may name anyone else too."""
        owners = (each.owner for each in self._board.sensors.values())
        return list(dict.fromkeys([*owners, *sorted(self._conductor.tested)]))

    @property
    def tests(self) -> list[Choice]:
        """The batteries and tests that some sensor here can measure."""
        placements = {each.worn.placement for each in self._board.sensors.values()}
        return [
            Choice(name=name, title=TITLES[name], tests=list(tests_of(name)))
            for name in (*BATTERIES, *TESTS)
            if any(not misplacement(tests_of(name)[0], placement) for placement in placements)
        ]

    def listen(self, callback: Callable[[GuideState], object]) -> AbstractContextManager[None]:
        """For a `with` block: each new state."""
        return self._conductor.listeners.listening(callback)

    def start(self, command: Start) -> Reply:
        return self._answered("start", lambda: self._start(command)).model_copy(update={"id": command.id})

    def cancel(self) -> Reply:
        """Trials that have ended are kept."""
        under_way = partial(self._session_in, "recording", "measuring", "failed")
        return self._answered("cancel", lambda: self._conductor.cancel(under_way()))

    def retry(self) -> Reply:
        """Begin the present test again, or do the last once more."""
        return self._answered("retry", self._retry)

    def skip(self) -> Reply:
        """Go on without the present test."""
        skippable = partial(self._session_in, "recording", "failed")
        return self._answered("skip", lambda: self._conductor.go_on(skippable(), "Skipped."))

    def _answered(self, action: Action, act: Callable[[], None]) -> Reply:
        try:
            act()
        except KinegateError as error:
            return Reply(ok=False, reason=str(error), action=action)
        self._conductor.tell()
        return Reply(ok=True, action=action)

    def _session_in(self, *phases: GuidePhase) -> Session:
        if (session := self._conductor.session) and session.phase in phases:
            return session
        is_measuring = self.state.phase == "measuring"
        raise KinegateError("the trial is being measured: wait a moment" if is_measuring else "no test is under way")

    def _start(self, command: Start) -> None:
        earlier = self._conductor.session
        if earlier and earlier.is_open:
            raise KinegateError("a test is under way: let it end, or cancel it")
        if command.person not in self.people:  # A slip of the shift key must not split a person's history.
            alike = (name for name in self.people if name.casefold() == command.person.casefold())
            command = command.model_copy(update={"person": next(alike, command.person)})
        sensors = chosen_sensors(self._board, command.person, tests_of(command.test)[0], command.sensors)
        models = self.models
        sitting = earlier.sitting if earlier and earlier.sitting.goes_on(command, models) else Sitting(command, models)
        session = self._conductor.session = Session(command, sensors, sitting, self._simulated, self._with_features)
        self._conductor.begin(session)

    def _retry(self) -> None:
        session = self._session_in("recording", "failed", "done")
        check_connected(session.sensors)
        session.outcome = None
        self._conductor.begin(session)
