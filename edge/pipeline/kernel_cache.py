"""Keeps numba from running a kernel that was compiled against an older version of another file."""

import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from edge.signal import butterworth
from protocols import samples

# Kernels everywhere build in the constants and kernels of these files, which numba does not watch for them.
_SHARED = (*sorted(Path(butterworth.__file__).parent.glob("*.py")), Path(samples.__file__))


def discard_stale_kernels() -> None:
    """Call once the kernels are imported. It does nothing unless an upgrade or an edit changed a shared file."""
    digest = sha256(b"".join(path.read_bytes() for path in _SHARED)).hexdigest()
    stamp = Path(str(butterworth.settle.stats.cache_path)) / "shared-sources.sha256"
    with suppress(OSError):
        if stamp.read_text() == digest:
            return
    for name, module in list(sys.modules.items()):
        if name.startswith(("edge.", "firmware_bridge.")):
            for member in vars(module).values():
                if isinstance(member, Dispatcher):
                    member.recompile()
    stamp.write_text(digest)
