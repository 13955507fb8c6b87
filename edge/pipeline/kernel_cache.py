"""Keeps numba from running a kernel that was compiled against an older version of another file."""

from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from numba.core.caching import UserWideCacheLocator

import edge
import firmware_bridge
from firmware_bridge import timeline
from protocols import samples

# Kernels in other files build in the constants and kernels of these, which numba does not watch for them.
_FOLDERS = "signal", "features"
_SHARED = (
    *(path for folder in _FOLDERS for path in sorted(Path(edge.__path__[0], folder).rglob("*.py"))),
    Path(samples.__file__),
    Path(timeline.__file__),
)


def discard_stale_kernels() -> None:
    """Call before any kernel runs. It does nothing unless an upgrade or an edit changed a shared file."""
    digest = sha256(b"".join(path.read_bytes() for path in _SHARED)).hexdigest()
    stamp = Path(str(timeline.extend.stats.cache_path)) / "shared-sources.sha256"
    with suppress(OSError):
        if stamp.read_text() == digest:
            return
    for folder in _cache_folders(stamp.parent):
        for index in folder.glob("*.nbi"):
            index.unlink(missing_ok=True)
    with suppress(OSError):  # On a full disk. The next start then discards them again.
        stamp.write_text(digest)


def _cache_folders(one: Path) -> Iterator[Path]:
    """Those of all our packages, imported or not: beside their sources, or else beside `one` in a shared cache."""
    for root in (edge, firmware_bridge):
        for package in Path(root.__path__[0]).rglob("__init__.py"):
            if one.name == "__pycache__":
                yield package.with_name(one.name)
            else:
                name = UserWideCacheLocator.get_suitable_cache_subpath(str(package))  # type: ignore[no-untyped-call]
                yield one.with_name(name)
