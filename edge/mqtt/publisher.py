"""The gateway's MQTT client. It sends the outbox in order and at least once, through any number of lost connections."""

import asyncio
import hashlib
import json
import logging
import random
import socket
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from itertools import count

import aiomqtt
import msgpack

from edge.config.broker import Broker
from edge.mqtt.credentials import diagnose, read_credentials
from edge.storage.outbox import Outbox
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.topics import OFFLINE, ONLINE, status_topic

AT_LEAST_ONCE = 1
MAX_WAITING = 1000  # Messages that are not retained, while the broker is away. Past this, the oldest is of no more use.

Handler = Callable[[str, bytes, bool], object]
"""Takes the topic, the payload, and whether the broker had retained it. It runs in the event loop and must not wait."""

ANSWER_TIMEOUT_S = 10
LAST_CONNECT_S = 1.0
KEEPALIVE_S = 20  # The broker sends the last will after one and a half of these in silence.
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 10.0  # How late events may be once the broker is back.

log = logging.getLogger(__name__)


class Session:
    """Subscriptions, and the messages other than events. They outlast a reconnection, but are not stored on disk."""

    def __init__(self) -> None:
        self.connected = False
        self.connections = 0
        self._handlers: list[tuple[str, Handler]] = []
        self._on_connect: list[Callable[[], object]] = []
        self._retained: dict[str, bytes] = {}
        self._unsubscribed: list[str] = []
        # In order. A retained message's key is its topic, so that a newer one takes its place.
        self._waiting: dict[str | int, tuple[str, bytes]] = {}
        self._numbers = count()
        self._changed, self._idle = asyncio.Event(), asyncio.Event()

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """Pass each matching message to `handler`, for as long as the gateway runs."""
        self._handlers.append((topic_filter, handler))
        self._unsubscribed.append(topic_filter)
        self._changed.set()

    def on_connect(self, callback: Callable[[], object]) -> None:
        """Call `callback` after each connection has subscribed, and at once if there is a connection now."""
        self._on_connect.append(callback)
        if self.connected:
            _guarded(callback)

    def send(self, topic: str, payload: str | bytes, *, retain: bool = False) -> None:
        """Queue a message. A retained one is sent again on each connection, since a restarted broker may lack it."""
        payload = payload.encode() if isinstance(payload, str) else payload
        if retain and payload:
            self._retained[topic] = payload
        elif retain:
            self._retained.pop(topic, None)
        self._waiting[topic if retain else next(self._numbers)] = topic, payload
        if not retain and len(unretained := [key for key in self._waiting if isinstance(key, int)]) > MAX_WAITING:
            del self._waiting[unretained[0]]
        self._changed.set()

    async def flushed(self) -> None:
        """Wait until the broker has every subscription and message, or there is no connection."""
        while self.connected and (self._waiting or self._unsubscribed):
            self._idle.clear()
            await self._idle.wait()

    async def serve(self, client: aiomqtt.Client) -> None:
        """Subscribe and send through one connection, until cancelled or disconnected."""
        self._unsubscribed = list(dict.fromkeys(topic_filter for topic_filter, _ in self._handlers))
        self._waiting = {topic: (topic, payload) for topic, payload in self._retained.items()} | self._waiting
        try:
            await self._subscribe(client)
            self.connected = True
            self.connections += 1
            for callback in self._on_connect[:]:
                _guarded(callback)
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


class Publisher:
    """Keeps a connection to the broker, and sends the outbox and the session through it."""

    def __init__(self, outbox: Outbox, broker: Broker, gateway: str, session: Session | None = None) -> None:
        self._session = session or Session()
        self._outbox, self._broker, self._status = outbox, broker, status_topic(gateway)
        # With the name, so that a copied card does not throw its original off the broker. MQTT promises 23 letters.
        self._client_id = "kinegate" + hashlib.sha256(f"{outbox.client_id}{self._status}".encode()).hexdigest()[:15]
        self._retry_s = FIRST_RETRY_S
        self._last_warning = ""

    async def run(self) -> None:
        """Connect and reconnect until cancelled, and then publish `OFFLINE`."""
        while True:
            try:
                await self._connection()
            except aiomqtt.MqttError as error:
                self._warn(": ".join(diagnose(error, self._broker)))
            except KinegateError as error:
                self._warn(f"cannot be tried, since {error}")
            # Spread out, so that gateways that lost a broker together do not return together.
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _connection(self) -> None:
        credentials = await asyncio.to_thread(read_credentials, self._broker)  # Each time, to see renewed ones.
        client = aiomqtt.Client(
            *self._broker.address,
            **credentials,
            identifier=self._client_id,
            will=aiomqtt.Will(self._status, OFFLINE, AT_LEAST_ONCE, retain=True),
            keepalive=KEEPALIVE_S,
            timeout=ANSWER_TIMEOUT_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        async with AsyncExitStack() as stack:
            await _connect(stack, client)
            try:
                async with background(self._send(client)):
                    async for message in client.messages:  # Raises as soon as the connection drops.
                        self._session.deliver(message)
            except asyncio.CancelledError:
                with suppress(aiomqtt.MqttError):  # A clean disconnection discards the will.
                    await client.publish(self._status, OFFLINE, AT_LEAST_ONCE, retain=True)
                raise

    async def _send(self, client: aiomqtt.Client) -> None:
        await client.publish(self._status, ONLINE, AT_LEAST_ONCE, retain=True)
        if self._last_warning:
            log.info("the broker at %s is back", self._broker.url)
        self._retry_s, self._last_warning = FIRST_RETRY_S, ""
        async with background(self._session.serve(client)):
            while True:
                for event in await self._outbox.next_batch():
                    payload = event.json if self._broker.encoding == "json" else msgpack.packb(json.loads(event.json))
                    await client.publish(event.topic, payload, AT_LEAST_ONCE)
                    self._outbox.mark_sent(event)

    def _warn(self, warning: str) -> None:
        """Log a failure once for each cause, and not once for each try."""
        if warning != self._last_warning:
            log.warning("the broker at %s %s; events wait in the outbox", self._broker.url, warning)
        self._last_warning = warning


async def _connect(stack: AsyncExitStack, client: aiomqtt.Client) -> None:
    """Connect, and finish doing so even if cancelled: aiomqtt would leave its socket open and fail later."""
    connecting = asyncio.create_task(stack.enter_async_context(client))
    try:
        await asyncio.shield(connecting)
    except asyncio.CancelledError:
        with suppress(TimeoutError, aiomqtt.MqttError):
            await asyncio.wait_for(connecting, LAST_CONNECT_S)
        raise
