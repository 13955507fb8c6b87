"""Gathers what is wrong with an input, so that one attempt shows all of it."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from protocols.errors import KinegateError

MAX_LISTED = 200  # Past this, the mistake is one of kind, and the rest would only scroll the first off the screen.
NEXT_PROBLEM = "\n  "


def refuse(source: Path, problems: Sequence[str]) -> None:
    """Raises a `KinegateError` with a line for each problem, if there is any."""
    problems = sorted(dict.fromkeys(problems), key=_line)
    if len(problems) == 1:
        raise KinegateError(f"{source}: {problems[0]}")
    if problems:
        more = [f"and {len(problems) - MAX_LISTED:,} more"] * (len(problems) > MAX_LISTED)
        heading = f"{source} has {len(problems):,} problems:"
        raise KinegateError(NEXT_PROBLEM.join([heading, *problems[:MAX_LISTED], *more]))


def _line(problem: str) -> int:
    """Returns a problem's line number, or 0 for one about the whole file."""
    numbered = re.match(r"line (\d+):", problem)
    return int(numbered[1]) if numbered else 0


def shown(text: object) -> str:
    """Returns a user's text quoted and shortened, with control characters escaped."""
    return repr(str(text)[:80])


def some(names: Iterable[object], limit: int = 12) -> str:
    names = list(names)
    return ", ".join(map(shown, names[:limit])) + (f" and {len(names) - limit:,} more" if len(names) > limit else "")
