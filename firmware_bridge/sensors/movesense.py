"""Movesense, through its GATT SensorData Protocol. Checked against documents and captures, not hardware."""

import struct
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.sensors.clock import SensorClock
from firmware_bridge.sensors.codec import Codec, Command, Decoder, Packet
from firmware_bridge.sensors.plausible import all_small, in_range
from protocols.samples import Floats

COMMANDS = "34800001-7185-4d5d-b431-630e7050e8f0"
REFERENCE = 0x63  # Any byte but zero. The sensor repeats it in all that it sends for this subscription.
RATES_HZ = {REFERENCE: 104, 0x34: 52}  # By reference, best first. Early firmware cannot fit a packet at 104 Hz.
FIRST_DATA_S = 2.0  # That firmware says nothing of it, so only silence tells.
SUBSCRIBE, UNSUBSCRIBE = 1, 2
REPLY, DATA, SECOND_PART = 1, 2, 3
STAMP = struct.Struct("<I")  # In milliseconds.
STAMP_BYTES = STAMP.size
FLOAT32, FLOAT64 = np.dtype("<f4"), np.dtype(np.float64)
READING_BYTES = 24
FIRST_PART_BYTES = 150


class MovesenseDecoder(Decoder):
    def __init__(self) -> None:
        self.rate_hz = RATES_HZ[REFERENCE]
        self._first_part: bytes | bytearray | None = None
        self._streaming = False

    def start(self) -> Iterator[Command]:
        for reference, rate_hz in RATES_HZ.items():
            yield from self.stop()  # Also at first: a link that outlived a killed gateway is still subscribed.
            self._streaming, self.refusal = False, None if reference == REFERENCE else self.refusal
            subscribe = bytes([SUBSCRIBE, reference]) + b"/Meas/IMU6/%d" % rate_hz
            yield Command(COMMANDS, subscribe, FIRST_DATA_S, lambda: self._streaming or bool(self.refusal))
            if self._streaming:
                return

    def stop(self) -> list[Command]:
        return [Command(COMMANDS, bytes([UNSUBSCRIBE, reference])) for reference in RATES_HZ]

    def decode(self, notification: bytes | bytearray, uuid: str = "") -> Packet | None:
        kind = notification[0] if len(notification) > 2 and notification[1] in RATES_HZ else None
        payload = notification[2:]
        if kind == DATA:
            self.bad_packets += self._first_part is not None
            self._first_part = None if _is_whole(payload) else payload
            if self._first_part is None:
                return self._packet(payload, notification[1])
        elif kind == SECOND_PART and self._first_part is not None:
            payload, self._first_part = self._first_part + payload, None
            return self._packet(payload, notification[1])
        elif kind == REPLY and len(payload) >= 2:
            status = int.from_bytes(payload[:2], "little")
            if not 100 <= status < 600:  # The vendor's sample firmware sends its one error the other way round.
                status = int.from_bytes(payload[:2], "big")
            self.refusal = f"status {status}" if status >= 300 else None
        else:
            self.bad_packets += 1
        return None

    def _packet(self, payload: bytes | bytearray, reference: int) -> Packet | None:
        if _is_whole(payload):
            floats = payload[STAMP_BYTES:]
            values = np.frombuffer(floats, FLOAT32)[_rows(len(floats) // READING_BYTES)]
            if all_small(floats) or in_range(values):
                self.refusal, self._streaming, self.rate_hz = None, True, RATES_HZ[reference]
                return Packet(STAMP.unpack_from(payload)[0] / 1000, values.astype(FLOAT64))
        self.bad_packets += 1
        return None


@lru_cache
def _rows(readings: int) -> NDArray[np.intp]:
    """Where each value of each reading is, in a packet that has all the acceleration and then all the rotation."""
    return np.arange(6 * readings).reshape(2, readings, 3).swapaxes(0, 1).reshape(readings, 6)


def _is_whole(payload: bytes | bytearray) -> bool:
    return len(payload) > STAMP_BYTES and (len(payload) - STAMP_BYTES) % READING_BYTES == 0


def encode(stamp_s: float, values: Floats) -> list[bytes]:
    """Return the notifications in which a sensor would send these readings."""
    stamp = STAMP.pack(round(stamp_s * 1000) % 2**32)
    payload = stamp + values.reshape(-1, 2, 3).swapaxes(0, 1).astype(FLOAT32).tobytes()
    parts = ((DATA, payload[:FIRST_PART_BYTES]), (SECOND_PART, payload[FIRST_PART_BYTES:]))
    return [bytes([kind, REFERENCE]) + part for kind, part in parts if part]


MOVESENSE = Codec(
    name_pattern=r"^Movesense",
    service_uuid="34802252-7185-4d5d-b431-630e7050e8f0",
    notify_uuids=("34800002-7185-4d5d-b431-630e7050e8f0",),
    rate_hz=RATES_HZ[REFERENCE],
    decoder=MovesenseDecoder,
    clock=lambda: SensorClock(RATES_HZ[REFERENCE], wrap_s=2**32 / 1000),
)
