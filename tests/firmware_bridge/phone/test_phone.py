import asyncio
import json
import logging

import aiohttp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.phone import Phone, server, serving
from firmware_bridge.phone.batch import parse
from firmware_bridge.phone.link import Link
from protocols.errors import KinegateError
from tests.rigs.mosquitto import free_port
from tests.rigs.phone import START_NS, messages

TOKEN = "0123456789abcdef"
TIME_S = np.arange(300) / 100
VALUES = np.random.default_rng(0).normal(size=(300, 6))
YEAR_NS = 365 * 86400 * 10**9


class Heard:
    def __init__(self, signs="android"):
        self.parts, self.problems = [], []
        self.phone = Phone(TOKEN, signs, self.parts.append, lambda problem, _: self.problems.append(problem))
        self.link = Link(self.phone)

    def send(self, sent, ticks=0):
        for message in sent:
            self.link.receive(parse(json.dumps(message).encode()))
        for _ in range(ticks):
            self.link.tick()
        return self

    def rows(self):
        self.link.flush()
        return np.vstack([np.column_stack((part.time_s, part.values)) for part in self.parts])


@settings(max_examples=15)
@given(st.permutations([*range(6), 0, 3, 5]), st.sampled_from(["android", "ios"]))
def test_any_order_with_repeats_on_either_platform_gives_the_recording(order, platform):
    time_s = np.arange(300) // 3 * 0.03  # Bursts that share a time, and straddle batches.
    sent = messages(time_s, VALUES, platform)
    heard = Heard(platform).send(sent[index] for index in order)
    np.testing.assert_allclose(heard.rows(), np.column_stack((time_s, VALUES)), atol=1e-6)
    assert not heard.problems


def test_a_gyroscope_with_its_own_times_is_interpolated():
    sent = messages(TIME_S, np.tile(TIME_S, (6, 1)).T)
    for entry in (entry for message in sent for entry in message["payload"] if entry["name"] == "gyroscope"):
        entry["time"] += 4_000_000
    np.testing.assert_allclose(Heard().send(sent).rows()[1:, 4], TIME_S[1:] - 0.004, atol=1e-9)


@pytest.mark.parametrize(("kept", "columns"), [("gyroscope", slice(3, 6)), ("totalacceleration", slice(0, 3))])
def test_one_sensor_is_enough(kept, columns):
    sent = [{**m, "payload": [e for e in m["payload"] if e["name"] == kept]} for m in messages(TIME_S, VALUES)]
    values = Heard().send(sent).rows()[:, 1:]
    np.testing.assert_allclose(values[:, columns], VALUES[:, columns])
    assert np.isnan(values).sum() == 900


def test_an_android_set_as_an_iphone_is_read_rightly_and_reported():
    heard = Heard("ios").send(messages(TIME_S, VALUES))
    np.testing.assert_allclose(heard.rows()[:, 1:], VALUES)
    assert heard.problems == ["wrong_units"]


def test_a_lost_batch_is_given_up_and_silence_is_told_once():
    sent = messages(TIME_S, VALUES)
    heard = Heard().send(sent[:2] + sent[3:], ticks=3)
    assert heard.parts[-1].time_s[-1] > 2.9
    assert not heard.problems
    assert len(heard.send(sent[2:3], ticks=100).rows()) == 250
    assert heard.problems == ["disconnected"]


@pytest.mark.parametrize("years", [-20, 20])
def test_a_new_session_years_away_goes_forward_and_keeps_the_phones_date(years):
    first, start_ns = messages(TIME_S, VALUES), START_NS + years * YEAR_NS
    second = messages(TIME_S, VALUES, session="b", start_ns=start_ns)
    heard = Heard().send([*first, *second[:2], first[-1], *second[2:]])
    rows = heard.rows()
    np.testing.assert_allclose(rows[:, 1:], np.vstack((VALUES, VALUES)))
    assert np.diff(rows[:, 0]).min() > 0
    assert heard.parts[-1].zero_unix_s + rows[-1, 0] == pytest.approx(start_ns / 1e9 + 2.99, abs=1e-3)
    assert heard.problems == ["disconnected"]


@pytest.mark.parametrize(
    "damage", [{"time": START_NS + YEAR_NS}, {"time": 10**400}, {"time": None}, {"values": dict.fromkeys("xyz", "nan")}]
)
def test_a_damaged_reading_costs_only_itself(damage):
    sent = messages(TIME_S, VALUES)
    sent[1]["payload"][0].update(damage)
    heard = Heard().send(sent)
    np.testing.assert_allclose(heard.rows()[:, 1:], np.delete(VALUES, 50, axis=0))
    assert heard.problems == ["bad_packets"]


async def test_refusals_leave_the_phone_working_and_the_token_unlogged(caplog, monkeypatch):
    caplog.set_level(logging.DEBUG)
    heard, port, sent = Heard(), free_port(), messages(TIME_S, VALUES)
    url = f"http://127.0.0.1:{port}/push/{TOKEN}"
    async with serving([heard.phone], "127.0.0.1", port), aiohttp.ClientSession() as client:

        async def status(url, **body):
            async with client.post(url, **body) as response:
                return response.status

        assert await status(url + "é", json=sent[0]) == 403
        assert await status(url, data=b"{") == 400
        assert await status(url, json={"payload": 3}) == 400
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(f"POST /push/{TOKEN} HTTP/1.1\r\nHost: a\r\nContent-Length: 4000001\r\n\r\n".encode())
        assert b"413" in await reader.readline()  # With none of the body sent.
        writer.close()
        assert [await status(url, json=message) for message in sent] == [200] * 6
        assert await status(url, json={**sent[0], "deviceId": "other"}) == 409
        monkeypatch.setattr(server, "BURST_BYTES", 0)
        assert await status(url, json=sent[0]) == 429
        with pytest.raises(KinegateError, match=r"under \[push\]"):
            async with serving([], "127.0.0.1", port):
                pass
    np.testing.assert_allclose(heard.rows()[:, 1:], VALUES)
    assert heard.problems == ["bad_packets"]
    assert "no phone's token" in caplog.text
    assert TOKEN not in caplog.text
