"""Sets up the process so that a command starts quickly, in little memory, however it was installed."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

KEPT_FROM_NUMBA = ("cffi", "scipy")  # It imports these if it can: memory that no kernel uses.


@contextmanager
def building_for_good() -> Iterator[None]:
    """What the block makes lasts as long as the process, so the garbage collector never looks through it.

    That is a sixth of the time that imports take, and afterwards a pause of 0.1 s in each full collection.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def set_up_numba() -> None:
    """Before it is imported. It caches beside the sources, else in the user's cache folder, and else fails."""
    for name in KEPT_FROM_NUMBA:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    if not _can_create(Path(__file__).with_name("__pycache__")):
        from platformdirs import user_cache_path

        from edge.state import state_folder

        if not _can_create(user_cache_path("numba", appauthor=False)):  # As for a service's user, who has no home.
            os.environ.setdefault("NUMBA_CACHE_DIR", str(state_folder() / "kernels"))


def _can_create(folder: Path) -> bool:
    nearest = next((each for each in (folder, *folder.parents) if os.access(each, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK)
