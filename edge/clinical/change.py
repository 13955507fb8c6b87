"""Loads the minimal detectable changes, by which a real change is told from noise."""

import json
from pathlib import Path

from pydantic import ValidationError

from firmware_bridge.text import read_text
from protocols.change import CHANGE_FILE, CHANGE_VERSION, DetectableChanges
from protocols.errors import KinegateError

SHIPPED = Path(__file__).with_name(CHANGE_FILE)
MAX_CHARACTERS = 50_000_000  # Room for every column of the widest feature table.
_REMEDY = f"give a {CHANGE_FILE} as `kinegate-train run reliability` writes it"


def load_changes(path: str | Path | None = None) -> DetectableChanges:
    """Load the user's file, or the one in a study's folder, or else the shipped one."""
    file = SHIPPED if path is None else Path(path)
    file = file / CHANGE_FILE if file.is_dir() else file
    try:
        content = json.loads(read_text(file, MAX_CHARACTERS))
    except (ValueError, RecursionError) as error:
        raise KinegateError(f"{file} is not JSON ({error}); {_REMEDY}") from None
    version = content.get("version") if isinstance(content, dict) else None
    if isinstance(version, int) and version > CHANGE_VERSION:
        raise KinegateError(f"{file} is of version {version}, and this reads {CHANGE_VERSION}: upgrade Kinegate")
    try:
        return DetectableChanges.model_validate(content)
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "as a whole"
        raise KinegateError(f"{file}, {place}: {fault['msg'].removeprefix('Value error, ')}; {_REMEDY}") from None
