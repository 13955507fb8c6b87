"""Computes chosen features of many windows at once, making each view and running each kernel only once."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from math import isfinite
from typing import NamedTuple

import numpy as np

from edge.features.kernel import Kernel, View
from protocols.samples import Floats

MIN_SAMPLES = 16  # The shortest signal on which every kernel has something to measure. A shorter one gives NaN.
MAX_BATCH_VALUES = 50_000  # The views of so many still fit in the processor's cache.


class Feature(NamedTuple):
    kernel: Kernel
    channels: tuple[int, ...]
    name: str


class Plan:
    """Computes the `wanted` features of windows that have this many `channels`."""

    def __init__(self, wanted: Sequence[Feature], channels: int) -> None:
        first_columns: dict[tuple[Kernel, tuple[int, ...]], int] = {}
        viewed: dict[View, set[int]] = defaultdict(set)
        self._width = 0
        self._uses = np.zeros((channels, len(wanted)), np.bool_)
        for column, (kernel, indices, _) in enumerate(wanted):
            viewed[kernel.view].update(indices)
            self._uses[list(indices), column] = True
            if (kernel, indices) not in first_columns:
                first_columns[kernel, indices] = self._width
                self._width += len(kernel.names)
        self._picks = np.array([first_columns[of, indices] + of.names.index(name) for of, indices, name in wanted], int)

        # Each step makes one more array from an earlier one. The first array is the windows themselves.
        self._steps: list[tuple[Callable[[Floats], Floats], int]] = []
        self._arrays: dict[tuple[tuple[int, ...], View], int] = {(tuple(range(channels)), ()): 0}
        self._calls = []
        for kernel, indices in first_columns:
            chosen = tuple(sorted(viewed[kernel.view]))
            self._calls.append((kernel.run, self._array(chosen, kernel.view), tuple(map(chosen.index, indices))))

    def _array(self, channels: tuple[int, ...], view: View) -> int:
        """The number of the array that holds this view of these channels. Adds the steps that make it."""
        if (channels, view) not in self._arrays:
            choose = partial(np.take, indices=channels, axis=1)
            self._steps.append((view[-1], self._array(channels, view[:-1])) if view else (choose, 0))
            self._arrays[channels, view] = len(self._steps)
        return self._arrays[channels, view]

    def __call__(self, windows: Floats) -> Floats:
        """Take filtered signals, by window, channel and sample, and return a row of features for each window.

        A feature is NaN if it is undefined, or if one of its channels has a sample that is not finite.
        """
        count, width, samples = windows.shape
        if samples < MIN_SAMPLES or not count:
            return np.full((count, len(self._picks)), np.nan)
        if count > (batch := MAX_BATCH_VALUES // (width * samples) or 1):
            return np.vstack([self(windows[first : first + batch]) for first in range(0, count, batch)])
        arrays = [np.ascontiguousarray(windows, np.float64)]
        for make, source in self._steps:
            arrays.append(make(arrays[source]))
        computed: list[float] = []
        for window in range(count):
            for run, number, channels in self._calls:
                array = arrays[number]
                if len(channels) == 1:
                    computed += run(array[window, channels[0]])
                else:
                    computed += run(*[array[window, channel] for channel in channels])
        values = np.fromiter(computed, np.float64, len(computed)).reshape(count, self._width).take(self._picks, axis=1)
        if not isfinite(sum(computed)):
            values[np.isinf(values)] = np.nan
        is_finite = np.isfinite(windows)
        if np.count_nonzero(is_finite) < windows.size:
            values[~is_finite.all(axis=2) @ self._uses] = np.nan
        return values
