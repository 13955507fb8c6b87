"""Proves that numba's bounds checks are on. Only .ci/run runs this file, with the cache that the other tests used."""

import numpy as np
import pytest

from edge.features.reductions import dot


def test_a_kernel_refuses_an_index_past_the_end():
    values = np.ones(4)
    assert dot(values, values) == 4
    with pytest.raises(IndexError):
        dot(values, values[:2])  # A view, so that an unchecked read still lands in `values`.
