"""Runs one guided test or battery at a time, for the page and for MQTT alike."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AbstractContextManager, asynccontextmanager, suppress
from math import ceil
from pathlib import Path

from edge.guided.accepting import accept
from edge.guided.archive import kept_people
from edge.guided.sensors import Publish, check_connected, chosen_sensors
from edge.guided.session import Session, tests_of
from edge.guided.sitting import Sitting
from edge.guided.take import Take
from edge.listeners import Listeners
from edge.live.board import Board
from edge.live.sensor import LiveSensor
from edge.score.model import Model
from edge.tasks import CLEAN_UP_S, background
from protocols.clinical import BATTERIES, TESTS, TITLES, misplacement
from protocols.commands import Action, Choice, GuidePhase, GuideState, Reply, Start
from protocols.errors import KinegateError
from protocols.events import Event, Quality
from protocols.samples import Readings

SILENCE_S = 10.0  # A phone sends once a second, and Bluetooth far more often.
ABANDONED_S = 600.0  # After this long without a retry the sensors are their owners' again.
WATCH_S = 0.5
FAULT = "Measuring failed. Try again, and please report the gateway's log."

log = logging.getLogger(__name__)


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
        self.state = GuideState()
        self.models = models
        """A swap takes effect at the next start."""
        self._board, self._lives, self._publish, self._folder = board, lives, publish, folder
        self._simulated, self._with_features = simulated, with_features
        self._listeners: Listeners[[GuideState]] = Listeners()
        self._session: Session | None = None
        self._tested: set[str] = set()
        self._heard_s: dict[str, float] = {}
        self._failed_s = 0.0
        self._ended: asyncio.Queue[tuple[Session, list[Take]]] = asyncio.Queue()

    @property
    def people(self) -> list[str]:
        """Those in the config, then those tested before. A command may name anyone else too."""
        return list(dict.fromkeys([*(each.owner for each in self._board.sensors.values()), *sorted(self._tested)]))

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
        return self._listeners.listening(callback)

    def start(self, command: Start) -> Reply:
        return self._answered("start", lambda: self._start(command)).model_copy(update={"id": command.id})

    def cancel(self) -> Reply:
        """Trials that have ended are kept."""
        running: tuple[GuidePhase, ...] = ("recording", "measuring", "failed")
        return self._answered("cancel", lambda: self._end(self._session_in(*running), "cancelled", "Cancelled."))

    def retry(self) -> Reply:
        """Begin the present test again, or do the last once more."""
        return self._answered("retry", self._retry)

    def skip(self) -> Reply:
        """Go on without the present test."""
        return self._answered("skip", lambda: self._go_on(self._session_in("recording", "failed"), "Skipped."))

    def _answered(self, action: Action, act: Callable[[], None]) -> Reply:
        try:
            act()
        except KinegateError as error:
            return Reply(ok=False, reason=str(error), action=action)
        self._tell()
        return Reply(ok=True, action=action)

    def _session_in(self, *phases: GuidePhase) -> Session:
        if self._session and self._session.phase in phases:
            return self._session
        is_measuring = self.state.phase == "measuring"
        raise KinegateError("the trial is being measured: wait a moment" if is_measuring else "no test is under way")

    def _start(self, command: Start) -> None:
        earlier = self._session
        if earlier and earlier.is_open:
            raise KinegateError("a test is under way: let it end, or cancel it")
        if command.person not in self.people:  # A slip of the shift key must not split a person's history.
            alike = (name for name in self.people if name.casefold() == command.person.casefold())
            command = command.model_copy(update={"person": next(alike, command.person)})
        sensors = chosen_sensors(self._board, command.person, tests_of(command.test)[0], command.sensors)
        models = self.models
        sitting = earlier.sitting if earlier and earlier.sitting.goes_on(command, models) else Sitting(command, models)
        self._session = Session(command, sensors, sitting, self._simulated, self._with_features)
        self._begin(self._session)

    def _retry(self) -> None:
        session = self._session_in("recording", "failed", "done")
        check_connected(session.sensors)
        session.outcome = None
        self._begin(session)

    def _begin(self, session: Session) -> None:
        self._lend(session, session.command.person)
        session.begin_takes()
        self._heard_s = dict.fromkeys(session.takes, time.monotonic())

    def _go_on(self, session: Session, outcome: str) -> None:
        session.outcome = f"{session.state.title}: {outcome[0].lower()}{outcome[1:]}"
        if session.is_at_last_test:
            self._end(session, "done", session.outcome)
        else:
            session.index += 1
            self._begin(session)

    def _fail(self, session: Session, reason: str) -> None:
        session.phase, session.outcome, session.takes, session.trials = "failed", reason, {}, []
        self._failed_s = time.monotonic()

    def _end(self, session: Session, phase: GuidePhase, outcome: str) -> None:
        session.phase, session.outcome, session.takes = phase, outcome, {}
        self._lend(session, None)

    def _lend(self, session: Session, person: str | None) -> None:
        if any(each.guided_person != person for each in session.sensors):
            for sensor in session.sensors:
                is_guest = person not in (None, sensor.owner)
                self._lives[sensor.worn.name].change_wearer(session.wearer if is_guest else None)
            for sensor in session.sensors:
                sensor.guided_person = person

    def _tell(self) -> None:
        if self._session and (state := self._session.state) != self.state:
            self.state = state
            self._listeners.tell(state)

    def _on_readings(self, sensor: str, readings: Readings) -> None:
        session = self._session
        if not (session and (take := session.takes.get(sensor))):
            return
        self._heard_s[sensor] = time.monotonic()
        shown = _seconds(take)
        try:
            take.push(readings)
        except Exception:
            log.exception("%s: a guided test failed; please report this", sensor)
            self._fail(session, FAULT)
        if take.reason:
            self._fail(session, f"{sensor}: {take.reason}")
        elif session.takes and all(each.is_over for each in session.takes.values()):
            self._ended.put_nowait((session, list(session.takes.values())))
            session.phase, session.takes = "measuring", {}
        if not session.takes or _seconds(take) != shown:
            self._tell()

    def _on_event(self, event: Event) -> None:
        if isinstance(event, Quality) and event.problem == "disconnected":
            self._on_lost(event.sensor, "the sensor disconnected")

    def _on_lost(self, sensor: str, cause: str) -> None:
        if (session := self._session) and sensor in session.takes and not session.takes[sensor].is_over:
            self._fail(session, f"{sensor}: {cause}. Check that it is on and near the gateway, then try again.")
            self._tell()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_S)
            now_s = time.monotonic()
            for sensor, heard_s in self._heard_s.items():
                if now_s - heard_s > SILENCE_S:
                    self._on_lost(sensor, f"nothing came for {SILENCE_S:g} s")
            if self._session and self._session.phase == "failed" and now_s - self._failed_s > ABANDONED_S:
                self._end(self._session, "cancelled", f"Cancelled, after {ABANDONED_S / 60:g} minutes with no retry.")
                self._tell()

    async def _conclude_each(self) -> None:
        while True:
            session, takes = await self._ended.get()
            try:
                accepted = await asyncio.to_thread(accept, self._folder, session, takes)
            except Exception as error:
                if not isinstance(error, KinegateError):
                    log.exception("a guided test failed; please report this")
                if session.is_open:
                    self._fail(session, str(error) if isinstance(error, KinegateError) else FAULT)
            else:
                self._publish(accepted.events, session.command.person)
                self._tested.add(session.command.person)
                if session.is_open:
                    session.trials = accepted.trials
                    self._go_on(session, accepted.outcome)
            self._tell()
            self._ended.task_done()

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Guide"]:
        self._tested = await asyncio.to_thread(kept_people, self._folder)
        async with background(self._watch()), background(self._conclude_each()):
            try:
                with self._board.readings.listening(self._on_readings), self._board.events.listening(self._on_event):
                    yield self
            finally:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._ended.join(), CLEAN_UP_S)
                self.cancel()


def _seconds(take: Take) -> tuple[int, int]:
    return ceil(take.countdown_s), ceil(take.remaining_s or 0)
