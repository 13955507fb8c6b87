"""A Movesense sensor for the fake BlueZ, which plays given readings."""

import asyncio
import struct
import threading
from collections import deque

import numpy as np
from scipy.interpolate import CubicSpline

RATE_HZ = 104
PACKET = 8
BATTERY_LEVEL = "00002a19-0000-1000-8000-00805f9b34fb"


def _parts(values, rate_hz, size):
    for first in range(0, len(values), size):
        rows = values[first : first + size]
        stamp_ms = round(106_000 + first * 1000 / rate_hz)
        payload = struct.pack(f"<I{rows.size}f", stamp_ms, *rows[:, :3].flat, *rows[:, 3:].flat)
        yield b"\x02\x63" + payload[:150]
        if payload[150:]:
            yield b"\x03\x63" + payload[150:]


class FakeMovesense:
    """Plays `values` (n × 6, m/s² and °/s), taken at `time_s`, at 104 Hz and `speed` times real time.

    It sends only while subscribed, and goes on after a reconnection from where it was. A sensor that is NaN is sent as
    zeros. `finished` is set after the last notification. The link drops after notification number `cut_at`. With
    `early_firmware` it never replies, and only 52 Hz works.
    """

    service_uuid = "34802252-7185-4d5d-b431-630e7050e8f0"
    command_uuid = "34800001-7185-4d5d-b431-630e7050e8f0"
    data_uuid = "34800002-7185-4d5d-b431-630e7050e8f0"
    characteristics = ((command_uuid, "write"), (data_uuid, "notify"), (BATTERY_LEVEL, "read"))
    battery_percent, early_firmware, cut_at = 60, False, None

    def __init__(self, time_s, values, *, speed=20.0, address="0C:8C:DC:00:00:01", name="Movesense 000000000001"):
        self.address, self.name, self.speed = address, name, speed
        grid_s = np.arange(int((time_s[-1] - time_s[0]) * RATE_HZ) // PACKET * PACKET) / RATE_HZ
        self.values = CubicSpline(time_s - time_s[0], np.nan_to_num(values))(grid_s).astype(np.float32)
        self.notifications = deque(_parts(self.values, RATE_HZ, PACKET))
        self.finished = threading.Event()
        self.in_range = True
        self.mute = False
        self.reply = bytes.fromhex("C800")  # Status 200.
        self._playing = self._reference = None
        self._sent = 0

    @property
    def streaming(self):
        return self._reference is not None

    @property
    def played_s(self):
        return self._sent * PACKET / RATE_HZ / 2

    def read(self, uuid):
        return bytes([self.battery_percent])

    def write(self, uuid, command, notify):
        if command[0] == 2 and command[1:] == self._reference:
            self.stop()
        elif command[0] == 1 and self.early_firmware:
            if command[2:] == b"/Meas/IMU6/52":
                self.notifications, self._reference = deque(_parts(self.values[::2], 52, 4)), command[1:2]
        elif command[0] == 1:
            notify(self.data_uuid, command[:2] + self.reply)
            if self.reply == bytes.fromhex("C800") and command[2:] == b"/Meas/IMU6/104":
                self._reference = command[1:2]

    def play(self, notify, drop):
        if self.streaming and not self._playing:
            self._playing = asyncio.create_task(self._play(notify, drop))

    def stop(self):
        if self._playing:
            self._playing.cancel()
        self._playing = self._reference = None

    async def _play(self, notify, drop):
        while self.notifications:
            await asyncio.sleep(PACKET / RATE_HZ / 2 / self.speed)
            if not self.mute:
                part = self.notifications.popleft()
                notify(self.data_uuid, part[:1] + self._reference + part[2:])
                self._sent += 1
                if self._sent - 1 == self.cut_at:
                    drop()
                    return
        self.finished.set()
