"""A made-up event needs only its class, its place in the union and one row, to be shown in every view."""

import csv
import io
import json
import time
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pytest
from playwright.async_api import expect
from pydantic import TypeAdapter
from typer.testing import CliRunner

from edge.cli.commands import app
from edge.cli.demo import BELT, WATCH
from edge.cli.output import event_lines
from edge.cli.pictures import headlines
from edge.config import Config
from edge.mqtt.home_assistant.discovery import discovery_messages
from edge.report.plot.figure import draw
from edge.report.plot.traces import Panel, Traces
from edge.wording.events import EVENT_STYLES, ON_BODY, EventStyle
from protocols import events
from protocols.asyncapi import asyncapi_document
from protocols.samples import Stream
from tests.rigs.chromium import chromium, tab
from tests.rigs.page import header, serving
from tests.rigs.streams import at_rest


class Stumble(events.BaseEvent):
    type: Literal["stumble"] = "stumble"
    outcome: Literal["caught_self", "fell"]
    peak_acceleration_mps2: float
    recovery_steps: int | None


ROW = EventStyle(
    "Stumble",
    "#123456",
    measures=("duration_s", "peak_acceleration_mps2", "recovery_steps"),
    headline="outcome",
    card="live",
    placements=ON_BODY,
)
VALUES = "1.00 s, peak acceleration 21.001 m/s², recovery steps 3"


@pytest.fixture
def stumble(monkeypatch):
    monkeypatch.setitem(EVENT_STYLES, "stumble", ROW)
    # These two are made from the union when it is imported.
    monkeypatch.setitem(events.EVENT_TYPES, "stumble", Stumble)
    monkeypatch.setattr(events, "_EVENT", TypeAdapter(events.Event | Stumble))
    when = datetime.fromtimestamp(time.time() - 5, UTC)
    return Stumble(**header(time=when), outcome="caught_self", peak_acceleration_mps2=21.0005, recovery_steps=3)


def test_in_the_terminal(stumble):
    (line,) = event_lines(stumble)
    assert " ".join(line.split()) == f"0.00 s 1.00 s stumble caught_self: {VALUES}"


def test_in_a_plot(stumble):
    traces = Traces(np.array([0.0, 2.0]), [Panel("Upward", {"": np.zeros(2)}, 1.0)])
    figure = draw(traces, [stumble], Stream("belt", "lower_back"), headlines([stumble]))
    lanes = figure.axes[0]
    assert [label.get_text() for label in lanes.get_yticklabels()] == ["Stumble"]
    assert [text.get_text() for text in lanes.texts] == [f"Caught self, {VALUES}"]
    assert f"Stumble: caught self: {VALUES}" in [text.get_text() for text in figure.artists]


def test_in_home_assistant_and_asyncapi(stumble):
    entities = map(json.loads, discovery_messages(Config(gateway="hall", sensors=[BELT, WATCH])).values())
    keys = ("state_topic", "name", "unit_of_measurement", "device_class", "suggested_display_precision")
    assert [tuple(map(each.get, keys)) for each in entities if "stumble" in each["unique_id"]] == [
        ("kinegate/hall/belt/stumble", "Last stumble", None, None, None),
        ("kinegate/hall/belt/stumble", "Stumble: time", "s", "duration", 2),
        ("kinegate/hall/belt/stumble", "Stumble: peak acceleration", "m/s²", None, 3),
        ("kinegate/hall/belt/stumble", "Stumble: recovery steps", None, None, 0),
    ]
    assert asyncapi_document()["channels"]["stumble"]["address"] == "kinegate/{gateway}/{sensor}/stumble"


async def test_in_export(stumble, kinegate_home):
    async with serving(kinegate_home) as gateway:
        gateway.uplink.publish([stumble])
        await gateway.uplink.outbox.emptied()
    (row,) = csv.DictReader(io.StringIO(CliRunner().invoke(app, ["export", "--type=stumble"]).stdout))
    assert (row["outcome"], row["peak_acceleration_mps2"]) == ("caught_self", "21.0005")


async def test_on_the_page(stumble, tmp_path):
    async with chromium() as browser, serving(tmp_path) as gateway, tab(browser, gateway.page_url) as page:
        gateway.live.readings.notify("belt", at_rest(10))
        gateway.uplink.publish([stumble])
        await gateway.uplink.outbox.emptied()
        line = page.locator("#events li")
        await expect(line.locator("strong")).to_have_text("Stumble")
        await expect(line.locator("p")).to_have_text(f"Caught self: {VALUES}")
        await expect(line.locator(".swatch")).to_have_css("background-color", "rgb(18, 52, 86)")
        await expect(page.locator("#results .stumble .headline")).to_have_text("Caught self")
        await expect(page.locator("#results .stumble dd")).to_have_text(["1.00 s", "21.001 m/s²", "3"])
        await expect(page.locator("canvas")).to_have_attribute(
            "aria-label", "The last 40 seconds of movement: Caught self"
        )

        await page.get_by_role("link", name="History").click()
        await expect(page.locator("#past")).to_contain_text("Nothing of this kind")
        await page.locator("[name=types]").select_option(label="Stumble")
        await expect(page.locator("#past .stumble h2")).to_have_text("Stumble")
