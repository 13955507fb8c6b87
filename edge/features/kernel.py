"""Declares a feature. Kernels that share a pass over the data return several."""

from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any, Literal, TypedDict

import numpy as np
from numba import njit
from numpy.typing import NDArray

from protocols.samples import Floats

Values = tuple[float, ...]
View = tuple[Callable[[Floats], Floats], ...]
"""The steps from channels as they came to a form of them. Each works along the last axis."""


class _Options(TypedDict):
    error_model: Literal["numpy"]
    fastmath: set[str]


# Dividing by zero does not raise, and a sum may be taken in any order, so several terms at a time.
ARITHMETIC = _Options(error_model="numpy", fastmath={"reassoc"})


@dataclass(frozen=True, slots=True, eq=False)
class Kernel:
    names: tuple[str, ...]
    view: View
    run: Callable[..., Values]
    """Takes one view per channel. Gives a value for each name; one that is not finite is undefined."""
    run_on_windows: Callable[..., None]
    """See `_on_windows`."""

    def named(self, *views: Any) -> dict[str, float]:
        return dict(zip(self.names, self.run(*views), strict=True))


def features(*names: str, of: View = ()) -> Callable[[Callable[..., Any]], Kernel]:
    """Compile a function as the kernel of these features, when it is first used."""
    compiled = njit(cache=True, **ARITHMETIC)
    return lambda function: Kernel(names, of, compiled(function), compiled(_looped(function)))


def _looped(function: Callable[..., Any]) -> Callable[..., None]:
    """A copy of `_on_windows` for this function, under its name and file.

    numba cannot cache a loop that takes its kernel as an argument or from a closure, but it does cache such a copy.
    """
    own, name = function.__code__, f"{function.__name__}_on_windows"
    code = _on_windows.__code__.replace(co_name=name, co_qualname=name, co_filename=own.co_filename)
    inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **ARITHMETIC)(function)  # type: ignore[call-overload]
    return FunctionType(code, {"__name__": function.__module__, "np": np, "_kernel": inner, "_TAKES": own.co_argcount})


# Each copy has its own: the kernel, and how many channels it takes.
_kernel: Any = None
_TAKES: int = 0


def _on_windows(views: Floats, usable: NDArray[np.bool_], calls: NDArray[np.intp], out: Floats) -> None:
    """`views`, `usable` and `out` have a row for each window, and `out` keeps its NaN where a value is undefined.

    A row of `calls` has the channels as `usable` numbers them, then as `views` does, then the first column of `out`.
    """
    for window in range(len(views)):
        for call in range(len(calls)):
            is_usable = True
            for k in range(_TAKES):
                is_usable &= usable[window, calls[call, k]]
            if not is_usable:
                continue
            x = views[window, calls[call, _TAKES]]
            if _TAKES == 1:
                values = _kernel(x)
            elif _TAKES == 2:
                values = _kernel(x, views[window, calls[call, _TAKES + 1]])
            else:
                values = _kernel(x, views[window, calls[call, _TAKES + 1]], views[window, calls[call, _TAKES + 2]])
            for k in range(len(values)):
                if np.isfinite(values[k]):
                    out[window, calls[call, -1] + k] = values[k]
