"""Writes a first config as commented TOML. Any text, whoever chose it, stays one value or one comment."""

import os
import tempfile
from itertools import count
from pathlib import Path

from pydantic import SecretStr

from edge.config import VERSION, Config
from edge.config.page import MIN_PAGE_PASSWORD_LENGTH, PAGE_PORT
from edge.config.section import Section
from edge.config.sensors import PUSH_PORT
from edge.state import PRIVATE_FOLDER
from protocols.errors import KinegateError

# The keys that `kinegate init` sets, in order: what each means, and any example to show while it is unset.
_KEYS: dict[str, tuple[str, object]] = {
    "gateway": ("This computer's name in MQTT topics.", "hallway"),
    "record": ("Keep raw readings in the state folder. Past 4 GB, the oldest go.", True),
    "url": ("With no url, a built-in broker serves this computer alone.", "mqtt://localhost:1883"),
    "username": ("Only if the broker asks for a login.", "hallway"),
    "password": ("It crosses the network unencrypted, unless the url starts with mqtts://.", "secret"),
    "name": ("Its name in topics and events.", None),
    "address": ("As `kinegate scan` shows it.", None),
    "make": ("As `kinegate scan` shows it.", None),
    "placement": ("lower_back, pocket, wrist or hand. It may be worn any way up.", None),
    "side": ("left or right.", None),
    "person": ("Sensors with the same person are scored together. It is published: prefer a code.", "P01"),
    "height_m": ("The wearer's, for walking speed.", 1.72),
    "token": ("The secret in the phone's URL. Whoever has it can send readings.", None),
    "signs": ('android or ios. An iPhone with "Standardise Units & Frames" on counts as android.', None),
    "port": ("Where this computer listens for phones.", PUSH_PORT),
}
# The example password is empty, and so refused: any other would be known to everyone.
_PAGE = (
    "[page]",
    f"# The page is at http://127.0.0.1:{PAGE_PORT}/, on this computer alone.",
    "# To open it from a phone on the same network, set host and password. `kinegate doctor` then prints the address.",
    '# host = "0.0.0.0"  # It is plain HTTP, so only on a network that you trust.',
    f'# password = ""  # Your own, of {MIN_PAGE_PASSWORD_LENGTH} characters or more.',
)
_ESCAPES = {'"': '\\"', "\\": "\\\\"}


def config_text(config: Config) -> str:
    lines = [
        comment("Kinegate's settings. Keep this file private. A line that starts with # has no effect."),
        comment("After a change, run `kinegate doctor`, and start `kinegate run` again."),
        f"version = {VERSION}",
        *_settings(config),
        "",
        "[broker]",
        *_settings(config.broker),
    ]
    for sensor in config.sensors:
        lines += ["", *entry_lines("sensors", sensor)]
    for phone in config.phones:
        lines += ["", *entry_lines("phones", phone)]
    if config.phones:
        lines += ["", "[push]", *_settings(config.push)]
    return "\n".join([*lines, "", *_PAGE]) + "\n"


def entry_lines(key: str, section: Section) -> list[str]:
    """One of a list of sections, such as one sensor."""
    return [f"[[{key}]]", *_settings(section)]


def comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else "?" for character in text)


def _settings(section: Section) -> list[str]:
    lines = []
    for key, (meaning, example) in _KEYS.items():
        if key in section.model_fields_set and getattr(section, key) is not None:
            lines.append(f"{key} = {_value(getattr(section, key))}  {comment(meaning)}")
        elif key in type(section).model_fields and example is not None:
            lines.append(f"# {key} = {_value(example)}  {comment(meaning)}")
    return lines


def _value(value: object) -> str:
    if isinstance(value, SecretStr):
        value = value.get_secret_value()
    if not isinstance(value, str):
        return str(value).lower()
    return '"' + "".join(_ESCAPES.get(c, c) if c.isprintable() else f"\\U{ord(c):08X}" for c in value) + '"'


def save_config(path: Path, text: str, *, replace: bool) -> Path | None:
    """Whole or not at all, and for its owner alone. Returns where a config that it replaced is kept."""
    path, kept = path.resolve(), None
    try:
        path.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            descriptor, draft = tempfile.mkstemp(dir=scratch)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(descriptor)
            if path.exists() and not replace:
                raise KinegateError(f"{path} exists already: give --force to replace it")
            if path.exists():
                names = (path.with_name(f"{path.name}.old{number}") for number in count(1))
                kept = path.rename(next(name for name in names if not name.exists()))
            Path(draft).rename(path)
    except OSError as error:
        raise KinegateError(f"cannot write {path} ({error.strerror}): give --config another place") from None
    return kept
