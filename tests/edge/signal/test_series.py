import numpy as np
import pytest

from edge.signal.series import centred, integral, mean, slope, sum_of_products


@pytest.mark.parametrize("count", [2, 3, 101])
def test_each_equals_numpys(count):
    values, longer = np.split(np.random.default_rng(count).normal(9.8, 3, 2 * count + 5), [count])
    assert mean(values) == pytest.approx(values.mean())
    assert sum_of_products(longer, values) == pytest.approx(values @ longer[:count])
    np.testing.assert_allclose(centred(values), values - values.mean())
    np.testing.assert_allclose(integral(values), values.cumsum() / 100)
    np.testing.assert_allclose(slope(values), np.gradient(values, 0.01))


def test_a_lone_sample_has_no_slope():
    assert slope(np.ones(1)).tolist() == [0.0]
