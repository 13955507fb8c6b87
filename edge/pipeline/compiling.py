"""Compiles kernels in a child, since the compiler never gives its memory back, and tells how far it has come."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from numba.core import event
from numba.core.registry import cpu_target
from numba.core.runtime.nrt import rtsys


class NotCached(BaseException):
    """Not an Exception, so that numba lets it through."""


class _BeforeCompiling(event.Listener):
    def __init__(self, callback: Callable[[str], None]) -> None:
        self._callback, self._thread = callback, threading.current_thread()

    def on_start(self, event: event.Event) -> None:
        if threading.current_thread() is self._thread:  # During a swap of models, the event loop goes on measuring.
            kernel = event.data["dispatcher"].py_func
            self._callback(f"{kernel.__module__}.{kernel.__name__}")

    def on_end(self, event: event.Event) -> None:
        pass


def start_runtime() -> None:
    """numba compiles its own runtime at every start, as the first kernel loads. That reads in 50 MB of LLVM."""
    rtsys.initialize(cpu_target.target_context)


@contextmanager
def from_cache_only() -> Iterator[None]:
    """Within the block, a kernel that would have to be compiled raises `NotCached`."""

    def refuse(kernel: str) -> None:
        raise NotCached(kernel)

    with event.install_listener("numba:compile", _BeforeCompiling(refuse)):
        yield


@contextmanager
def naming_each_kernel() -> Iterator[None]:
    """For the child: a line on standard output as each of our kernels begins to compile."""

    def name(kernel: str) -> None:
        if not kernel.startswith("numba."):
            print(kernel, flush=True)

    with event.install_listener("numba:compile", _BeforeCompiling(name)):
        yield


def compile_in_child(module: str, arguments: Sequence[str], news: Callable[[str], object]) -> None:
    """Run a module as a program. Its failure is ignored: the same error shows when the caller runs the kernels."""
    command = [sys.executable, "-P", "-m", module, *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        try:
            for number, kernel in enumerate(child.stdout or (), 1):
                news(f"(compiling kernel {number}: {kernel.strip()})")
        except BaseException:
            child.kill()
            raise
