"""The `kinegate` command."""

import io
import logging
import os
import signal
import sys

from edge.cli.process import building_for_good, set_up_numba


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Imports take seconds on a Pi, and Ctrl-C in one prints a traceback.
    set_up_numba()
    with building_for_good():
        import typer

        from edge.cli.commands import app
        from edge.cli.logs import log_to_stderr, print_log_line
        from edge.cli.output import print_message
        from protocols.errors import KinegateError

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal has a degree sign.
    log_to_stderr()
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="kinegate", standalone_mode=False))
    except KinegateError as error:
        print_log_line(logging.ERROR, f"error: {error}")
        sys.exit(1)
    except typer.TyperException as misuse:
        print_message(f"error: {' '.join(misuse.format_message().split())} (see --help)")
        sys.exit(misuse.exit_code)
    except RuntimeError as error:
        if not str(error).startswith("cannot cache function"):  # numba has no narrower kind.
            raise
        print_log_line(
            logging.ERROR, "error: nowhere to keep compiled kernels: set NUMBA_CACHE_DIR to a writable folder"
        )
        sys.exit(1)
    except OSError as error:  # Such as a full disk behind standard output.
        print_log_line(logging.ERROR, f"error: {error}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit fails again.
        sys.exit(1)
