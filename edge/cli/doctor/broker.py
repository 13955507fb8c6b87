"""Checks that the broker's TLS files are valid, and that a message gets through the broker and back."""

import asyncio
import json
import re
import ssl
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import uuid4

import aiomqtt

from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.config.broker import Broker
from edge.mqtt.credentials import diagnose, read_credentials
from edge.mqtt.embedded import ANY_FREE_PORT, configured_broker, local_url
from edge.mqtt.publisher import ANSWER_TIMEOUT_S, AT_LEAST_ONCE
from protocols.errors import KinegateError
from protocols.topics import ROOT, doctor_topic

ECHO_TIMEOUT_S = 5.0  # A broker on a home network answers in milliseconds.

RENEW_WITHIN = timedelta(days=30)  # Time to arrange a visit to a home.

_PEM = re.compile("-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)
# `ssl` gives the dates only of a peer or an authority. In DER they are the first sequence of two times (RFC 5280).
_TIME = rb"(?:\x17\x0d|\x18\x0f)(\d{12}|\d{14})Z"
_VALIDITY = re.compile(rb"\x30[\x1e\x20\x22]" + _TIME + _TIME)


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
    """Send a message and await it, under a client id and topic of its own so that a gateway is not disturbed."""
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


def check_tls(broker: Broker) -> Iterator[Finding]:
    if not broker.uses_tls:
        return
    try:
        read_credentials(broker.model_copy(update={"password_file": None, "password_env": None}))
    except KinegateError as error:
        text, _, remedy = str(error).rpartition(": ")
        yield fault("TLS", text, remedy)
        return
    if broker.ca_file and (spans := _valid_spans(broker.ca_file)):
        # Any authority in a bundle may be the broker's, so it is spent only once all are.
        yield _judge_dates(f"ca_file {broker.ca_file}", min(start for start, _ in spans), max(end for _, end in spans))
    if broker.cert_file and (spans := _valid_spans(broker.cert_file)):
        yield _judge_dates(f"cert_file {broker.cert_file}", *spans[0])


def _judge_dates(file: str, start: datetime, end: datetime) -> Finding:
    now, renew = datetime.now(UTC), "put a renewed certificate in its place, which needs no restart"
    if now > end:
        return fault("TLS", f"{file} expired on {end.date()}", f"if this computer's date is right, {renew}")
    if now < start:
        return fault("TLS", f"{file} is not valid until {start:%Y-%m-%d %H:%M} UTC", "check this computer's date")
    if now > end - RENEW_WITHIN:
        return warning("TLS", f"{file} expires on {end.date()}", renew)
    return ok("TLS", f"{file} is valid until {end.date()}")


def _valid_spans(path: str) -> list[tuple[datetime, datetime]]:
    found = (_VALIDITY.search(ssl.PEM_cert_to_DER_cert(pem)) for pem in _PEM.findall(Path(path).read_text("latin-1")))
    return [(_time(each[1].decode()), _time(each[2].decode())) for each in found if each]


def _time(digits: str) -> datetime:
    if len(digits) == len("YYMMDDhhmmss"):  # These years run from 1950 to 2049.
        digits = ("19" if digits >= "50" else "20") + digits
    return datetime.strptime(digits, "%Y%m%d%H%M%S").replace(tzinfo=UTC)
