from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.spatial.transform import Rotation

from edge.report.plot import traces
from edge.report.plot.bands import Band, bands, place, steps_by_side
from edge.report.plot.body import trace_body
from edge.report.plot.figure import draw, render
from edge.wording.text import phase_label
from firmware_bridge import simulator
from firmware_bridge.simulator.wearer import LEAN_DEG, RECLINE_DEG
from protocols import Readings
from protocols.clinical import TUG_PHASES
from protocols.events import Walk
from protocols.samples import Stream
from tests.rigs.streams import add_steps, add_turn, at_rest, events_of, only

STREAM = Stream("belt", "lower_back", "walk.csv")


def wearer(passes=1, without=slice(0)):
    parts = list(simulator.readings(0.0, passes))
    values = np.vstack([part.values for part in parts])
    values[:, without] = np.nan
    return Readings(np.concatenate([part.time_s for part in parts]), values)


def traced(readings, **stream):
    events = events_of(readings, **stream)
    return trace_body([readings], "lower_back", events), events


def curves(found):
    return {
        f"{panel.label.split()[0]} {name}".strip(): curve
        for panel in found.panels
        for name, curve in panel.curves.items()
    }


def words(figure):
    return [text.get_text() for text in figure.artists] + [
        text.get_text() for axes in figure.axes for text in axes.texts
    ]


def test_the_curves_are_the_simulated_wearers_own_however_the_sensor_is_worn():
    found, _ = traced(wearer())
    curve = curves(found)
    assert curve["Trunk Forward"][200] == pytest.approx(-RECLINE_DEG, abs=1.5)
    assert curve["Trunk Forward"].max() == pytest.approx(LEAN_DEG - RECLINE_DEG / 2, abs=4)
    assert np.abs(curve["Trunk Leftward"]).max() < 5
    assert curve["Heading"][[200, 2000, 4200]] == pytest.approx([0, 180, 0], abs=8)


def test_a_walk_alone_shows_forward_and_left():
    walker = at_rest(30)
    add_steps(walker, 3, 10)
    walker.values[2000:2020, :3] += (1.0, 2.0, 3.0)
    mounting = Rotation.random(random_state=1)
    walker.values[:] = np.hstack((mounting.apply(walker.values[:, :3]), mounting.apply(walker.values[:, 3:])))
    curve = curves(traced(walker)[0])
    assert [curve[name][2010] for name in ("Forward", "Leftward", "Upward")] == pytest.approx([1, 2, 3], abs=0.2)


@pytest.mark.parametrize(
    ("without", "panels"),
    [(slice(3, 6), ["Upward", "Forward", "Leftward", "Trunk"]), (slice(0, 3), ["Turn", "Heading"])],
)
def test_one_sensor_gives_the_panels_that_it_supports(without, panels):
    found, _ = traced(wearer(without=without))
    assert [panel.label.split()[0] for panel in found.panels] == panels
    assert all(np.isfinite(curve).all() for curve in curves(found).values())


def test_a_gap_breaks_every_curve():
    broken = at_rest(20)
    broken.time_s[1000:] += 5
    found, _ = traced(broken)
    for curve in (found.time_s, *curves(found).values()):
        assert np.flatnonzero(np.isnan(curve)).tolist() == [1000]
    assert found.time_s[[999, 1001]] == pytest.approx([9.99, 15.0])


def test_a_long_recording_is_thinned_evenly_and_cut_at_the_limit(monkeypatch):
    long = at_rest(400)
    add_turn(long, 200, 3, 180)
    whole, events = traced(long)
    monkeypatch.setattr(traces, "MAX_POINTS", 10_000)
    monkeypatch.setattr(traces, "MAX_HOURS", 0.1)
    thin = trace_body([long], "lower_back", events)
    assert (whole.is_cut_short, thin.is_cut_short) == (False, True)
    np.testing.assert_array_equal(whole.time_s, np.arange(40_000) / 100)
    np.testing.assert_array_equal(thin.time_s, whole.time_s[:36_000:4])
    np.testing.assert_allclose(curves(thin)["Heading"], curves(whole)["Heading"][:36_000:4])
    assert any("Only the first" in line for line in words(draw(thin, events, STREAM, [])))


def test_phases_that_no_known_edge_divides_share_a_band():
    events = events_of(wearer(without=slice(3, 6)))
    names = [band.labels[0].split("\n")[0] for band in bands(only(events, "tug"))]
    assert names == ["Rise", "Walk out, Turn, Walk back, Turn to sit", "Sit"]


def test_a_toe_off_belongs_to_the_other_foot():
    sided = Walk.model_construct(heel_strikes_s=[1, 2], heel_strike_sides=["left", "right"], toe_offs_s=[1.1, None])
    found = steps_by_side([sided, Walk.model_construct(heel_strikes_s=[5])])
    assert [(side, *map(list, times)) for side, *times in found] == [
        ("Left", [1], []),
        ("Right", [2], [1.1]),
        ("Steps", [5], []),
    ]


@given(st.lists(st.tuples(st.floats(-5, 60), st.floats(5.01, 20), st.integers(1, 70)), max_size=12))
def test_a_label_beside_its_band_is_in_sight_and_under_nothing(spans):
    lane = [Band("Turn", start, start + length, "", ("x" * width,)) for start, length, width in sorted(spans)]
    placed = place(lane, 0, 60, len)
    assert [each.band for each in placed] == lane
    for each in placed:
        if each.label and each.side != "inside":
            left = each.band.end_s if each.side == "after" else each.band.start_s - len(each.label)
            right = left + len(each.label)
            assert 0 <= left < right <= 60 + 1e-9
            others = [other.band for other in placed if other.row == each.row and other is not each]
            assert not any(band.start_s < right - 1e-9 and band.end_s > left + 1e-9 for band in others)


@pytest.mark.parametrize("passes", [1, 2])
def test_every_phase_and_step_is_drawn_and_no_label_overlaps(passes):
    found, events = traced(wearer(passes), test="tug")
    figure = draw(found, events, STREAM, ["A long headline. " * 30])
    FigureCanvasAgg(figure).draw()
    labels = [label for label in words(figure) if "\n" in label]
    assert {label.split("\n")[0] for label in labels} == set(map(phase_label, TUG_PHASES))
    assert passes > 1 or len(labels) == 6
    strikes = {x for axes in figure.axes for line in axes.lines if line.get_marker() == "v" for x in line.get_xdata()}
    assert strikes == {time_s for walk in only(events, "walk") for time_s in walk.heel_strikes_s}
    texts = figure.artists + [
        text for axes in figure.axes for text in (*axes.texts, axes.yaxis.label) if text.get_text()
    ]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("simulated", [False, True])
def test_simulated_data_is_marked_even_with_no_events(simulated):
    figure = draw(traced(at_rest(3))[0], [], Stream("belt", "lower_back", simulated=simulated), [])
    assert any("SIMULATED" in line for line in words(figure)) == simulated


@pytest.mark.filterwarnings("error")
def test_a_name_stays_text():
    stream = Stream("belt", "lower_back", "$\\nope$ <b>\x1b歩.csv")
    picture = render(traced(at_rest(3))[0], [], stream, [], "svg").decode()
    assert r"$\nope$ &lt;b&gt;\x1b\u6b69.csv" in picture
