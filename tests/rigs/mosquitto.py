"""A real Mosquitto on a free loopback port, and a subscriber that keeps what it hears."""

import asyncio
import getpass
import json
import os
import shutil
import socket
import subprocess
import time
from contextlib import asynccontextmanager

import aiomqtt
import pytest

from edge.config.broker import host_and_port

PATIENCE_S = 120  # Only a failing test waits this long.


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip("apt-get install mosquitto")


class Mosquitto:
    """`with` starts it and stops it, any number of times on the same port."""

    def __init__(self, folder, login=None, *, settings=(), persistent=False):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        settings = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "max_queued_messages 0", *settings]
        if persistent:
            settings += ["persistence true", f"persistence_location {folder}/"]
        if login:
            subprocess.run([_program("mosquitto_passwd"), "-c", "-b", folder / "logins", *login], check=True)
        settings.append(f"password_file {folder / 'logins'}" if login else "allow_anonymous true")
        (folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        self._command = [_program("mosquitto"), "-c", folder / "mosquitto.conf"]

    def __enter__(self):
        self.process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise RuntimeError("Mosquitto did not start")

    def stop(self):
        """As a service manager does, so that a persistent one saves its sessions."""
        self.process.terminate()
        self.process.wait()

    def restart(self):
        self.stop()
        self.__enter__()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class Subscriber:
    def __init__(self, client):
        self._client = client
        self.messages = []

    @property
    def statuses(self):
        return [message.payload.decode() for message in self.messages if message.topic.matches("kinegate/+/status")]

    @property
    def event_messages(self):
        return [message for message in self.messages if message.topic.matches("kinegate/+/+/+")]

    @property
    def events(self):
        return [json.loads(message.payload) for message in self.event_messages]

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE_S):
            while not condition():
                self.messages.append(await anext(self._client.messages))

    async def until_status(self, status):
        await self.until(lambda: self.statuses[-1:] == [status])


@asynccontextmanager
async def subscribe(url, **login):
    async with aiomqtt.Client(*host_and_port(url), **login) as client:
        await client.subscribe("kinegate/#", qos=1)
        yield Subscriber(client)


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)
