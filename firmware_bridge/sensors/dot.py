"""Movella (Xsens) DOT, in its "rate quantities" mode. Checked against the vendor's specification, not hardware."""

import struct

import numpy as np

from firmware_bridge.sensors.clock import SensorClock
from firmware_bridge.sensors.codec import Codec, Command, Decoder, Packet
from firmware_bridge.sensors.plausible import all_small, in_range

DEVICE_CONTROL, SERVICE, MEASUREMENT_CONTROL, MEDIUM_PAYLOAD, BATTERY = (
    f"1517{number}-4947-11e9-8646-d663bd873d93" for number in ("1002", "2000", "2001", "2003", "3001")
)
RATE_HZ = 60  # The most that it streams.
RATE_FIELD = 0x10  # A mask of the fields to apply. Another bit turns the sensor off.
RATE_QUANTITIES = 21
READING = struct.Struct("<I6f")
STAMP_BYTES = 4


class DotDecoder(Decoder):
    rate_hz: float = RATE_HZ

    def start(self) -> list[Command]:
        # A payload does not name its mode, so whatever was left running is stopped first.
        return [
            *self.stop(),
            Command(DEVICE_CONTROL, struct.pack("<B23xH6x", RATE_FIELD, RATE_HZ)),
            Command(MEASUREMENT_CONTROL, bytes([1, 1, RATE_QUANTITIES])),
        ]

    def stop(self) -> list[Command]:
        return [Command(MEASUREMENT_CONTROL, bytes([1, 0, RATE_QUANTITIES]))]

    def decode(self, notification: bytes | bytearray, uuid: str = "") -> Packet | None:
        if len(notification) >= READING.size:
            stamp_us, *reading = READING.unpack_from(notification)
            values = np.array([reading])
            if all_small(notification[STAMP_BYTES : READING.size]) or in_range(values):
                return Packet(stamp_us / 1e6, values)
        self.bad_packets += 1
        return None


DOT = Codec(
    name_pattern=r"(?i)^(Movella|Xsens) DOT",
    service_uuid=SERVICE,
    notify_uuids=(MEDIUM_PAYLOAD,),
    rate_hz=RATE_HZ,
    decoder=DotDecoder,
    clock=lambda: SensorClock(RATE_HZ, wrap_s=2**32 / 1e6),
    battery=BATTERY,
    company_id=0x0886,
)
