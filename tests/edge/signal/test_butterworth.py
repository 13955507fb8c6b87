import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.signal.butterworth import zero_phase

designs = st.tuples(st.floats(0.3, 45), st.sampled_from([2, 4, 6]), st.booleans())


def scipys(cutoff_hz, order, high_pass):
    return signal.butter(order, cutoff_hz, "high" if high_pass else "low", fs=100, output="sos")


@given(designs, st.integers(22, 500), st.sampled_from([(), (1,), (6,)]))
def test_zero_phase_filter_equals_scipys(design, count, columns):
    values = np.random.default_rng(count).normal(9.8, 3, (count, *columns))
    expected = signal.sosfiltfilt(scipys(*design), values, axis=0)
    np.testing.assert_allclose(zero_phase(values, *design[:2], high_pass=design[2]), expected, atol=1e-9)


@pytest.mark.parametrize("count", [1, 2, 15])
def test_a_segment_too_short_for_the_usual_padding_gets_what_fits(count):
    values = np.random.default_rng(0).normal(size=count)
    np.testing.assert_allclose(zero_phase(values), signal.sosfiltfilt(scipys(20, 4, False), values, padlen=count - 1))
