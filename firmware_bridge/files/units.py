"""Units as files spell them, and their factors to seconds, m/s² and °/s."""

import math
import re
import unicodedata

from protocols.samples import GRAVITY_MPS2

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
ACC_UNITS = {"m/s2": 1.0, "g": GRAVITY_MPS2, "mg": GRAVITY_MPS2 / 1000}
GYR_UNITS = {"deg/s": 1.0, "rad/s": math.degrees(1), "mdeg/s": 1e-3}

# Also as it reads when GBK, Korean, Big5, Shift JIS or UTF-8 is taken for Windows-1252.
DEGREE_SIGN = re.compile("¡ã|¡Æ|¢X|\ufffd\u2039|Â?[°º˚]")

_SPELLINGS = {  # Of the letters and digits alone.
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uμ]s|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
    "m/s2": "m(p|per)?s(ec)?[2s]",
    "g": "gs?",
    "mg": "mg|millig",
    "deg/s": "(d|deg|degrees?)(p|per)?(s|sec|second)",
    "rad/s": "(rad|radians?)(p|per)?(s|sec|second)",
    "mdeg/s": "m(d|deg)(p|per)?s",
}


def unit_named(text: str) -> str | None:
    """Return the key in the tables above for a spelling such as `m/(s^2)` or `°/s`, or None if it is no unit."""
    letters = re.sub(
        r"[\W_]+", "", unicodedata.normalize("NFKC", DEGREE_SIGN.sub("deg", text).replace("Â", "")).lower()
    )
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, letters)), None)


def bracketed_unit(cell: str) -> str | None:
    """Return the unit in a column's name such as `X (rad/s)` or `X [mg]`, or None."""
    found = re.search(r"[(\[](.*)[)\]]\s*$", cell)
    return unit_named(found[1]) if found else None
