"""Sends the discovery messages at the start, and again whenever Home Assistant starts."""

import asyncio
import random

from edge.config import Config
from edge.mqtt.home_assistant.discovery import discovery_messages, node_id
from edge.mqtt.publisher import Session

BIRTH = b"online"
LONGEST_DELAY_S = 2.0  # Home Assistant asks for a random delay, so that its devices do not all answer together.


async def announce(config: Config, session: Session) -> None:
    """Send the discovery messages, and again each time that Home Assistant starts, until cancelled."""
    prefix, messages, has_restarted = config.home_assistant.prefix, discovery_messages(config), asyncio.Event()

    def on_status(_topic: str, payload: bytes, is_retained: bool) -> None:
        if payload == BIRTH and not is_retained:
            has_restarted.set()

    def remove_if_stale(topic: str, payload: bytes, is_retained: bool) -> None:
        if is_retained and payload and topic not in messages:  # Of a sensor that has left the config.
            session.send(topic, b"", retain=True)

    session.subscribe(f"{prefix}/status", on_status)
    session.subscribe(f"{prefix}/+/{node_id(config.gateway)}/+/config", remove_if_stale)
    while True:
        has_restarted.clear()
        for topic, payload in messages.items():
            session.send(topic, payload, retain=True)
        await has_restarted.wait()
        await asyncio.sleep(random.uniform(0, LONGEST_DELAY_S))
