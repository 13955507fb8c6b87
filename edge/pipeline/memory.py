"""Hands back the memory that only start-up needs. Linux only; elsewhere it does nothing."""

import ctypes
import gc
import mmap
import sys
from pathlib import Path


def release_start_up_memory() -> None:
    """Free heap, and LLVM's code, which runs only to load kernels. If it runs again, its pages are read back."""
    if sys.platform != "linux":
        return
    libc = ctypes.CDLL(None)
    gc.collect()
    if hasattr(libc, "malloc_trim"):  # Only glibc has it.
        libc.malloc_trim(0)
    maps = Path("/proc/self/maps")
    for line in maps.read_bytes().splitlines() if maps.exists() else ():
        span, permissions, *_ = line.split()
        # Code is never written to, so the file holds every byte. That is not true of the library's other segments.
        if permissions == b"r-xp" and line.endswith(b"/libllvmlite.so"):
            start, stop = (int(address, 16) for address in span.split(b"-"))
            libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(stop - start), mmap.MADV_DONTNEED)
