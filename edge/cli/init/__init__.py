"""`kinegate init`"""

import shlex
import sys
import tomllib
from pathlib import Path

from pydantic import ValidationError

from edge.cli.doctor.ports import phone_urls
from edge.cli.init.flags import Flags, settings_from_flags
from edge.cli.init.interview import confirm, reason, settings_from_interview
from edge.cli.init.unit import write_unit
from edge.cli.output import print_data, print_message
from edge.config import Config
from edge.config.file import default_config_path, read_config
from edge.config.text import config_text, save_config
from protocols.errors import KinegateError


def init(flags: Flags, config_path: Path | None, *, force: bool) -> None:
    """Write a config and a systemd unit. It asks questions unless the flags give a placement."""
    path = config_path or default_config_path()
    if path.exists() and not path.is_file():
        raise KinegateError(f"{path} is not a file: give --config a file's name, such as config.toml")
    if path.exists() and not force:
        if flags.placements:
            raise KinegateError(f"{path} exists already: give --force to replace it, which keeps a copy")
        print_message(f"There is a config at {path} already.")
        if not (force := confirm("Replace it, keeping a copy?")):
            raise KinegateError("the config was left as it is")
    settings = settings_from_flags(flags) if flags.placements else settings_from_interview(flags)
    try:
        text = config_text(Config.model_validate(settings))
        config = Config.model_validate(tomllib.loads(text))  # What `run` will read.
    except ValidationError as invalid:
        raise KinegateError(f"nothing was written: {reason(invalid)}") from None
    except tomllib.TOMLDecodeError:
        raise KinegateError("nothing was written: some text is not UTF-8; set the terminal to UTF-8") from None
    if kept := save_config(path, text, replace=force):
        print_message(f"The old config is kept as {kept}")
    print_message(f"Wrote {path}")
    _explain_phones(config)
    if sys.platform == "linux":
        try:
            write_unit(path)
        except KinegateError as error:  # The config is good without it.
            print_message(f"No systemd unit was written: {error}.")
    print_message(
        f"The page will be at http://127.0.0.1:{config.page.port}/. To open it from a phone, see [page] in the config."
    )
    option = f" --config {shlex.quote(str(config_path))}" if config_path else ""
    print_message(f"Next, check the set-up with `kinegate doctor{option}`, and start it with `kinegate run{option}`.")


def init_unit(config_path: Path | None) -> None:
    """Write only the systemd unit, for a config that exists."""
    path = config_path or default_config_path()
    read_config(path)
    write_unit(path)


def _explain_phones(config: Config) -> None:
    for phone in config.phones:
        print_message(f"For {phone.name}: join this computer's network, and open the Sensor Logger app.")
        print_message(
            "  1. Turn on Accelerometer, Gravity and Gyroscope at 100 Hz, and Total Acceleration if it is there."
        )
        print_message("  2. In its settings, turn on HTTP Push, and give this URL. Keep it private.")
        first, *others = phone_urls(config.push, phone)
        print_data(first)
        for url in others:
            print_message(f"     If the phone cannot reach that, try {url}")
        print_message("  3. Once `kinegate run` is running, start a recording in the app.")
