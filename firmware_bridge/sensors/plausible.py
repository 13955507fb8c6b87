"""Checks that readings are physically plausible. No make's packets have a checksum, so only this can show damage."""

import numpy as np
from numpy.typing import NDArray

from protocols.samples import Floats

FULL_SCALE = np.repeat([160.0, 2300.0], 3)  # The chips' widest ranges, 16 g and 2,000 °/s, as their counts reach them.
MAX_STEP = np.repeat([80.0, 1000.0], 3)  # Between two readings: 8 g and 1,000 °/s. Only a blow to the case does more.
_UNDER_128 = bytes(byte for byte in range(256) if byte & 0x7F < 0x43)  # The top byte of a float32 of that size.


def all_small(float32s: bytes | bytearray) -> bool:
    """Whether these little-endian floats are all under 128, and so in range. Most are, and this takes no numpy."""
    return not float32s[3::4].translate(None, _UNDER_128)


def in_range(values: NDArray[np.floating], columns: slice = slice(None)) -> bool:
    """Whether every value is within the chips' full scale."""
    with np.errstate(invalid="ignore"):  # Damaged bytes can spell a signalling NaN.
        return bool((np.abs(values) <= FULL_SCALE[columns]).all())


def continuous(values: Floats, columns: slice = slice(None)) -> bool:
    """Whether no step between readings is too large. This checks integer counts, of which any bytes are in range."""
    return bool((np.abs(values[1:] - values[:-1]) <= MAX_STEP[columns]).all())
