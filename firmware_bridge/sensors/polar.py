"""Polar Verity Sense, through Polar Measurement Data. Checked against the vendor's documents, not hardware."""

import struct
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.sensors.clock import SensorClock
from firmware_bridge.sensors.codec import Codec, Command, Decoder, Packet
from firmware_bridge.sensors.pairing import PairedClock
from firmware_bridge.sensors.plausible import continuous, in_range
from protocols.samples import ACC, GRAVITY_MPS2, GYR

SERVICE, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
STOPPED, START, STOP, REPLY = 0x01, 0x02, 0x03, 0xF0
ACCELEROMETER, GYROSCOPE, SDK_MODE = 2, 5, 9
RANGES = {ACCELEROMETER: 8, GYROSCOPE: 2000}  # In g and °/s.
RATE_HZ, NORMAL_MODE_RATE_HZ = 104, 52
REPLY_S = 3.0
DONE, ALREADY = 0, 6
REFUSALS = {3: "not supported", 8: "bad rate", 10: "the Bluetooth MTU is too small", 13: "it is on its charger"}
FACTOR = 5
SETTING_BYTES = {0: 2, 1: 2, 2: 2, 4: 1, FACTOR: 4}
HEADER = struct.Struct("<BQB")
COMPRESSED = 0x80
FRAMES = {  # By stream and frame type: the columns, how a value is stored, and its unit.
    (ACCELEROMETER, 0x80): (ACC, "<i2", GRAVITY_MPS2),
    (ACCELEROMETER, 0x81): (ACC, "<i2", GRAVITY_MPS2 / 1000),
    (ACCELEROMETER, 0x01): (ACC, "<i2", GRAVITY_MPS2 / 1000),
    (GYROSCOPE, 0x80): (GYR, "<i2", 1.0),
    (GYROSCOPE, 0x81): (GYR, "<i4", 1.0),
}


class PolarDecoder(Decoder):
    def __init__(self) -> None:
        self.rate_hz = RATE_HZ
        self._statuses: dict[bytes, int] = {}
        self._settings = b""
        self._factors: dict[int, float] = {}

    def start(self) -> Iterator[Command]:
        # A stream left running would block SDK mode, and only a fresh start tells its factor.
        yield from (self._request(STOP, stream) for stream in RANGES)
        yield self._request(START, SDK_MODE)
        for stream, limit in RANGES.items():
            settings = struct.pack("<" + "BBH" * 3 + "3B", 0, 1, int(self.rate_hz), 1, 1, 16, 2, 1, limit, 4, 1, 3)
            yield self._request(START, stream, settings)
            if self._statuses.get(bytes([START, stream])) == ALREADY:
                yield self._request(STOP, stream)
                yield self._request(START, stream, settings)
            if stream not in self._factors:
                self.refusal = self.refusal or "it did not answer"
                return

    def stop(self) -> Iterator[Command]:
        return (self._request(STOP, kind) for kind in (*RANGES, SDK_MODE))

    def _request(self, action: int, kind: int, settings: bytes = b"") -> Command:
        request = bytes([action, kind])
        self._statuses.pop(request, None)
        return Command(CONTROL, request + settings, REPLY_S, lambda: request in self._statuses)

    def decode(self, notification: bytes | bytearray, uuid: str = "") -> Packet | None:
        try:
            if uuid != CONTROL:
                return self._frame(bytes(notification))
            self._read_reply(bytes(notification))
        except (ValueError, LookupError, struct.error):
            self.bad_packets += 1
        return None

    def _read_reply(self, message: bytes) -> None:
        if message[0] == STOPPED:
            self.refusal = "it stopped by itself"
            return
        marker, action, kind, status = message[:4]
        if marker != REPLY:
            raise ValueError("not a reply")
        self._settings += message[5:]
        if status == DONE and any(message[4:5]):  # More follows.
            return
        settings, self._settings = self._settings, b""
        self._statuses[message[1:3]] = status
        if action == START and kind == SDK_MODE:
            self.rate_hz = RATE_HZ if status in (DONE, ALREADY) else NORMAL_MODE_RATE_HZ
        elif action == START and kind in RANGES:
            self.refusal = REFUSALS.get(status, f"status {status}") if status else None
            if status == DONE:
                self._factors[kind] = _factor(settings)

    def _frame(self, frame: bytes) -> Packet | None:
        stream, stamp_ns, form = HEADER.unpack_from(frame)
        stream &= 0x3F
        columns, stored, unit = FRAMES[stream, form]
        if stream not in self._factors:  # The tail of an earlier stream, whose scale is unknown.
            return None
        body = frame[HEADER.size :]
        raw = _decompress(body, stored) if form & COMPRESSED else np.frombuffer(body, stored).reshape(-1, 3)
        values = np.full((len(raw), 6), np.nan)
        with np.errstate(invalid="ignore"):  # Damaged bytes can spell a signalling NaN.
            numbers = (raw.astype(np.int32).view(np.float32) if stored == "<i4" else raw).astype(np.float64)
            values[:, columns] = part = numbers * unit * (self._factors[stream] if form & COMPRESSED else 1)
        if not (len(part) and in_range(part, columns) and continuous(part, columns)):
            raise ValueError("the values are implausible")
        return Packet(stamp_ns / 1e9, values)


def _factor(settings: bytes) -> float:
    at = 0
    while at < len(settings) and settings[at] in SETTING_BYTES:
        if settings[at] == FACTOR:
            return float(struct.unpack_from("<f", settings, at + 2)[0])
        at += 2 + settings[at + 1] * SETTING_BYTES[settings[at]]
    return 1.0


def _decompress(body: bytes, stored: str) -> NDArray[np.int64]:
    """Decode a delta frame: one full sample, then blocks of differences, each with its own bit width."""
    first = np.frombuffer(body, stored, 3)
    steps, at = [first.astype(np.int64)], first.nbytes
    while at < len(body):
        width, count = body[at : at + 2]
        if width > 32:
            raise ValueError("too wide")
        size = -(-3 * width * count // 8)
        bits = np.unpackbits(np.frombuffer(body, np.uint8, size, at + 2), count=3 * width * count, bitorder="little")
        weights = 1 << np.arange(width, dtype=np.int64)
        weights[-1:] *= -1  # Two's complement.
        steps.append(bits.reshape(count, 3, width) @ weights)
        at += 2 + size
    return np.vstack(steps).cumsum(axis=0)


def _clock() -> SensorClock:
    return SensorClock(RATE_HZ, wrap_s=2**64 / 1e9, stamps_last=True)


POLAR = Codec(
    name_pattern=r"^Polar (Verity )?Sense",  # Polar's straps and watches have no gyroscope.
    service_uuid=SERVICE,
    notify_uuids=(CONTROL, DATA),
    rate_hz=RATE_HZ,
    decoder=PolarDecoder,
    clock=lambda: PairedClock(_clock(), _clock()),
    silence_factor=2,
)
