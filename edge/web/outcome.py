"""The results of the latest guided test or battery, for a page that opens or reloads part of the way through."""

from collections import deque

from edge.daemon.guided.sensors import is_of_trials
from protocols.commands import GuideState
from protocols.events import Event

KEPT_EVENTS = 64  # The hand battery gives 26.
_OVER = ("idle", "done", "cancelled")


class Outcome:
    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._state = GuideState()

    def follow(self, state: GuideState) -> bool:
        """Whether it was emptied, for a new start. One more try at a battery's last test is none."""
        before, self._state = self._state, state
        if is_new := before.phase in _OVER and state.phase not in _OVER and state.step == 1:
            self.events.clear()
        return is_new

    def take(self, event: Event) -> bool:
        """Whether it belongs. A hand task does not, since its trial says the same."""
        is_guided = self._state.phase not in _OVER and event.sensor in self._state.sensors
        if belongs := is_guided and is_of_trials(event) and event.type != "hand_task":
            self.events.append(event)
        return belongs
