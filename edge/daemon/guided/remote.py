"""The guide's commands over MQTT."""

import json
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import cast, get_args

from pydantic import ValidationError

from edge.daemon.guided.guide import Guide
from edge.daemon.uplink import Uplink
from protocols.commands import MAX_COMMAND_BYTES, Action, Command, GuideState, Reply, Start, refusal_reason
from protocols.topics import command_topic, guided_topic, reply_topic

MAX_COMMANDS, RATE_WINDOW_S = 20, 10.0  # Faster than anyone presses buttons.
REMEMBERED_REPLIES = 64  # QoS 1 repeats only the latest few messages.

log = logging.getLogger(__name__)


def remote_control(guide: Guide, gateway: str, uplink: Uplink) -> AbstractContextManager[None]:
    """Subscribe to the guide's commands, and return a context within which its states are published."""
    remote = RemoteControl(guide, gateway, uplink.session.send)
    uplink.session.subscribe(command_topic(gateway, "+"), remote.on_message)
    return guide.listen(remote.on_state)


class RemoteControl:
    def __init__(self, guide: Guide, gateway: str, send: Callable[[str, str], None]) -> None:
        self._guide, self._gateway, self._send = guide, gateway, send
        self._recent_s: deque[float] = deque(maxlen=MAX_COMMANDS)
        self._is_flooded = False
        self._done: deque[tuple[Action, Command]] = deque(maxlen=REMEMBERED_REPLIES)

    def on_state(self, state: GuideState) -> None:
        self._send(guided_topic(self._gateway), state.model_dump_json())

    def on_message(self, topic: str, payload: bytes, is_retained: bool) -> None:
        if is_retained:  # It would start a test at every reconnection.
            log.warning("a retained command is ignored: send commands without the retain flag")
            return
        now_s = time.monotonic()
        was_flooded = self._is_flooded
        self._is_flooded = len(self._recent_s) == MAX_COMMANDS and now_s - self._recent_s[0] < RATE_WINDOW_S
        if not self._is_flooded:
            self._recent_s.append(now_s)
            self._reply(self._answer(topic.rpartition("/")[2], payload))
        elif not was_flooded:  # Answered once, since a reply to each would double the flood.
            reason = f"over {MAX_COMMANDS} commands in {RATE_WINDOW_S:g} s: this one and the next are dropped"
            self._reply(Reply(ok=False, reason=reason, id=_id_in(payload)))

    def _reply(self, reply: Reply) -> None:
        self._send(reply_topic(self._gateway), reply.model_dump_json())

    def _answer(self, name: str, payload: bytes) -> Reply:
        if name not in get_args(Action):
            return Reply(ok=False, reason=f"the commands are {', '.join(get_args(Action))}", id=_id_in(payload))
        action = cast(Action, name)
        if len(payload) > MAX_COMMAND_BYTES:
            return Reply(ok=False, reason=f"the command is over the limit of {MAX_COMMAND_BYTES} bytes", action=action)
        try:
            command = (Start if action == "start" else Command).model_validate_json(payload.strip() or b"{}")
        except ValidationError as error:
            return Reply(ok=False, reason=refusal_reason(error), id=_id_in(payload), action=action)
        if (action, command) in self._done:
            return Reply(ok=True, id=command.id, action=action)
        reply: Reply = self._guide.start(command) if isinstance(command, Start) else getattr(self._guide, action)()
        if reply.ok and command.id:
            self._done.append((action, command))
        return reply.model_copy(update={"id": command.id})


def _id_in(payload: bytes) -> str | None:
    """Return the id of a refused command, if it has one, so that its sender can tell the reply from others."""
    try:
        return Command(id=json.loads(payload[:MAX_COMMAND_BYTES])["id"]).id
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
