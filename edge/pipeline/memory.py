"""Hands back the memory that only start-up needs. Linux only; elsewhere it does nothing."""

import ctypes
import gc
import mmap
import re
import sys
from contextlib import suppress
from pathlib import Path

# A read-only part of LLVM, which only loads kernels, or of onnxruntime, most of which only loads models.
_LOADER = re.compile(
    rb"\n(\w+)-(\w+) r-.p .*/(?:libllvmlite|onnxruntime_pybind11_state)[^/\n]*\n((?:[A-Z].*\n)+?)VmFlags"
)
_WRITTEN = re.compile(rb"^(?:Anonymous|Swap): +[1-9]", re.MULTILINE)  # As by the linker, so the file lacks these bytes.


def release_heap() -> None:
    gc.collect()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):  # Only glibc has it.
        libc.malloc_trim(0)


def release_loaders() -> None:
    """Unmap their pages. Any that is used again is read back from the file."""
    with suppress(OSError):
        for start, stop, counts in _LOADER.findall(Path("/proc/self/smaps").read_bytes()):
            if not _WRITTEN.search(counts):
                first, size = int(start, 16), int(stop, 16) - int(start, 16)
                ctypes.CDLL(None).madvise(ctypes.c_void_p(first), ctypes.c_size_t(size), mmap.MADV_DONTNEED)
