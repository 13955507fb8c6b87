"""The rows of the benchmarks' table, and the line that says what they were measured on."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple


class NotMeasured(Exception):
    """This computer lacks a peer, a rig or a recording. The message says which, and how to get it."""


class Row(NamedTuple):
    work: str
    ours: str
    met: bool | None = None
    """None for a figure that has no limit, or was not measured."""
    peer: str = ""
    ratio: str = ""
    limit: str = ""
    why_not: str = ""
    """Why the figure, or its peer's, was not measured."""

    @property
    def verdict(self):
        if self.why_not:
            return f"not measured: {self.why_not}"
        return "" if self.met is None else "ok" if self.met else "MISSED"


def faster(work, ours_s, peer, peer_s, at_least=None):
    """Returns a row for work that must be `at_least` times as fast as the peer's."""
    met, limit = (None, "") if at_least is None else (peer_s / ours_s >= at_least, f"≥ {at_least:g}")
    return Row(work, duration(ours_s), met, f"{peer} {duration(peer_s)}", f"{peer_s / ours_s:.1f} × as fast", limit)


def at_most(work, ours, peer, theirs, times, form):
    """Returns a row for work that may cost so many `times` what the peer's does. `form` formats either cost."""
    peer = f"{peer} {form.format(theirs)}"
    return Row(work, form.format(ours), ours <= times * theirs, peer, f"{ours / theirs:.2f} × as much", f"≤ {times:g}")


def duration(time_s):
    scale, unit = next((each for each in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if time_s >= each[0]), (1e-9, "ns"))
    return f"{time_s / scale:.{0 if time_s / scale >= 100 else 1 if time_s / scale >= 10 else 2}f} {unit}"


def hardware():
    names = [platform.processor() or "Unknown processor"]
    with suppress(OSError):
        names += re.findall(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "onnxruntime"))
    return (
        f"{names[-1]} ({platform.machine()}, {os.cpu_count()} cores); Python {platform.python_version()}, {libraries}"
    )
