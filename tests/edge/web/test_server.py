import asyncio
import json
import socket
import subprocess
import sys
from base64 import b64encode
from contextlib import AsyncExitStack

import aiohttp
import numpy as np
import pytest
from pydantic import ValidationError
from yarl import URL

from edge.cli.browser import open_in_browser
from edge.config.page import Page
from edge.web import api, guard, server, viewers
from edge.web.trace import WINDOW_S, Trace
from protocols.samples import Readings
from tests.rigs.page import page_config, problem, serving

PASSWORD = "a long: pässword"
JSON = {"Content-Type": "application/json"}


async def ask(gateway, path, method="GET", **options):
    async with aiohttp.request(method, gateway.page_url + path, **options) as response:
        return response.status, await response.text()


async def status(*arguments, **options):
    return (await ask(*arguments, **options))[0]


def login(password):
    return {"Authorization": "Basic " + b64encode(f"anyone:{password}".encode()).decode()}


async def next_message(response, kind):
    while await response.content.readline() != f"event: {kind}\n".encode():
        assert not response.content.at_eof()
    return json.loads((await response.content.readline()).removeprefix(b"data: "))


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"host": "0.0.0.0"}, "set a password"),
        ({"host": "::"}, "set a password"),
        ({"names": ["hall.lan"]}, "set a password"),
        ({"password": ""}, "at least 12"),
        ({"host": "hall"}, "not an IP address"),
        ({"names": ["http://hall"], "password": PASSWORD}, "not a host's name"),
    ],
)
def test_settings_that_would_expose_the_page_are_refused(settings, reason):
    with pytest.raises(ValidationError, match=reason):
        Page.model_validate_json(json.dumps(settings))


async def test_requests_are_checked(tmp_path):
    async with serving(tmp_path) as gateway:
        assert URL(gateway.page_url).host == "127.0.0.1"
        async with aiohttp.request("GET", gateway.page_url) as response:
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
            assert response.headers["Cache-Control"] == "no-store"
        hosts = {"localhost:1": 200, "[::1]": 200, "other.example": 421, "localhost.example": 421, "[": 421}
        assert {host: await status(gateway, "api/people", headers={"Host": host}) for host in hosts} == hosts
        origins = {gateway.page_url[:-1]: 200, "http://other.example": 403, "http://127.0.0.1:1": 403, "null": 403}
        for origin, expected in origins.items():
            assert await status(gateway, "api/guide/cancel", "POST", headers=JSON | {"Origin": origin}) == expected
        assert await status(gateway, "api/guide/cancel", "POST", data="{}") == 415
        assert await status(gateway, "api/guide/start", "POST", json={"person": "x" * 5000}) == 413
        assert await status(gateway, "api/guide/start", "POST", headers=JSON, data=b"\xff{") == 400
        code, reason = await ask(gateway, "api/guide/start", "POST", json={"person": "a", "test": "jig"})
        assert (code, reason[:12]) == (400, "test: 'jig' ")
        for path in ("api/days", "api/days?person=a&count=0", "api/events?person=a&before=soon"):
            assert await status(gateway, path) == 400
        assert await status(gateway, "static/..%2Fapi.py") == 404
        assert 'gateway="hall"' in (await ask(gateway, "metrics"))[1]
        burst = [status(gateway, "api/guide/cancel", "POST", headers=JSON) for _ in range(5 * api.MAX_COMMANDS_PER_S)]
        assert 429 in await asyncio.gather(*burst)


async def test_a_password_guards_every_route_and_cannot_be_guessed_at(tmp_path):
    async with serving(tmp_path, page_config(password=PASSWORD, names=["Hall.lan"])) as gateway:
        for path in ("", "static/main.js", "metrics", "api/live", "api/people", "api/guide/cancel"):
            assert await status(gateway, path) == 401
        hosts = {"hall.lan": 200, "192.0.2.1:80": 200, "other.example": 421}
        assert {host: await status(gateway, "", headers=login(PASSWORD) | {"Host": host}) for host in hosts} == hosts
        assert await status(gateway, "", headers={"Authorization": "Basic é"}) == 401
        for _ in range(guard.MAX_WRONG_PASSWORDS - 1):
            assert await status(gateway, "", headers=login("wrong")) == 401
        assert await status(gateway, "", headers=login(PASSWORD)) == 429


async def test_a_stalled_browser_is_dropped_and_another_misses_nothing(tmp_path, caplog):
    caplog.set_level("INFO", "edge.web")
    loop = asyncio.get_running_loop()
    async with serving(tmp_path) as gateway, aiohttp.request("GET", gateway.page_url + "api/live") as reading:
        with socket.socket() as stalled:
            stalled.setblocking(False)
            await loop.sock_connect(stalled, ("127.0.0.1", URL(gateway.page_url).port))
            await loop.sock_sendall(stalled, b"GET /api/live HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b"200 OK" in await loop.sock_recv(stalled, 20)
            for _ in range(2000):
                gateway.live.events.notify(event := problem("x" * 20_000))
                assert (await next_message(reading, "event"))["event"]["id"] == event.id
                if "was dropped" in caplog.text:
                    break
            assert caplog.text.count("was dropped") == 1
            while await loop.sock_recv(stalled, 1 << 20):  # Ends only if the gateway has hung up.
                pass
        gateway.uplink.publish([event := problem("afterwards")])
        assert (await next_message(reading, "event"))["event"]["id"] == event.id
        await gateway.uplink.outbox.emptied()


async def test_viewers_and_connections_are_limited_and_their_places_come_back(tmp_path, monkeypatch):
    monkeypatch.setattr(viewers, "MAX_VIEWERS", 2)
    async with serving(tmp_path) as gateway:

        async def watch(stack):
            return (await stack.enter_async_context(aiohttp.request("GET", gateway.page_url + "api/live"))).status

        async with AsyncExitStack() as stack:
            assert [await watch(stack) for _ in range(3)] == [200, 200, 503]
            with monkeypatch.context() as patch:
                patch.setattr(server, "MAX_CONNECTIONS", 2)
                with pytest.raises(aiohttp.ClientConnectionError):
                    await ask(gateway, "")
        async with AsyncExitStack() as stack:
            while await watch(stack) != 200:  # noqa: ASYNC110
                await asyncio.sleep(0.01)


async def test_a_taken_port_stops_nothing_and_is_used_once_it_is_free(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(server, "PORT_RETRY_S", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as other:
        async with serving(tmp_path, page_config(port=other.getsockname()[1])) as gateway:
            gateway.uplink.publish([problem("still published")])
            await gateway.uplink.outbox.emptied()
            assert gateway.page_url is None
            other.close()
            while not gateway.page_url:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            assert await status(gateway, "") == 200
    assert caplog.text.count("change host or port under [page]") == 1


def test_a_trace_is_thinned_bounded_and_sent_once():
    trace = Trace()
    packets = [Readings(second + np.arange(200) / 200, np.full((200, 6), second), 1000.0) for second in range(100)]
    for packet in packets[:-1]:
        trace.add(packet)
    first = trace.take_unsent()
    assert len(first) == pytest.approx(50 * WINDOW_S, abs=2)
    trace.add(packets[-1])
    assert trace.sent()[-1] == first[-1]
    assert [row[1] for row in trace.take_unsent()] == [99] * 50
    assert trace.take_unsent() == []


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems always have a desktop.")
def test_a_browser_opens_only_on_a_desktop(tmp_path, monkeypatch):
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" >> {tmp_path}/opened\n')
    browser.chmod(0o700)
    launchers, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: launchers.append(popen(*a, **k)) or launchers[-1])
    monkeypatch.setenv("BROWSER", str(browser))
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    open_in_browser("http://127.0.0.1/headless")
    monkeypatch.setenv("DISPLAY", ":none")
    open_in_browser("http://127.0.0.1/desktop")
    assert [launcher.wait() for launcher in launchers] == [0]
    assert (tmp_path / "opened").read_text() == "http://127.0.0.1/desktop\n"
