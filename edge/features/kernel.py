"""Declares features. A kernel is a compiled function that computes those that share one pass over a signal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from numba import njit

from protocols.samples import Floats

Values = tuple[float, ...]
View = tuple[Callable[[Floats], Floats], ...]
"""The steps that turn a channel into what a kernel takes, such as its spectrum. Each works along the last axis."""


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
    """Takes one view for each channel, and returns a value for each name. One that is not finite is undefined."""

    def named(self, *views: Any) -> dict[str, float]:
        """The values of `run`, by name."""
        return dict(zip(self.names, self.run(*views), strict=True))


def features(*names: str, of: View = ()) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a function the kernel of the features `names`. It is compiled when first called, and cached on disk.

    The function takes the view `of` each channel, or else its samples. It must accept NaN without raising.
    """
    return lambda function: Kernel(names, of, njit(cache=True, **ARITHMETIC)(function))
