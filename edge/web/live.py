"""The live stream of an open page: traces, events and guided tests, and what a page that opens late has missed."""

import asyncio
import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from edge.daemon.guided.guide import Guide
from edge.daemon.guided.visit import is_trial_result
from edge.daemon.live_state import LOW_BATTERY_PERCENT, LiveState
from edge.web.payloads import event_payload, event_types_payload
from edge.web.trace import Trace
from edge.web.viewers import Viewers, message
from edge.wording.events import EVENT_STYLES
from protocols.clinical import MOVING_HAND_TESTS, TESTS, TITLES
from protocols.commands import GuideState
from protocols.events import Event

TICK_S = 0.1  # Smooth enough to the eye, in a tenth of the messages that packets would make.
SENSORS_EVERY_TICKS = 10
KEPT_EVENTS = 40  # More than a trace's window holds.
KEPT_RESULTS = 12  # Apart from the rest, so that an afternoon of turns does not push the morning's test out.
KEPT_GUIDED_RESULTS = 64  # The hand battery gives 26.
_INACTIVE_PHASES = ("idle", "done", "cancelled")

log = logging.getLogger(__name__)


class GuidedResults:
    """The results of the latest guided test or battery, for a page that opens or reloads part of the way through."""

    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=KEPT_GUIDED_RESULTS)
        self._state = GuideState()

    def on_state(self, state: GuideState) -> bool:
        """Forget the results if a new test or battery starts, and return whether one did. A retry is no new start."""
        before, self._state = self._state, state
        if is_new := before.phase in _INACTIVE_PHASES and state.phase not in _INACTIVE_PHASES and state.step == 1:
            self.events.clear()
        return is_new

    def add(self, event: Event) -> bool:
        """Keep the event if it is a result of the test under way, and return whether it is."""
        is_guided = self._state.phase not in _INACTIVE_PHASES and event.sensor in self._state.sensors
        # A hand task's trial has the same measures.
        if is_result := is_guided and is_trial_result(event) and event.type != "hand_task":
            self.events.append(event)
        return is_result


class LiveStream:
    """Follows the gateway, and sends what happens to every open page."""

    def __init__(self, gateway_name: str, live: LiveState, guide: Guide) -> None:
        self.viewers = Viewers()
        self._gateway_name, self._live, self._guide = gateway_name, live, guide
        self._traces = {name: Trace() for name in live.sensors}
        self._events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._results: deque[Event] = deque(maxlen=KEPT_RESULTS)
        self._guided = GuidedResults()
        self._is_watched = asyncio.Event()

    def opening_messages(self) -> Iterator[bytes]:
        """The messages that bring a newly opened page up to date."""
        self._send_traces()
        self._is_watched.set()
        hello = {
            "gateway": self._gateway_name,
            "simulated": self._live.simulated,
            "sensors": list(self._live.sensors),
            "titles": TITLES,
            "instructions": {name: test.instructions for name, test in TESTS.items()},
            "postures": [name for name, test in TESTS.items() if test.kind == "hand" and name not in MOVING_HAND_TESTS],
            "tests": self._guide.tests,
            **event_types_payload(),
        }
        yield message("hello", hello)
        yield message("preparing", self._live.is_preparing)
        yield message("sensors", self._sensors())
        for name, trace in self._traces.items():
            yield message("trace", {"sensor": name, "rows": trace.sent()})
        for event in (*self._earlier_results(), *self._events):
            yield message("event", event_payload(event))
        yield message("guide", self._guide_state())
        for event in self._guided.events:
            yield message("outcome", event_payload(event))

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Follow the gateway's readings, events and guided tests within the block."""
        with (
            self._live.readings.listening(lambda name, readings: self._traces[name].add(readings)),
            self._live.events.listening(self._on_event),
            self._guide.listen(self._on_guide),
        ):
            yield

    async def run(self) -> None:
        """Keep the open pages' traces and sensors up to date, until cancelled."""
        try:
            await self._tick()
        except Exception:
            log.exception("the page's traces have stopped, and measuring goes on; please report this")

    async def _tick(self) -> None:
        """Send new readings and the sensors' states at intervals. It sleeps while no page is open."""
        for tick in count():
            await self._is_watched.wait()
            await asyncio.sleep(TICK_S)
            self._send_traces()
            if tick % SENSORS_EVERY_TICKS == 0:
                self.viewers.broadcast("preparing", self._live.is_preparing)
                self.viewers.broadcast("sensors", self._sensors())
            if not self.viewers:
                self._is_watched.clear()

    def _on_event(self, event: Event) -> None:
        self._events.append(event)
        if EVENT_STYLES[event.type].card == "live":
            self._results.append(event)
        if self.viewers:
            self.viewers.broadcast("event", event_payload(event))
        if self._guided.add(event):
            self.viewers.broadcast("outcome", event_payload(event))

    def _on_guide(self, state: GuideState) -> None:
        if self._guided.on_state(state):
            self.viewers.broadcast("outcome", None)
        self.viewers.broadcast("guide", self._guide_state())

    def _earlier_results(self) -> list[Event]:
        recent = {event.id for event in self._events}
        return [event for event in self._results if event.id not in recent]

    def _send_traces(self) -> None:
        for name, trace in self._traces.items():
            if rows := trace.take_unsent():
                self.viewers.broadcast("trace", {"sensor": name, "rows": rows})

    def _guide_state(self) -> dict[str, object]:
        guide = self._guide
        state = guide.state.model_dump(mode="json", exclude={"trials"})
        return state | {"people": guide.people}

    def _sensors(self) -> list[dict[str, object]]:
        return [
            {
                **state.worn.model_dump(include={"name", "placement", "side"}),
                "person": state.person,
                "connected": state.connected,
                "battery_pct": state.battery_pct,
                "battery_low": state.battery_pct is not None and state.battery_pct < LOW_BATTERY_PERCENT,
                "rssi_dbm": state.rssi_dbm,
                "rate_hz": state.rate_hz,
                "loss_pct": state.loss_pct,
            }
            for state in self._live.sensors.values()
        ]
