"""Proves that numba's bounds checks are on. Only .ci/run runs this file, with the cache that the other tests used."""

import numpy as np
import pytest

from edge.signal.butterworth import settle


def test_a_kernel_refuses_an_index_past_the_end():
    sections = np.tile([1.0, 0.0, 0.0, 1.0, 0.0, 0.0], (2, 1))
    state = np.zeros((2, 2))
    settle(sections, state, 1.0)
    with pytest.raises(IndexError):
        settle(sections, state[:1], 1.0)  # A view, so that an unchecked write still lands in `state`.
