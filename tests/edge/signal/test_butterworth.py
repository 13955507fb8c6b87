import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.signal.butterworth import butterworth, filter_step, settle, three_both_ways, zero_phase

designs = st.tuples(st.floats(0.3, 45), st.sampled_from([2, 4, 6]), st.booleans())


def scipys(cutoff_hz, order, high_pass):
    return signal.butter(order, cutoff_hz, "high" if high_pass else "low", fs=100, output="sos")


@given(designs, st.integers(0, 99))
def test_causal_filter_equals_scipys(design, seed):
    values = np.random.default_rng(seed).normal(9.8, 3, 200)
    sections = butterworth(*design[:2], high_pass=design[2])
    state = np.zeros((len(sections), 2))
    settle(sections, state, values[0])
    expected, _ = signal.sosfilt(scipys(*design), values, zi=signal.sosfilt_zi(scipys(*design)) * values[0])
    np.testing.assert_allclose([filter_step(sections, state, value) for value in values], expected, atol=1e-9)


@given(designs, st.integers(22, 500), st.sampled_from([(), (1,), (6,)]))
def test_zero_phase_filter_equals_scipys(design, count, columns):
    values = np.random.default_rng(count).normal(9.8, 3, (count, *columns))
    expected = signal.sosfiltfilt(scipys(*design), values, axis=0)
    np.testing.assert_allclose(zero_phase(values, *design[:2], high_pass=design[2]), expected, atol=1e-9)


@given(st.lists(st.tuples(st.floats(0.3, 45), st.booleans()), min_size=3, max_size=3), st.integers(10, 500))
def test_three_signals_at_once_each_get_their_own_filter(filters, count):
    signals = np.random.default_rng(count).normal(9.8, 3, (3, count))
    sections = np.vstack([butterworth(cutoff_hz, 2, high_pass=high_pass) for cutoff_hz, high_pass in filters])
    sections.flags.writeable = False  # As a kernel's constants are, which saves compiling another version.
    for (cutoff_hz, high_pass), values, found in zip(
        filters, signals, three_both_ways(sections, *signals), strict=True
    ):
        np.testing.assert_allclose(found, signal.sosfiltfilt(scipys(cutoff_hz, 2, high_pass), values), atol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 15])
def test_a_segment_too_short_for_the_usual_padding_gets_what_fits(count):
    values = np.random.default_rng(0).normal(size=count)
    np.testing.assert_allclose(zero_phase(values), signal.sosfiltfilt(scipys(20, 4, False), values, padlen=count - 1))
