"""Shows long work on standard error."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from joblib import Parallel, delayed
from rich.console import Console
from rich.markup import escape
from rich.progress import track

Item = TypeVar("Item")
Result = TypeVar("Result")


def each(work: Callable[[Item], Result], items: Sequence[Item], *, title: str, jobs: int = 1) -> list[Result]:
    """Returns the result of `work` on every item, run in `jobs` processes, with a progress bar."""
    return completed([delayed(work)(item) for item in items], title=title, jobs=jobs)


def completed(calls: Sequence[Any], *, title: str, jobs: int | None = None) -> list[Any]:
    """Returns the results of joblib's delayed calls, in order. Without `jobs`, they run where `workers` says."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.print(f"{title} ({len(calls)})...", markup=False)
    results: Iterable[Any] = Parallel(n_jobs=jobs, return_as="generator")(calls)
    return list(track(results, escape(title), total=len(calls), console=console, disable=not console.is_terminal))


@contextmanager
def working(title: str) -> Iterator[None]:
    """Shows a spinner during one step whose length is not known."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.print(f"{title}...", markup=False)
    with console.status(escape(title)) if console.is_terminal else nullcontext():
        yield
