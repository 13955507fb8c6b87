"""One message of the app: a fraction of a second or more of each sensor that is switched on."""

import json
from collections import defaultdict
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np

from firmware_bridge.timeline import MAX_VALUE
from protocols.samples import Floats

TOTAL, LINEAR, GRAVITY = "totalacceleration", "accelerometer", "gravity"
UNCALIBRATED, GYROSCOPE = "accelerometeruncalibrated", "gyroscope"
MOTION = (TOTAL, LINEAR, GRAVITY, UNCALIBRATED, GYROSCOPE)

NS_PER_S = 10**9
MAX_SPREAD_S = 3600  # No batch is this long: a reading so far from the others has another clock's time.
MAX_ID_LENGTH = 200  # The app's are UUIDs.


@dataclass(frozen=True, slots=True)
class Batch:
    device: str
    session: str
    number: int
    unix_ns: int
    """The time of the middle reading, which one wild timestamp cannot move. Zero if there are none."""
    series: dict[str, Floats]
    """For each of `MOTION` that is present, rows of seconds from `unix_ns`, then x, y and z, as they were sent."""
    unusable: int
    """How many motion readings were left out."""


def parse(body: bytes) -> Batch:
    """Parse the body of one request. Raises `ValueError` if it is not a message of the app."""
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        raise ValueError("the body is not JSON") from None
    match message:
        case {"messageId": int(number), "sessionId": str(session), "payload": list(payload)}:
            device = str(message.get("deviceId", ""))
        case _:
            raise ValueError("the body needs a whole messageId, a sessionId and a payload list")
    if max(len(session), len(device)) > MAX_ID_LENGTH:
        raise ValueError(f"an id is over {MAX_ID_LENGTH} characters long")
    entries = [entry for entry in payload if isinstance(entry, dict) and _name(entry) in MOTION]
    readings = [reading for reading in map(_reading, entries) if reading]
    unix_ns = median_low(time_ns for _, time_ns, _ in readings) if readings else 0
    rows = defaultdict(list)
    for name, time_ns, axes in readings:
        if abs(offset_s := (time_ns - unix_ns) / NS_PER_S) <= MAX_SPREAD_S:
            rows[name].append((offset_s, *axes))
    series = {name: np.array(own) for name, own in rows.items()}
    return Batch(device, session, number, unix_ns, series, len(entries) - sum(map(len, rows.values())))


def _name(entry: dict[str, Any]) -> str:
    return str(entry.get("name")).lower()


def _reading(entry: dict[str, Any]) -> tuple[str, int, list[float]] | None:
    try:
        time_ns, axes = int(entry["time"]), [float(entry["values"][axis]) for axis in "xyz"]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    usable = 0 <= time_ns < 2**63 and all(abs(value) <= MAX_VALUE for value in axes)
    return (_name(entry), time_ns, axes) if usable else None
