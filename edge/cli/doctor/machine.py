"""Checks the computer's state folder, disk and clock."""

import ctypes
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

from edge.cli.doctor.finding import Finding, fault, ok, warning
from edge.storage.events_db import EVENTS_FILE, checked_version

MIN_FREE_MB = 50  # Less may not last the day, with the system's own logs on the same card.
LOW_FREE_MB = 500  # About a day of one sensor's raw readings, with `record` on.
MAX_UNNOTED = 50  # A gateway notes what it sent only with its next commit, and one commit has fewer events.
CLOCK_SLACK_S = 86_400  # Archives keep local time, so a new file can be dated up to a day ahead.
_UNSYNCHRONISED = 5  # TIME_ERROR, of adjtimex(2).
_TIMEX_BYTES = 512  # More than `struct timex` takes anywhere. All zero, it asks and sets nothing.
_SYNCHRONISE = "connect to a network, and run `sudo timedatectl set-ntp true`"


def check_disk(folder: Path, *, daemon_runs: bool) -> Iterator[Finding]:
    try:
        nearest = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"kinegate")
        free_mb = shutil.disk_usage(nearest).free // 10**6
    except OSError as error:
        remedy = "make room there, or set KINEGATE_HOME to a folder that you can write to"
        yield fault("disk", f"cannot write in {folder} ({error.strerror})", remedy)
        return
    text = f"{free_mb:,} MB free for {folder}"
    if free_mb < LOW_FREE_MB:
        remedy = f"make room, for example by moving old files out of {folder / 'recordings'}"
        yield (fault if free_mb < MIN_FREE_MB else warning)("disk", f"only {text}", remedy)
    else:
        yield ok("disk", text)
    if (folder / EVENTS_FILE).exists():
        yield _check_outbox(folder.absolute() / EVENTS_FILE, daemon_runs=daemon_runs)


def _check_outbox(path: Path, *, daemon_runs: bool) -> Finding:
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as sql:
            checked_version(sql, path)
            query = "SELECT count(*) FROM events WHERE position > (SELECT sent_position FROM sender)"
            (unsent,) = sql.execute(query).fetchone()
    except sqlite3.Error as error:
        remedy = "check its owner; if it is damaged, `kinegate run` sets it aside and salvages its events"
        return fault("outbox", f"cannot read {path} ({error})", remedy)
    if daemon_runs and 0 < unsent <= MAX_UNNOTED:
        return ok("outbox", f"events that are sent or on their way: {unsent}")
    if unsent:
        return warning("outbox", f"events not yet sent: {unsent:,}", "they go once `kinegate run` reaches the broker")
    return ok("outbox", "every event has been sent")


def check_clock() -> Iterator[Finding]:
    """Check that the clock is set, since it dates the events and a Raspberry Pi keeps no time while it is off."""
    now_s = time.time()
    shown = f"{datetime.fromtimestamp(now_s).astimezone():%Y-%m-%d %H:%M %Z}"
    if now_s < Path(__file__).stat().st_mtime - CLOCK_SLACK_S:
        yield fault("clock", f"it says {shown}, which is before Kinegate was installed", _SYNCHRONISE)
    elif _is_unsynchronised():
        yield warning("clock", f"it says {shown}, but no time server keeps it right", _SYNCHRONISE)
    else:
        yield ok("clock", shown)


def _is_unsynchronised() -> bool:
    if sys.platform != "linux":
        return False
    return bool(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) == _UNSYNCHRONISED)
