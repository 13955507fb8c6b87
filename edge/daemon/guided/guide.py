"""Runs one guided test or battery at a time, on commands from the page and from MQTT alike."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AbstractContextManager, asynccontextmanager, suppress
from functools import partial
from math import ceil
from pathlib import Path

from edge.daemon.guided.recorder import FAULT, TrialRecorder
from edge.daemon.guided.session import Session, check_connected, chosen_sensors, tests_of
from edge.daemon.guided.visit import Visit, accept, is_trial_result
from edge.daemon.live_state import LiveState
from edge.daemon.sensor import LiveSensor
from edge.listeners import Listeners
from edge.models.model import Model
from edge.pipeline.parameters import Parameters
from edge.storage.trials import kept_people
from edge.tasks import CLEAN_UP_S, background
from protocols.clinical import BATTERIES, TESTS, TITLES, misplacement
from protocols.commands import Action, Choice, GuidePhase, GuideState, Reply, Start
from protocols.errors import KinegateError
from protocols.events import Event, Quality
from protocols.samples import Readings

SILENCE_S = 10.0  # A phone sends once a second, and Bluetooth far more often.
ABANDONED_S = 600.0  # After this long without a retry the sensors are their owners' again.
WATCH_S = 0.5

PREPARING = "the gateway is still preparing for its first use on this computer: try again when it is ready"

Publish = Callable[[Sequence[Event], str | None], None]

log = logging.getLogger(__name__)


class Guide:
    """Takes the commands, and moves the test on as readings come and time passes. Use it within `running`.

    No command waits, and each refusal is a `Reply` with its reason. Accepted trials are kept in the state `folder`.
    """

    def __init__(
        self,
        live: LiveState,
        sensors: Mapping[str, LiveSensor],
        models: Sequence[Model],
        publish: Publish,
        folder: Path,
        *,
        with_features: bool = False,
        parameters: Parameters | None = None,
    ) -> None:
        self.models = models
        """A swap takes effect at the next start."""
        self.state = GuideState()
        self._live, self._sensors, self._publish, self._folder = live, sensors, publish, folder
        self._with_features, self._parameters = with_features, parameters
        self._session: Session | None = None
        self._listeners: Listeners[[GuideState]] = Listeners()
        self._tested: set[str] = set()
        self._last_packet_s: dict[str, float] = {}
        self._failed_s = 0.0
        self._ended: asyncio.Queue[tuple[Session, list[TrialRecorder]]] = asyncio.Queue()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._tested = await asyncio.to_thread(kept_people, self._folder)
        async with background(self._watch_timeouts()), background(self._measure_ended_trials()):
            try:
                with self._live.analysed.listening(self._on_packet), self._live.events.listening(self._on_event):
                    yield
            finally:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._ended.join(), CLEAN_UP_S)
                if self._session and self._session.is_open:
                    self._cancel(self._session)
                    self._announce_state()

    @property
    def people(self) -> list[str]:
        """The people in the config, and then those tested before. A command may name anyone else too."""
        owners = (each.owner for each in self._live.sensors.values())
        return list(dict.fromkeys([*owners, *sorted(self._tested)]))

    @property
    def tests(self) -> list[Choice]:
        """The batteries and tests that some sensor here can measure."""
        placements = {each.worn.placement for each in self._live.sensors.values()}
        return [
            Choice(name=name, title=TITLES[name], tests=list(tests_of(name)))
            for name in (*BATTERIES, *TESTS)
            if any(not misplacement(tests_of(name)[0], placement) for placement in placements)
        ]

    def listen(self, callback: Callable[[GuideState], object]) -> AbstractContextManager[None]:
        """Return a context within which `callback` is given each new state."""
        return self._listeners.listening(callback)

    def start(self, command: Start) -> Reply:
        return self._reply_to("start", lambda: self._start(command)).model_copy(update={"id": command.id})

    def cancel(self) -> Reply:
        """End the test or battery. Trials that have ended are kept."""
        under_way = partial(self._session_in, "recording", "measuring", "failed")
        return self._reply_to("cancel", lambda: self._cancel(under_way()))

    def retry(self) -> Reply:
        """Begin the present test again, or do the last once more."""
        return self._reply_to("retry", self._retry)

    def skip(self) -> Reply:
        """Go on without the present test."""
        skippable = partial(self._session_in, "recording", "failed")
        return self._reply_to("skip", lambda: self._next_test(skippable(), "Skipped."))

    def _reply_to(self, action: Action, act: Callable[[], None]) -> Reply:
        try:
            act()
        except KinegateError as error:
            return Reply(ok=False, reason=str(error), action=action)
        self._announce_state()
        return Reply(ok=True, action=action)

    def _session_in(self, *phases: GuidePhase) -> Session:
        if (session := self._session) and session.phase in phases:
            return session
        is_measuring = self.state.phase == "measuring"
        raise KinegateError("the trial is being measured: wait a moment" if is_measuring else "no test is under way")

    def _start(self, command: Start) -> None:
        if self._live.is_preparing:
            raise KinegateError(PREPARING)
        earlier = self._session
        if earlier and earlier.is_open:
            raise KinegateError("a test is under way: let it end, or cancel it")
        if command.person not in self.people:  # A slip of the shift key must not split a person's history.
            alike = (name for name in self.people if name.casefold() == command.person.casefold())
            command = command.model_copy(update={"person": next(alike, command.person)})
        sensors = chosen_sensors(self._live, command.person, tests_of(command.test)[0], command.sensors)
        if earlier and earlier.visit.is_continued_by(command, self.models):
            visit = earlier.visit
        else:
            visit = Visit(command, self.models, self._parameters)
        session = self._session = Session(command, sensors, visit, self._live.simulated, self._with_features)
        self._begin(session)

    def _retry(self) -> None:
        session = self._session_in("recording", "failed", "done")
        check_connected(session.sensors)
        session.outcome = None
        self._begin(session)

    def _begin(self, session: Session) -> None:
        session.stop_recording()
        self._lend(session, session.command.person)
        session.begin_recording(self._sensors)
        self._last_packet_s = dict.fromkeys(session.recorders, time.monotonic())

    def _next_test(self, session: Session, outcome: str) -> None:
        session.outcome = f"{session.state.title}: {outcome[0].lower()}{outcome[1:]}"
        if session.is_at_last_test:
            self._end(session, "done", session.outcome)
        else:
            session.index += 1
            self._begin(session)

    def _cancel(self, session: Session) -> None:
        self._end(session, "cancelled", "Cancelled.")

    def _fail(self, session: Session, reason: str) -> None:
        session.stop_recording()
        session.phase, session.outcome, session.trials = "failed", reason, []
        self._failed_s = time.monotonic()

    def _end(self, session: Session, phase: GuidePhase, outcome: str) -> None:
        session.stop_recording()
        session.phase, session.outcome = phase, outcome
        self._lend(session, None)

    def _lend(self, session: Session, person: str | None) -> None:
        """Give the session's sensors to a person, or with None back to their owners."""
        if any(each.guided_person != person for each in session.sensors):
            for sensor in session.sensors:
                is_guest = person not in (None, sensor.owner)
                self._sensors[sensor.worn.name].change_wearer(session.wearer if is_guest else None)
            for sensor in session.sensors:
                sensor.guided_person = person

    def _announce_state(self) -> None:
        if self._session and (state := self._session.state) != self.state:
            self.state = state
            self._listeners.notify(state)

    def _on_packet(self, sensor: str, readings: Readings, events: list[Event]) -> None:
        session = self._session
        if not (session and (recorder := session.recorders.get(sensor))):
            return
        self._last_packet_s[sensor] = time.monotonic()
        shown = _shown_seconds(recorder)
        try:
            recorder.push(readings, events)
        except Exception:
            log.exception("%s: a guided test failed; please report this", sensor)
            self._fail(session, FAULT)
        if recorder.reason:
            self._fail(session, recorder.reason)
        elif session.recorders and all(each.is_over for each in session.recorders.values()):
            self._ended.put_nowait((session, list(session.recorders.values())))
            session.phase, session.recorders = "measuring", {}
        if not session.recorders or _shown_seconds(recorder) != shown:
            self._announce_state()

    def _on_event(self, event: Event) -> None:
        if isinstance(event, Quality) and event.problem == "disconnected":
            self._on_lost(event.sensor, "the sensor disconnected")

    def _on_lost(self, sensor: str, cause: str) -> None:
        if (session := self._session) and sensor in session.recorders and not session.recorders[sensor].is_over:
            self._fail(session, f"{sensor}: {cause}. Check that it is on and near the gateway, then try again.")
            self._announce_state()

    async def _watch_timeouts(self) -> None:
        while True:
            await asyncio.sleep(WATCH_S)
            now_s = time.monotonic()
            for sensor, last_packet_s in self._last_packet_s.items():
                if now_s - last_packet_s > SILENCE_S:
                    self._on_lost(sensor, f"nothing came for {SILENCE_S:g} s")
            if self._session and self._session.phase == "failed" and now_s - self._failed_s > ABANDONED_S:
                self._end(self._session, "cancelled", f"Cancelled, after {ABANDONED_S / 60:g} minutes with no retry.")
                self._announce_state()

    async def _measure_ended_trials(self) -> None:
        while True:
            session, recorders = await self._ended.get()
            try:
                accepted = await asyncio.to_thread(accept, self._folder, session.command, session.visit, recorders)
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
                    self._next_test(session, accepted.outcome)
            self._announce_state()
            self._ended.task_done()


def _shown_seconds(recorder: TrialRecorder) -> tuple[int, int]:
    return ceil(recorder.countdown_s), ceil(recorder.remaining_s or 0)


def ordinary_events(live: LiveState, publish: Publish) -> Callable[[list[Event]], None]:
    """Wrap `publish` for the sensors' own pipelines, which also follow each guided test.

    Their events then belong to the person tested, and their trials are left out, since the guide publishes those.
    """

    def of_one_sensor(events: list[Event]) -> None:
        person = live.sensors[events[0].sensor].guided_person if events else None
        publish([each for each in events if not (person and is_trial_result(each))], person)

    return of_one_sensor
