"""Whether a message gets through the broker and back."""

import asyncio
import json
from uuid import uuid4

import aiomqtt

from edge.cli.doctor.finding import Finding, fault, ok, skipped
from edge.config.broker import Broker
from edge.mqtt.credentials import diagnose, read_credentials
from edge.mqtt.embedded import ANY_FREE_PORT, configured_broker, local_url
from edge.mqtt.exchange import AT_LEAST_ONCE
from edge.mqtt.publisher import ANSWER_TIMEOUT_S
from protocols.errors import KinegateError
from protocols.topics import ROOT, doctor_topic

ECHO_TIMEOUT_S = 5.0  # A broker on a home network answers in milliseconds.


async def check_broker(broker: Broker, gateway: str, *, daemon_runs: bool) -> Finding:
    try:
        return await _check(broker, gateway, daemon_runs=daemon_runs)
    except KinegateError as error:
        text, _, remedy = str(error).partition(": ")
        return fault("broker", text, remedy)


async def _check(broker: Broker, gateway: str, *, daemon_runs: bool) -> Finding:
    if broker.url:
        return await _round_trip(broker, gateway, f"the broker at {broker.url}")
    if daemon_runs and broker.embedded_port == ANY_FREE_PORT:
        return skipped("broker", "the running gateway chose its own port, and its log says which")
    if daemon_runs:
        url = local_url(broker.embedded_host, broker.embedded_port)
        running = broker.model_copy(update={"url": url})
        return await _round_trip(running, gateway, f"the running gateway's embedded broker at {url}")
    async with configured_broker(broker) as embedded:
        return await _round_trip(embedded, gateway, f"the embedded broker at {embedded.url}")


async def _round_trip(broker: Broker, gateway: str, called: str) -> Finding:
    """Under a client id and a topic of its own, so that neither a daemon nor its status is touched."""
    topic, payload = doctor_topic(gateway), json.dumps({"probe": uuid4().hex}).encode()
    client = aiomqtt.Client(*broker.address, **read_credentials(broker), timeout=ANSWER_TIMEOUT_S)
    is_in = False
    try:
        async with client, asyncio.timeout(ECHO_TIMEOUT_S):
            is_in = True
            await client.subscribe(topic, AT_LEAST_ONCE)
            await client.publish(topic, payload, AT_LEAST_ONCE)
            while (await anext(client.messages)).payload != payload:
                pass
    except (aiomqtt.MqttError, TimeoutError) as error:
        if is_in or isinstance(error, TimeoutError):
            remedy = f"in the broker's access list, let this user read and write {ROOT}/#"
            return fault("broker", f"{called} let us in, but a test message did not come back", remedy)
        what, remedy = diagnose(error, broker)
        return fault("broker", f"{called} {what}", remedy)
    return ok("broker", f"a test message went through {called} and came back")
