"""Notices when numba would compile a kernel, and compiles in a child process instead.

The compiler holds Python's lock for seconds at a time, cannot be interrupted, and never gives its memory back.
"""

import gc
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from numba.core import event


class NotCached(BaseException):
    """A kernel would have had to be compiled. It is not an `Exception`, so that numba lets it through."""


class _BeforeCompiling(event.Listener):
    def __init__(self, callback: Callable[[str], None]) -> None:
        self._callback, self._thread = callback, threading.current_thread()

    def on_start(self, event: event.Event) -> None:
        if threading.current_thread() is self._thread:  # During a swap of models, the event loop goes on measuring.
            kernel = event.data["dispatcher"].py_func
            self._callback(f"{kernel.__module__}.{kernel.__name__}")

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def before_compiling(callback: Callable[[str], None]) -> Iterator[None]:
    """Within the block, give `callback` the full name of each function that this thread is about to compile."""
    with event.install_listener("numba:compile", _BeforeCompiling(callback)):
        yield


class _PausingCollection(event.Listener):
    def __init__(self) -> None:
        self._was_enabled: list[bool] = []  # A stack, since one kernel may need another compiled.

    def on_start(self, event: event.Event) -> None:
        self._was_enabled.append(gc.isenabled())
        gc.disable()

    def on_end(self, event: event.Event) -> None:
        if self._was_enabled.pop():
            gc.enable()


@contextmanager
def compiling_quickly() -> Iterator[None]:
    """Within the block, pause garbage collection while a kernel compiles. It would search the same objects in vain."""
    with event.install_listener("numba:compile", _PausingCollection()):
        yield


def from_cache_only() -> AbstractContextManager[None]:
    """Return a context within which a kernel that would have to be compiled raises `NotCached`."""

    def refuse(kernel: str) -> None:
        raise NotCached(kernel)

    return before_compiling(refuse)


def naming_each_kernel() -> AbstractContextManager[None]:
    """Return a context for the child, within which it prints the name of each of our kernels that it compiles."""

    def name(kernel: str) -> None:
        if not kernel.startswith("numba."):
            print(kernel, flush=True)

    return before_compiling(name)


class ChildCompiler:
    """Runs a module as a program with these arguments, so that it fills numba's cache."""

    def __init__(self, module: str, arguments: Sequence[str]) -> None:
        self.is_cancelled = False
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._child: subprocess.Popen[str] | None = None

    def run(self, on_progress: Callable[[str], object]) -> None:
        """Wait for the child. Its failure is ignored, since the same error shows when the caller runs the kernels."""
        quiet = subprocess.DEVNULL
        with subprocess.Popen(self._command, stdin=quiet, stdout=subprocess.PIPE, stderr=quiet, text=True) as child:
            self._child = child
            try:
                if self.is_cancelled:  # Before there was a child to kill.
                    child.kill()
                for number, kernel in enumerate(child.stdout or (), 1):
                    on_progress(f"(compiling kernel {number}: {kernel.strip()})")
            except BaseException:
                child.kill()
                raise

    def cancel(self) -> None:
        """Kill the child, from any thread, so that `run` returns."""
        self.is_cancelled = True
        if self._child:
            self._child.kill()
