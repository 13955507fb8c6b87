import numpy as np
import pytest

from benchmarks.accuracy.hand_recordings import with_cycles, with_tremor
from edge.report.plot.figure import render
from edge.report.plot.hand import trace_hand
from protocols import Readings
from protocols.samples import Stream
from tests.rigs.streams import at_rest, events_of, only


def drawn(readings, **stream):
    events = events_of(readings, "wrist", **stream)
    traces = trace_hand([readings], events)
    return events, traces, {panel.label.replace("\n", " "): panel for panel in traces.panels}


def test_the_strokes_drawn_are_those_counted():
    still = at_rest(10)
    readings = Readings(still.time_s, with_cycles(still.values, np.random.default_rng(0), 2.0, 40.0))
    events, traces, panels = drawn(readings, test="tapping")
    assert np.isfinite(panels["Strokes degrees"].dots).sum() == 2 * only(events, "hand_task")[0].repetitions + 1 == 35
    assert "Tremor Hz" not in panels
    assert b"the end of a stroke" in render(traces, events, Stream("test", "wrist"), [], "svg")


def test_a_biased_gyroscope_does_not_tilt_the_strokes():
    still = at_rest(15)
    values = with_cycles(still.values, np.random.default_rng(0), 0.7, 60.0) + np.repeat([0, 10.0], 3)
    events, _, panels = drawn(Readings(still.time_s, values), test="finger_nose")
    dots = panels["Strokes degrees"].dots
    inner_deg = np.abs(dots[np.isfinite(dots)][3:-3])
    assert inner_deg == pytest.approx(only(events, "hand_task")[0].amplitude_deg / 2, rel=0.1)


def test_rest_tremor_is_drawn_where_it_was_across_chunks():
    still = at_rest(90)
    values = with_tremor(still.values, np.random.default_rng(0), 5.0, deg=3.0, during=slice(5000, 7000))
    _, traces, panels = drawn(Readings(still.time_s, values))
    shown_s = traces.time_s[panels["Tremor Hz"].curves[""] == 5.0]
    assert np.array_equal(traces.time_s, still.time_s)
    assert (shown_s[0], shown_s[-1], len(shown_s) / 100) == pytest.approx((50, 70, 20), abs=0.6)
