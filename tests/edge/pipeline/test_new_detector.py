"""The architecture page's recipe, run as it is written. tests/edge/wording follows the event into each view."""

import re
from pathlib import Path
from textwrap import dedent
from typing import Literal

import pytest

from edge.detector import Detector
from edge.mobility.segments import WalkSegment
from edge.pipeline import detectors
from edge.signal.ring import HOP, VERTICAL
from protocols.events import BaseEvent
from tests.rigs.streams import add_steps, at_rest, events_of, only


def test_the_recipe_gives_its_event(monkeypatch):
    recipe = (Path(__file__).parents[3] / "docs/architecture.md").read_text("utf-8").split("## Add an event")[1]
    names = vars(detectors) | {
        "BaseEvent": BaseEvent,
        "Literal": Literal,
        "WalkSegment": WalkSegment,
        "VERTICAL": VERTICAL,
    }
    for block in re.findall(r"```python\n(.*?) *```", recipe, re.DOTALL):
        exec(dedent(block), names)
    monkeypatch.setattr(
        detectors, "DETECTORS", [*detectors.DETECTORS, eval(re.findall(r"`(Row\(.*?)`", recipe)[0], names)]
    )
    readings = at_rest(40)
    add_steps(readings, 3, 10)
    add_steps(readings, 22, 10)
    readings.values[2710:2720, 2] += 20
    (stumble,) = only(events_of(readings), "stumble")
    assert 22 < stumble.start_s < 27 < stumble.end_s
    assert stumble.peak_mps2 == pytest.approx(23, abs=3)


def test_a_detector_with_no_scan_sees_every_hop_and_nothing_ahead(monkeypatch):
    seen = []

    class Plain(Detector):
        def update(self, earlier, *, final):
            seen.append((self.ring.stop, self.ring.last(1)[0, 0], final))
            return []

    monkeypatch.setattr(detectors, "DETECTORS", [*detectors.DETECTORS, detectors.Row(Plain)])
    readings = at_rest(100.1)
    events_of(readings)
    stops = [*range(HOP, 10_001, HOP), 10_010]
    assert seen == [(stop, readings.values[stop - 1, 0], stop == 10_010) for stop in stops]
