import gc

import pytest
from numba import TypingError, njit

from edge.pipeline.compiling import before_compiling, compiling_quickly


def test_garbage_collection_pauses_only_while_a_kernel_compiles():
    inner, was_collecting = njit(lambda x: x + 1), []
    with compiling_quickly(), before_compiling(lambda _: was_collecting.append(gc.isenabled())):
        assert njit(lambda x: inner(x))(1) == 2
        assert gc.isenabled()
        with pytest.raises(TypingError):
            inner(None)
        assert gc.isenabled()
    assert set(was_collecting) == {False}
