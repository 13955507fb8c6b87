"""Keeps what the pipeline made of each recording, under a digest of everything that went into it."""

import hashlib
import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import edge
from edge.models.defaults import DEFAULT_MODELS
from edge.state import PRIVATE_FOLDER, state_folder
from firmware_bridge.files.member import Member, as_member
from firmware_bridge.files.source import open_source
from protocols.errors import KinegateError

VERSION = 1  # Names the folder, so that no release reads another's entries.
UNUSED_S = 30 * 86_400  # Then an entry goes. Each upgrade leaves all the earlier ones unused.

_ROOT = Path(edge.__file__).parents[1]
_STAGES = ("signal", "features", "quality", "mobility", "hand", "clinical", "models", "pipeline")
_SOURCES = ("protocols", "firmware_bridge", *(f"edge/{stage}" for stage in _STAGES), "trainer/cohorts")
_MODELS = (*DEFAULT_MODELS, "activity")  # The pipeline loads the last by itself.


def cache_folder() -> Path:
    folder = state_folder()
    try:
        folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        folder /= f"features-v{VERSION}"
        folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from error
    return folder


@cache
def pipeline_digest() -> str:
    """Returns a digest of the pipeline's source, its default models and the libraries that do its arithmetic."""
    code = [path for source in _SOURCES for path in (_ROOT / source).rglob("*.py")]
    code += (_ROOT / "edge").glob("*.py")
    models = [path for name in _MODELS for path in (_ROOT / "edge/models/shipped" / name).glob("*.*")]
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "numba", "onnxruntime"))).encode())
    for path in sorted(code + models):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def recording_digest(recording: Path, options: str) -> str:
    digest = hashlib.sha256(options.encode())
    for member in _inputs(recording):
        with member.open_bytes() as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
        if recording.is_dir():  # Its names say which sensor each file holds. The recording itself may be renamed.
            digest.update(os.fsencode(f"{member.folder}/{member.name}"))
    return digest.hexdigest()


def _inputs(recording: Path) -> Sequence[Member]:
    """Returns a folder's files, or a file with those beside it that give its units, rate or signs."""
    if recording.is_dir():
        return open_source(recording).members
    stem = recording.name.rpartition("motion.tsv")[0]
    sidecars = [recording.with_name(name) for name in ("Metadata.csv", f"{stem}channels.tsv", f"{stem}motion.json")]
    return [as_member(file) for file in (recording, *filter(Path.is_file, sidecars))]


def recall(entry: Path) -> bytes:
    """Returns a cache entry's bytes, which are empty if it is absent. Reading it keeps it from being pruned."""
    content = b""
    with suppress(OSError):
        content = entry.read_bytes()
        os.utime(entry)
    return content


def prune(folder: Path) -> None:
    """Deletes the entries that have long been unused. Only age counts, since other releases may share the folder."""
    oldest_unix_s = time.time() - UNUSED_S
    for entry in folder.iterdir():
        with suppress(OSError):
            if entry.stat().st_mtime < oldest_unix_s:
                entry.unlink()


def store(entry: Path, content: str) -> None:
    """Writes a cache entry atomically, however the process ends and whoever else writes the same entry."""
    try:
        descriptor, partial = tempfile.mkstemp(".partial", dir=entry.parent)
        try:
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                file.write(content)
            Path(partial).replace(entry)
        finally:
            with suppress(FileNotFoundError):
                Path(partial).unlink()
    except OSError as error:
        raise _unwritable(entry.parent, error) from error


def _unwritable(folder: Path, error: OSError) -> KinegateError:
    return KinegateError(
        f"cannot keep features in {folder} ({error.strerror}); set KINEGATE_HOME to a folder that you can write to"
    )
