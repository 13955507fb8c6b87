"""The systemd unit that `kinegate init` writes."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from edge.cli.output import print_message
from edge.state import PRIVATE_FOLDER, state_folder
from protocols.errors import KinegateError

UNIT_FILE = "kinegate.service"
SERVICE_USER = "kinegate"  # In place of root.
BLUETOOTH_GROUP = "bluetooth"

_UNIT = """\
# Written by `kinegate init`. Keep changes of your own apart, with `sudo systemctl edit kinegate`.
[Unit]
Description=Kinegate mobility gateway
Wants=bluetooth.service
After=bluetooth.service network.target
# Nobody is there to start it by hand, so never give up.
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
{groups}ExecStart={program} run --config {config}
ExecReload=/bin/sh -c 'kill -HUP $$MAINPID'
Environment={home}
# The program's own folder is read-only, so compiled kernels go here.
CacheDirectory=kinegate
Environment=NUMBA_CACHE_DIR=%C/kinegate
# Upgrading or salvaging a large database takes minutes on an SD card.
TimeoutStartSec=30min
WatchdogSec=2min
Restart=always
RestartSec=10
SyslogIdentifier=kinegate
# A hang leaves each thread's stack in the log. A core dump would hold health data.
Environment=PYTHONFAULTHANDLER=1
LimitCORE=0

UMask=0077
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={folder}
PrivateTmp=yes
PrivateDevices=yes
NoNewPrivileges=yes
CapabilityBoundingSet=
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
LockPersonality=yes
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
# BlueZ is reached over D-Bus, a Unix socket. Looking up a host's name uses netlink.
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
SystemCallArchitectures=native
# With no capability, adjtimex can only ask whether the clock is set.
SystemCallFilter=@system-service adjtimex clock_adjtime
SystemCallErrorNumber=EPERM
# Left out: MemoryDenyWriteExecute stops compiled kernels, and ProtectClock stops adjtimex.

[Install]
WantedBy=multi-user.target
"""


def write_unit(config_path: Path) -> None:
    """Write the unit into the state folder, and say how to install it, which needs root."""
    if sys.platform != "linux":
        raise KinegateError("only Linux has systemd")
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


def service_user() -> str:
    """Return the user who runs `init`, and so owns the config, or `SERVICE_USER` in place of root."""
    import pwd  # Windows lacks it.

    try:
        return pwd.getpwuid(os.geteuid()).pw_name if os.geteuid() else SERVICE_USER
    except KeyError:
        return str(os.geteuid())


def unit_text(config_path: Path, folder: Path) -> str:
    import grp  # Windows lacks it.

    program = shutil.which("kinegate", path=sysconfig.get_path("scripts")) or shutil.which("kinegate")
    if not program:
        raise KinegateError("the program `kinegate` was not found: install it with pip, and put it on the PATH")
    # systemd will not start a unit that names a missing group, and some systems let everyone use BlueZ.
    has_group = any(group.gr_name == BLUETOOTH_GROUP for group in grp.getgrall())
    return _UNIT.format(
        user=service_user(),
        groups=f"SupplementaryGroups={BLUETOOTH_GROUP}\n" * has_group,
        program=_quoted(str(Path(program).absolute())),
        config=_quoted(str(config_path.absolute()).replace("$", "$$")),
        home=_quoted(f"KINEGATE_HOME={folder.absolute()}"),
        folder=_quoted(str(folder.absolute())),
    )


def _quoted(text: str) -> str:
    if not text.isprintable():
        raise KinegateError(f"a unit cannot name {text!r}: choose a path with no control characters")
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
