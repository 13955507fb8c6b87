"""What a gateway says and hears besides its events. None of it is stored, and all of it outlasts a reconnection."""

import asyncio
import logging
from collections.abc import Callable
from itertools import count

import aiomqtt

AT_LEAST_ONCE = 1
MAX_WAITING = 1000  # Messages that are not retained, while the broker is away. Past this, the oldest is of no more use.

Handler = Callable[[str, bytes, bool], object]
"""Takes the topic, the payload, and whether the broker had retained it. It runs in the event loop and must not wait."""

log = logging.getLogger(__name__)


class Exchange:
    def __init__(self) -> None:
        self.connected = False
        self.connections = 0
        self._handlers: list[tuple[str, Handler]] = []
        self._greeters: list[Callable[[], object]] = []
        self._retained: dict[str, bytes] = {}
        self._unsubscribed: list[str] = []
        # In order. A retained message's key is its topic, so that a newer one takes its place.
        self._waiting: dict[str | int, tuple[str, bytes]] = {}
        self._numbers = count()
        self._changed, self._idle = asyncio.Event(), asyncio.Event()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """For as long as the daemon runs."""
        self._handlers.append((topic_filter, handler))
        self._unsubscribed.append(topic_filter)
        self._changed.set()

    def on_connect(self, callback: Callable[[], object]) -> None:
        """Called on each connection once the subscriptions stand, and at once if there is a connection now."""
        self._greeters.append(callback)
        if self.connected:
            _guarded(callback)

    def send(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """Does not wait. A retained message goes again on each connection, since a restarted broker may have none."""
        payload = payload.encode() if isinstance(payload, str) else payload
        if retain and payload:
            self._retained[topic] = payload
        elif retain:
            self._retained.pop(topic, None)
        self._waiting[topic if retain else next(self._numbers)] = topic, payload
        if not retain and len(passing := [key for key in self._waiting if isinstance(key, int)]) > MAX_WAITING:
            del self._waiting[passing[0]]
        self._changed.set()

    async def flushed(self) -> None:
        """Until the broker has every subscription and message, or there is no connection."""
        while self.connected and (self._waiting or self._unsubscribed):
            self._idle.clear()
            await self._idle.wait()

    async def serve(self, client: aiomqtt.Client) -> None:
        """For the life of one connection."""
        self._unsubscribed = list(dict.fromkeys(topic_filter for topic_filter, _ in self._handlers))
        self._waiting = {topic: (topic, payload) for topic, payload in self._retained.items()} | self._waiting
        try:
            await self._subscribe(client)
            self.connected = True
            self.connections += 1
            for greeter in self._greeters[:]:
                _guarded(greeter)
            while True:
                self._changed.clear()
                await self._subscribe(client)
                if self._waiting:
                    await self._send_oldest(client)
                else:
                    self._idle.set()
                    await self._changed.wait()
        finally:
            self.connected = False
            self._idle.set()

    def deliver(self, message: aiomqtt.Message) -> None:
        for topic_filter, handler in self._handlers[:]:
            if message.topic.matches(topic_filter):
                _guarded(handler, message.topic.value, message.payload, bool(message.retain))

    async def _subscribe(self, client: aiomqtt.Client) -> None:
        while self._unsubscribed:
            await client.subscribe(self._unsubscribed[0], AT_LEAST_ONCE)
            del self._unsubscribed[0]

    async def _send_oldest(self, client: aiomqtt.Client) -> None:
        key, message = next(iter(self._waiting.items()))
        await client.publish(*message, AT_LEAST_ONCE, retain=isinstance(key, str))
        if self._waiting.get(key) is message:
            del self._waiting[key]


def _guarded(callback: Callable[..., object], *arguments: object) -> None:
    try:
        callback(*arguments)
    except Exception:
        log.exception("handling a message from the broker failed; please report this")
