"""Moves a session on, as readings come, time passes and trials are measured."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from math import ceil
from pathlib import Path

from edge.daemon.board import Board
from edge.daemon.guided.accepting import accept
from edge.daemon.guided.sensors import Publish
from edge.daemon.guided.session import Session
from edge.daemon.guided.take import Take
from edge.daemon.sensor import LiveSensor
from edge.listeners import Listeners
from edge.storage.trials import kept_people
from edge.tasks import CLEAN_UP_S, background
from protocols.commands import GuidePhase, GuideState
from protocols.errors import KinegateError
from protocols.events import Event, Quality
from protocols.samples import Readings

SILENCE_S = 10.0  # A phone sends once a second, and Bluetooth far more often.
ABANDONED_S = 600.0  # After this long without a retry the sensors are their owners' again.
WATCH_S = 0.5
FAULT = "Measuring failed. Try again, and please report the gateway's log."

log = logging.getLogger(__name__)


class Conductor:
    def __init__(self, board: Board, lives: Mapping[str, LiveSensor], publish: Publish, folder: Path) -> None:
        self.session: Session | None = None
        self.state = GuideState()
        self.listeners: Listeners[[GuideState]] = Listeners()
        self.tested: set[str] = set()
        self._board, self._lives, self._publish, self._folder = board, lives, publish, folder
        self._heard_s: dict[str, float] = {}
        self._failed_s = 0.0
        self._ended: asyncio.Queue[tuple[Session, list[Take]]] = asyncio.Queue()

    def begin(self, session: Session) -> None:
        self._lend(session, session.command.person)
        session.begin_takes()
        self._heard_s = dict.fromkeys(session.takes, time.monotonic())

    def go_on(self, session: Session, outcome: str) -> None:
        session.outcome = f"{session.state.title}: {outcome[0].lower()}{outcome[1:]}"
        if session.is_at_last_test:
            self._end(session, "done", session.outcome)
        else:
            session.index += 1
            self.begin(session)

    def cancel(self, session: Session) -> None:
        self._end(session, "cancelled", "Cancelled.")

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

    def tell(self) -> None:
        if self.session and (state := self.session.state) != self.state:
            self.state = state
            self.listeners.tell(state)

    def _on_readings(self, sensor: str, readings: Readings) -> None:
        session = self.session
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
            self.tell()

    def _on_event(self, event: Event) -> None:
        if isinstance(event, Quality) and event.problem == "disconnected":
            self._on_lost(event.sensor, "the sensor disconnected")

    def _on_lost(self, sensor: str, cause: str) -> None:
        if (session := self.session) and sensor in session.takes and not session.takes[sensor].is_over:
            self._fail(session, f"{sensor}: {cause}. Check that it is on and near the gateway, then try again.")
            self.tell()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(WATCH_S)
            now_s = time.monotonic()
            for sensor, heard_s in self._heard_s.items():
                if now_s - heard_s > SILENCE_S:
                    self._on_lost(sensor, f"nothing came for {SILENCE_S:g} s")
            if self.session and self.session.phase == "failed" and now_s - self._failed_s > ABANDONED_S:
                self._end(self.session, "cancelled", f"Cancelled, after {ABANDONED_S / 60:g} minutes with no retry.")
                self.tell()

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
                self.tested.add(session.command.person)
                if session.is_open:
                    session.trials = accepted.trials
                    self.go_on(session, accepted.outcome)
            self.tell()
            self._ended.task_done()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self.tested = await asyncio.to_thread(kept_people, self._folder)
        async with background(self._watch()), background(self._conclude_each()):
            try:
                with self._board.readings.listening(self._on_readings), self._board.events.listening(self._on_event):
                    yield
            finally:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._ended.join(), CLEAN_UP_S)
                if self.session and self.session.is_open:
                    self.cancel(self.session)
                    self.tell()


def _seconds(take: Take) -> tuple[int, int]:
    return ceil(take.countdown_s), ceil(take.remaining_s or 0)
