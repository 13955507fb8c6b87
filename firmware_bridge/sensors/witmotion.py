"""WitMotion BLE 5.0 (WT901BLE68, WT9011DCL). Checked against the vendor's code and a capture, not hardware."""

import re
import struct
from collections.abc import Iterator
from math import nan

import numpy as np

from firmware_bridge.sensors.arrivals import ArrivalClock
from firmware_bridge.sensors.codec import Codec, Command, Decoder, Packet
from firmware_bridge.sensors.plausible import continuous
from protocols.samples import GRAVITY_MPS2

# These end in 9a34fb, unlike standard UUIDs.
DATA, SERVICE, COMMANDS = (f"0000ffe{digit}-0000-1000-8000-00805f9a34fb" for digit in "459")
RATE, READ, VOLTAGE, UNLOCK, DISPLACEMENT = 0x03, 0x27, 0x64, 0x69, 0x96  # Registers.
KEY = 0xB588
RATE_HZ, RATE_CODE = 100.0, 0x09
OTHER_RATES_HZ = (10.0, 20.0, 50.0, 200.0)  # What it may go on sending at, if the setting is lost and goes unread.
SETTLE_S = 0.1  # Writes get no acknowledgement; the vendor waits this long.
REPLY_S = 0.5
ATTEMPTS = 3
FRAME_BYTES = 20
MOTION = b"\x55\x61"
HEADER = re.compile(rb"\x55[\x61\x71]")
SCALE = np.repeat([16 * GRAVITY_MPS2, 2000.0], 3) / 32768
BATTERY_CENTIVOLTS, BATTERY_PERCENT = (340, 350, 373, 382, 396), (5, 10, 30, 60, 100)  # The vendor's scale.


def _write(register: int, value: int) -> Command:
    return Command(COMMANDS, struct.pack("<2sBH", b"\xff\xaa", register, value), SETTLE_S)


class WitMotionDecoder(Decoder):
    rate_hz = RATE_HZ

    def __init__(self) -> None:
        self._rest = b""
        self._began_with_header = False
        self._registers: dict[int, int] = {}
        self._last = np.empty((0, 6))

    def start(self) -> Iterator[Command]:
        """Set the rate and check it. Nothing is saved to the sensor's flash, so a restart undoes it."""
        for _ in range(ATTEMPTS):
            yield _write(UNLOCK, KEY)
            yield _write(RATE, RATE_CODE)
            yield self._read(RATE)
            if self._registers.get(RATE, RATE_CODE) == RATE_CODE:
                break
        yield self._read(DISPLACEMENT)

    def stop(self) -> list[Command]:
        return []  # It stops with the connection.

    def _read(self, register: int) -> Command:
        self._registers.pop(register, None)
        return _write(READ, register)._replace(wait_s=REPLY_S, until=lambda: register in self._registers)

    def decode(self, notification: bytes | bytearray, uuid: str = "") -> Packet | None:
        counts = []
        for frame in self._frames(bytes(notification)):
            if frame.startswith(MOTION):
                counts.append(struct.unpack_from("<6h", frame, 2))
            else:
                self._read_register(*struct.unpack_from("<2H", frame, 2))
        if not counts or self.refusal:
            return None
        values = np.array(counts) * SCALE
        last, self._last = self._last, values[-1:]
        if continuous(np.vstack((last, values))):
            return Packet(nan, values)
        self.bad_packets += 1
        return None

    def _frames(self, notification: bytes) -> Iterator[bytes]:
        """Yield whole frames. With no checksum, one is accepted if a header follows it or it ends its notification."""
        last_began_with_header, self._began_with_header = self._began_with_header, bool(HEADER.match(notification))
        if self._rest and last_began_with_header and self._began_with_header:  # The last one was cut short.
            self._rest = b""
            self.bad_packets += 1
        data, at, carried, damaged = self._rest + notification, 0, len(self._rest), False
        while len(data) - at >= 2:
            end = at + FRAME_BYTES
            if HEADER.match(data, at):
                if HEADER.match(data, end) or (end == len(data) and at >= carried and not damaged):
                    yield data[at:end]
                    at = end
                    continue
                if end + 2 > len(data):
                    break
            damaged = True
            found = HEADER.search(data, at + 1)
            at = found.start() if found else len(data) - data.endswith(b"\x55")
        self._rest = data[at:]
        self.bad_packets += damaged

    def _read_register(self, register: int, value: int) -> None:
        if register == VOLTAGE and value:  # It reads 0 for a moment after a save.
            self.battery_percent = round(float(np.interp(value, BATTERY_CENTIVOLTS, BATTERY_PERCENT, left=0)))
        elif register in (RATE, DISPLACEMENT):
            self._registers[register] = value
            self.refusal = None
            if self._registers.get(RATE, RATE_CODE) != RATE_CODE:
                self.refusal = "it will not change to 100 Hz; set that rate in WitMotion's app"
            if self._registers.get(DISPLACEMENT) == 1:
                self.refusal = "it is set to send displacement; change that in WitMotion's app"


WITMOTION = Codec(
    name_pattern=r"WT\d",
    service_uuid=SERVICE,
    notify_uuids=(DATA,),
    rate_hz=RATE_HZ,
    decoder=WitMotionDecoder,
    clock=lambda: ArrivalClock(RATE_HZ, OTHER_RATES_HZ),
    battery=_write(READ, VOLTAGE),
)
