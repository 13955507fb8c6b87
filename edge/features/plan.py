"""Computes chosen features of many windows at once, making each view and running each kernel only once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.features.kernel import ARITHMETIC, Kernel, View
from protocols.samples import Floats

MIN_SAMPLES = 16  # The shortest signal on which every kernel has something to measure. A shorter one gives NaN.


class Feature(NamedTuple):
    kernel: Kernel
    channels: tuple[int, ...]
    name: str


class Plan:
    def __init__(self, wanted: Sequence[Feature], channels: int) -> None:
        inputs: dict[Kernel, dict[tuple[int, ...], int]] = defaultdict(dict)  # With the column of the first value.
        seen_in: dict[View, set[int]] = defaultdict(set)
        self._width = 0
        for kernel, indices, _ in wanted:
            seen_in[kernel.view].update(indices)
            if indices not in inputs[kernel]:
                inputs[kernel][indices] = self._width
                self._width += len(kernel.names)
        self._picks = np.array([inputs[of][indices] + of.names.index(name) for of, indices, name in wanted], np.intp)

        # Each step makes one more form from an earlier one. The first form is every channel as it came.
        self._steps: list[tuple[Callable[[Floats], Floats], int]] = []
        self._forms: dict[tuple[tuple[int, ...], View], int] = {(tuple(range(channels)), ()): 0}
        self._calls = []
        for kernel, columns in inputs.items():
            seen = tuple(sorted(seen_in[kernel.view]))
            calls = [(*indices, *map(seen.index, indices), column) for indices, column in columns.items()]
            self._calls.append((kernel.run_on_windows, self._form(seen, kernel.view), np.array(calls, np.intp)))

    def _form(self, channels: tuple[int, ...], view: View) -> int:
        if (channels, view) not in self._forms:
            choose = partial(np.take, indices=channels, axis=1)
            self._steps.append((view[-1], self._form(channels, view[:-1])) if view else (choose, 0))
            self._forms[channels, view] = len(self._steps)
        return self._forms[channels, view]

    def __call__(self, windows: Floats) -> Floats:
        """From filtered signals, by window, channel and sample, to a row for each window. What is undefined is NaN.

        A channel that holds a NaN gives NaN throughout.
        """
        count, channels, samples = windows.shape
        if samples < MIN_SAMPLES:
            return np.full((count, len(self._picks)), np.nan)
        forms = [np.ascontiguousarray(windows, np.float64)]
        values, usable = np.empty((count, self._width)), np.empty((count, channels), np.bool_)
        values.fill(np.nan)
        _mark_finite(forms[0], usable)
        for make, source in self._steps:
            forms.append(make(forms[source]))
        for run, form, calls in self._calls:
            run(forms[form], usable, calls, values)
        return values.take(self._picks, axis=1)


@njit(cache=True, **ARITHMETIC)
def _mark_finite(windows: Floats, finite: NDArray[np.bool_]) -> None:
    for window in range(windows.shape[0]):
        for channel in range(windows.shape[1]):
            total = 0.0
            for i in range(windows.shape[2]):
                total += windows[window, channel, i]
            finite[window, channel] = np.isfinite(total)
