"""Logs go to standard error, worded for a terminal or for journald, with no secret in them."""

import logging
import os
import sys
import traceback
from collections.abc import Iterator
from urllib.parse import quote

from pydantic import BaseModel, SecretStr

from edge.cli.output import print_message

HIDDEN = "[hidden]"
_PRIORITIES = ((logging.CRITICAL, 2), (logging.ERROR, 3), (logging.WARNING, 4), (logging.NOTSET, 6))  # syslog's.

_secrets: set[str] = set()


def log_to_stderr() -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[StderrHandler()])
    for ours in ("edge", "firmware_bridge"):
        logging.getLogger(ours).setLevel(logging.INFO)
    for chatty in ("amqtt", "mqtt", "transitions"):  # These report every lost connection, and without a remedy.
        logging.getLogger(chatty).setLevel(logging.CRITICAL)
    if is_journal():
        sys.excepthook = lambda *failure: logging.critical("stopped by a bug; please report this", exc_info=failure)


def hide_secrets(settings: object) -> None:
    """Hide every secret in these settings from the log. No message of ours holds one, but a library's might."""
    if isinstance(settings, SecretStr) and (secret := settings.get_secret_value()):
        _secrets.update((secret, quote(secret, safe=""), repr(secret)[1:-1]))
    elif isinstance(settings, BaseModel | list):
        for each in settings if isinstance(settings, list) else vars(settings).values():
            hide_secrets(each)


def is_journal() -> bool:
    """Return whether standard error goes to journald. `JOURNAL_STREAM` is inherited, so it must name this stream."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


def print_log_line(level: int, line: str) -> None:
    """Print a line on standard error with its secrets hidden. For journald, a prefix gives its level."""
    for secret in sorted(_secrets, key=len, reverse=True):
        line = line.replace(secret, HIDDEN)
    priority = next(priority for lowest, priority in _PRIORITIES if level >= lowest)
    print_message(f"<{priority}>{line}" if is_journal() else line)


class StderrHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = record.levelno
        print_log_line(level, f"{record.levelname.lower()}: " * (level > logging.INFO) + record.getMessage())
        if record.exc_info and (error := record.exc_info[1]):
            parts = _without_values(error) if is_journal() else traceback.format_exception(error)
            for line in "".join(parts).splitlines():
                print_log_line(level, line)


def _without_values(error: BaseException) -> Iterator[str]:
    """Yield an error's type and traceback. Its message is left out, since it may quote health data."""
    seen: list[BaseException] = []
    waiting: list[BaseException | None] = [error]
    while waiting:
        if (each := waiting.pop(0)) is not None and each not in seen:
            cause = f": {os.strerror(each.errno)}" if isinstance(each, OSError) and each.errno else ""
            yield f"{'from ' * bool(seen)}{type(each).__name__}{cause}\n"
            yield from traceback.format_tb(each.__traceback__)
            seen.append(each)
            waiting += [*getattr(each, "exceptions", ()), each.__cause__ or each.__context__]
