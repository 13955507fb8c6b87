"""Sends the outbox to a broker, in order and at least once, through any number of lost connections."""

import asyncio
import hashlib
import json
import logging
import random
import socket
from contextlib import AsyncExitStack, suppress

import aiomqtt
import msgpack

from edge.config.broker import Broker
from edge.mqtt.credentials import diagnose, read_credentials
from edge.mqtt.exchange import AT_LEAST_ONCE, Exchange
from edge.storage.outbox import Outbox
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.topics import OFFLINE, ONLINE, status_topic

ANSWER_TIMEOUT_S = 10
LAST_CONNECT_S = 1.0
KEEPALIVE_S = 20  # The broker sends the last will after one and a half of these in silence.
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 10.0  # How late events may be once the broker is back.

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, outbox: Outbox, broker: Broker, gateway: str, exchange: Exchange | None = None) -> None:
        self._exchange = exchange or Exchange()
        self._outbox, self._broker, self._status = outbox, broker, status_topic(gateway)
        # With the name, so that a copied card does not throw its original off the broker. MQTT promises 23 letters.
        self._client_id = "kinegate" + hashlib.sha256(f"{outbox.client_id}{self._status}".encode()).hexdigest()[:15]
        self._retry_s = FIRST_RETRY_S
        self._last_complaint = ""

    async def run(self) -> None:
        """Until cancelled, which publishes `OFFLINE`."""
        while True:
            try:
                await self._session()
            except aiomqtt.MqttError as error:
                self._complain(": ".join(diagnose(error, self._broker)))
            except KinegateError as error:
                self._complain(f"cannot be tried, since {error}")
            # Spread out, so that gateways that lost a broker together do not return together.
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)

    async def _session(self) -> None:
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
                        self._exchange.deliver(message)
            except asyncio.CancelledError:
                with suppress(aiomqtt.MqttError):  # A clean disconnection discards the will.
                    await client.publish(self._status, OFFLINE, AT_LEAST_ONCE, retain=True)
                raise

    async def _send(self, client: aiomqtt.Client) -> None:
        await client.publish(self._status, ONLINE, AT_LEAST_ONCE, retain=True)
        if self._last_complaint:
            log.info("the broker at %s is back", self._broker.url)
        self._retry_s, self._last_complaint = FIRST_RETRY_S, ""
        async with background(self._exchange.serve(client)):
            while True:
                for event in await self._outbox.next_batch():
                    payload = event.json if self._broker.encoding == "json" else msgpack.packb(json.loads(event.json))
                    await client.publish(event.topic, payload, AT_LEAST_ONCE)
                    self._outbox.mark_sent(event)

    def _complain(self, complaint: str) -> None:
        """Once for each cause, not once for each try."""
        if complaint != self._last_complaint:
            log.warning("the broker at %s %s; events wait in the outbox", self._broker.url, complaint)
        self._last_complaint = complaint


async def _connect(stack: AsyncExitStack, client: aiomqtt.Client) -> None:
    """Cancelled in mid-connection, aiomqtt leaves its socket open and fails when that closes. So let it finish."""
    connecting = asyncio.create_task(stack.enter_async_context(client))
    try:
        await asyncio.shield(connecting)
    except asyncio.CancelledError:
        with suppress(TimeoutError, aiomqtt.MqttError):
            await asyncio.wait_for(connecting, LAST_CONNECT_S)
        raise
