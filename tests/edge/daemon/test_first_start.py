"""A real `kinegate run` with nothing compiled, and with no scipy."""

import asyncio
import json
import os
from contextlib import asynccontextmanager
from pathlib import Path

import aiohttp
import numpy as np
import psutil

from edge.storage.days_db import DAYS_FILE, open_days
from firmware_bridge import simulator
from tests.rigs.command import committed, kinegate, running, write_config
from tests.rigs.mosquitto import eventually, free_port, subscribe
from tests.rigs.phone import messages

TOKEN = "0123456789abcdef01234567"
WITHOUT_SCIPY = Path(__file__).parents[2] / "rigs" / "without_scipy"


def health_of(heard):
    return [json.loads(each.payload) for each in heard.messages if each.topic.matches("+/+/health")]


def stream_events(home):
    """The stored events without their ids, and without the days that a later start sums up."""
    return [event | {"id": ""} for event in committed(home) if event["type"] != "day"]


async def test_a_first_start_serves_at_once_and_measures_what_it_held(notices, kinegate_home, tmp_path):
    broker_port, page_port, push_port, log = free_port(), free_port(), free_port(), tmp_path / "log"
    config = write_config(kinegate_home, {"embedded_port": broker_port}, **{"page.port": page_port})
    phone = f'name = "phone"\ntoken = "{TOKEN}"\nsigns = "android"\nplacement = "lower_back"'
    config.write_text(f'{config.read_text()}[[phones]]\n{phone}\n[push]\nhost = "127.0.0.1"\nport = {push_port}\n')
    paths = os.pathsep.join(filter(None, [str(WITHOUT_SCIPY), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "PYTHONPATH": paths}
    packets = list(simulator.readings(0.0))
    time_s, values = (np.concatenate([getattr(each, name) for each in packets]) for name in ("time_s", "values"))
    page = f"http://127.0.0.1:{page_port}"

    @asynccontextmanager
    async def started(*, is_cold):
        """The gateway, once it has been pushed a test. Its compiler is paused, so that no step is a race."""
        notices.clear()
        with log.open("w") as stream:
            async with running("run", stderr=stream, env=env) as gateway, aiohttp.ClientSession() as client:
                await eventually(lambda: "READY=1" in notices)
                await eventually(lambda: bool(psutil.Process(gateway.pid).children()) == is_cold)
                children = psutil.Process(gateway.pid).children()
                for child in children:
                    await eventually(lambda child=child: "-m" in child.cmdline())  # Paused sooner, it holds its parent.
                    child.suspend()
                try:
                    for message in messages(time_s, values, rows=100):
                        assert (await client.post(f"http://127.0.0.1:{push_port}/push/{TOKEN}", json=message)).ok
                    await eventually(lambda: "phone:" in log.read_text())  # It has fallen silent.
                    yield gateway, client, children
                    gateway.terminate()
                    assert await gateway.wait() == 0
                    assert not [child for child in children if child.is_running()]
                finally:
                    for child in filter(psutil.Process.is_running, children):
                        child.kill()

    (wrong := tmp_path / "wrong.toml").write_text(f'models = ["freeze", "frieze"]\n{config.read_text()}')
    refused = await asyncio.to_thread(kinegate, "run", "--config", wrong, env=env)
    assert (refused.returncode, refused.stderr[:22]) == (1, "error: model 'frieze':")
    assert (notices, list(tmp_path.glob("kernels/**/*.nbi"))) == ([], [])

    async with started(is_cold=True) as (_, client, _):
        assert "kinegate_preparing 1.0" in await (await client.get(f"{page}/metrics")).text()
        reply = await (await client.post(f"{page}/api/guide/start", json={"person": "p1", "test": "tug"})).json()
        assert (reply["ok"], "still preparing" in reply["reason"]) == (False, True)
        assert committed(kinegate_home) == []
    (lost,) = committed(kinegate_home)
    assert lost["message"].endswith(f"stopped while it was preparing: {len(time_s):,}.")
    assert lost["message"] in log.read_text()
    with open_days(kinegate_home / DAYS_FILE) as days:
        assert not any(quarter.worn for quarter in days.quarters().values())

    async with started(is_cold=True) as (_, _, (compiler,)), subscribe(f"mqtt://127.0.0.1:{broker_port}") as heard:
        await heard.until(lambda: health_of(heard))
        assert health_of(heard)[-1]["preparing"]
        assert "WATCHDOG=1" in notices
        compiler.resume()
        await asyncio.to_thread(compiler.wait)
        await heard.until(lambda: not health_of(heard)[-1]["preparing"])
    cold = stream_events(kinegate_home)[1:]

    async with started(is_cold=False):
        assert "preparing" not in log.read_text()
    warm = stream_events(kinegate_home)[1 + len(cold) :]
    assert {"tug", "freeze"} <= {event["type"] for event in cold}
    assert cold[-1]["problem"] == "disconnected"
    assert cold == warm
