"""Leaving windows unmeasured must change no episode."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from benchmarks.accuracy.false_freezes import freezes
from benchmarks.recordings import readings
from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, window_axes
from edge.mobility.freezing import struggle
from edge.mobility.freezing.backlog import Backlog
from edge.mobility.freezing.episodes import Episodes
from edge.mobility.freezing.screen import screen
from edge.mobility.freezing.windows import STEP, WINDOW, Glance, Window, Windows
from edge.models.model import load_model
from edge.pipeline.scheduler import Hops
from firmware_bridge.resample import Resampler
from protocols import Readings
from tests.rigs.recordings import cases

MODEL = load_model("freeze")
RUNS = st.tuples(st.sampled_from([0.0, 0.3, 0.42, 0.65, 1.0]), st.booleans(), st.sampled_from([1, 1, 2, 3, 95, 200]))


class Scripted:
    """Windows whose one feature is their probability."""

    def __init__(self, runs):
        seconds = enumerate((np.array([p]), struggling) for p, struggling, count in runs for _ in range(count))
        self.windows = [Window(k * STEP, (k + 1) * STEP, *second) for k, second in seconds]
        self.glances = [Glance(w.start, w.stop, w.start, True, None, (), w.struggling, False) for w in self.windows]
        self.passed = []

    def measure(self, glances):
        self.passed += glances
        return [self.windows[each.start // STEP] for each in glances]

    def skip(self, glances):
        self.passed += glances

    def features(self, glances):
        return [self.windows[each.start // STEP].features for each in glances]


@given(st.lists(RUNS, max_size=12), st.sampled_from([1, 2, 7, 40]))
@example([(0.3, False, 153), (1.0, False, 1), (0.42, True, 2), (1.0, False, 1), (0.0, False, 3)], 1)
@example([(0.3, False, 155), (1.0, False, 1), (0.42, True, 2), (1.0, False, 1), (0.0, False, 3)], 1)
def test_episodes_and_their_times_are_those_of_scoring_every_window(runs, batch):
    script, eager, lazy = Scripted(runs), Episodes(0.25), Episodes(0.25)
    backlog = Backlog(script, lambda rows: [row[0] for row in rows])
    for first in range(0, len(script.windows), batch):
        new = slice(first, first + batch)
        found = [e for scored in backlog.add(script.glances[new], is_alert=lazy.is_alert) for e in lazy.push(*scored)]
        assert found == [e for window in script.windows[new] for e in eager.push(window, window.features[0])]
        assert lazy.ongoing == eager.ongoing
    assert lazy.close() == eager.close()
    assert script.passed == script.glances[: len(script.passed)]


@pytest.mark.parametrize("name", ["tdcsfog", "ipol"])
def test_the_screen_agrees_with_the_catalogue(name):
    rows = np.vstack([block.rows for case in cases(name)[:12] for block in Resampler().push(readings(case))])
    starts = np.arange(0, len(rows) - WINDOW + 1, STEP)
    values = catalogue.plan(struggle.FEATURES, CHANNELS)(window_axes(rows, starts, WINDOW))
    vertical, stepping, index = values[:, 0], np.sqrt(values[:, 2] + values[:, 3]), values[:, 4]
    may_struggle, may_walk = screen(rows, np.ones(len(starts), bool), WINDOW, STEP).T
    stepping_throughout = (vertical > struggle.MIN_VERTICAL_MPS2) & (stepping > struggle.MIN_STEPPING_MPS2)
    assert np.array_equal(may_struggle, stepping_throughout & (index > struggle.MIN_FREEZE_INDEX))
    assert np.array_equal(may_walk, np.minimum(vertical, stepping) > struggle.WALKING_MPS2)
    assert 0 < may_struggle.mean() < 1
    assert 0 < may_walk.mean() < 1


def spans_of_scoring_every_window(whole):
    hops, episodes = Hops(lambda ring: Windows(ring, MODEL.plan, MODEL.manifest.domain)), Episodes(0.25)
    resampler, found = Resampler(), []
    windows = [window for block in resampler.push(whole) + resampler.close() for window in hops.push(block)]
    for window in windows + hops.close():
        found += episodes.push(window, 0.0 if window.features is None else MODEL.probability(window.features))
    return [(start / 100, stop / 100) for start, stop, _ in found + episodes.close()]


def test_a_long_real_recording_has_the_episodes_of_scoring_every_window():
    values = np.vstack([readings(case).values for case in cases("tdcsfog")[:30]])
    whole = Readings(np.arange(len(values)) * np.diff(cases("tdcsfog")[0].time_s).mean(), values)
    assert [(e.start_s, e.end_s) for e in freezes(whole, MODEL)] == spans_of_scoring_every_window(whole) != []


def test_which_way_is_upright_is_remembered_from_a_walk_that_has_left_the_ring(monkeypatch):
    monkeypatch.setattr(MODEL, "probability_of_each", lambda rows: [1.0] * len(rows))
    time_s = np.arange(30000) / 100
    walking, trembling = time_s < 20, time_s > 280

    def wave(hz):
        return np.sin(2 * np.pi * hz * time_s)

    values = np.zeros((len(time_s), 6))
    values[:, 0] = (walking | trembling) * 0.5 * wave(1.0) + trembling * 0.4 * wave(5.5)
    values[:, 1] = trembling * 0.5 * wave(4.5)
    values[:, 2] = 9.81 + walking * 1.5 * wave(2.0) + trembling * (0.12 * wave(2.0) + 0.5 * wave(6.0))
    [freeze] = freezes(Readings(time_s, values), MODEL)
    assert freeze.start_s == pytest.approx(280, abs=3)
    assert not freezes(Readings(time_s[3000:], values[3000:]), MODEL)
