"""Ctrl-C and SIGTERM cancel the daemon's main task, so that every `async with` closes in order."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any


def run_until_stopped(work: Coroutine[Any, Any, None]) -> bool:
    """Run a coroutine until it ends or a signal stops it. Return whether it came to its own end."""
    with asyncio.Runner() as runner:
        loop = runner.get_loop()
        task = loop.create_task(work)

        def stop(*_: object) -> None:
            # Once only: a signal often comes twice, to the process and to its group. Every clean-up has a time limit.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            loop.call_soon_threadsafe(task.cancel)

        before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            loop.run_until_complete(task)
        except asyncio.CancelledError:
            return False
        finally:
            for number, handler in before.items():
                if signal.getsignal(number) is stop:
                    signal.signal(number, handler)
    return True
