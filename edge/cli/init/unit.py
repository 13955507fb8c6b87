"""The part of `kinegate init` that writes a systemd unit."""

import os
import shlex
import sys
from pathlib import Path

from edge.cli.output import print_message
from edge.state import PRIVATE_FOLDER, state_folder
from protocols.errors import KinegateError


def write_unit(config_path: Path) -> None:
    """Into the state folder. Installing it needs root, so that is left to the user."""
    if sys.platform != "linux":
        raise KinegateError("only Linux has systemd")
    from edge.cli.init.unit_file import UNIT_FILE, service_user, unit_text  # Windows lacks its imports.

    folder = state_folder()
    path, text = folder / UNIT_FILE, unit_text(config_path, folder)
    try:
        folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise KinegateError(f"cannot write {path} ({error.strerror}): set KINEGATE_HOME to a folder of yours") from None
    print_message("Once it works, this starts it at every boot:")
    print_message(f"  sudo install -m 644 {shlex.quote(str(path))} /etc/systemd/system/")
    print_message("  sudo systemctl enable --now kinegate")
    if not os.geteuid():
        print_message(
            f"  It runs as the user {service_user()}, never as root. Run `init` as that user: see docs/install.md."
        )
