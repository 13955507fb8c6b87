"""Sets up the process so that a command starts quickly, however it was installed."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def building_for_good() -> Iterator[None]:
    """Exempt the objects that the block makes from garbage collection, since they last as long as the process.

    That saves a sixth of the time that imports take, and afterwards a pause of 0.1 s in each full collection.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def set_up_numba() -> None:
    """Point numba's cache at the state folder if it can write neither beside the sources nor in the user's cache.

    Call this before numba is imported.
    """
    if not _can_create(Path(__file__).with_name("__pycache__")):
        from platformdirs import user_cache_path

        from edge.state import state_folder

        if not _can_create(user_cache_path("numba", appauthor=False)):  # As for a service's user, who has no home.
            os.environ.setdefault("NUMBA_CACHE_DIR", str(state_folder() / "kernels"))


def _can_create(folder: Path) -> bool:
    nearest = next((each for each in (folder, *folder.parents) if os.access(each, os.F_OK)), None)
    return nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK)
