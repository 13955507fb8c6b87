"""Records a live sensor's raw readings, if the config asks, without ever making the sensor wait for the disk."""

import logging
import re
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from zlib import crc32

from edge.config import Storage
from edge.config.sensors import Sensor, Worn
from edge.state import PRIVATE_FOLDER
from firmware_bridge.recorder import Recorder
from protocols.errors import KinegateError
from protocols.recording import RecordingHeader
from protocols.samples import Readings

MAX_FILE_BYTES = 50_000_000  # A few hours of one sensor.
FILES_PER_SENSOR = 10  # At least, so that making room never costs more than a tenth of what is kept.
RESERVED_BYTES = 100_000_000  # Left free for events, which matter more.
MAX_WAITING_PACKETS = 5000  # Minutes of them, in a few megabytes.
RETRY_S = 60.0

_NUMBERED = re.compile(r"\d+T\d+Z-\w+-(\d+)\.kinegate")  # Any other file is the user's, and is left alone.

log = logging.getLogger(__name__)


class SizeLimit:
    """The size limit that the recordings of all sensors share."""

    def __init__(self, storage: Storage, sensors: int = 1) -> None:
        max_bytes = storage.recordings_mb * 1e6
        self.file_bytes = min(MAX_FILE_BYTES, max_bytes / (FILES_PER_SENSOR * max(sensors, 1)))
        self._closed_bytes = max_bytes - sensors * self.file_bytes
        self._open: dict[str, Path] = {}
        self._number = 0
        self._lock = threading.Lock()

    def next_file(self, folder: Path, tag: str) -> Path:
        """Make room for a sensor's next file, and name it. Numbers give the order, since the clock may be wrong."""
        with self._lock:
            self._open.pop(tag, None)
            folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            files = sorted(
                (int(match[1]), file) for file in folder.iterdir() if (match := _NUMBERED.fullmatch(file.name))
            )
            self._number = max(self._number, files[-1][0] if files else 0) + 1
            sizes = {file: file.stat().st_size for _, file in files if file not in self._open.values()}
            excess_bytes = sum(sizes.values()) - self._closed_bytes
            for file, size in sizes.items():
                if excess_bytes > 0:
                    file.unlink(missing_ok=True)
                    excess_bytes -= size
                    log.info("removed %s, the oldest recording, to stay under storage.recordings_mb", file.name)
            if shutil.disk_usage(folder).free < RESERVED_BYTES + self.file_bytes:
                raise KinegateError(f"cannot record to {folder}: the disk is nearly full")
            self._open[tag] = folder / f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{tag}-{self._number}.kinegate"
            return self._open[tag]


class RawRecording:
    """Writes one sensor's readings to file after file. A disk error pauses the recording and nothing else."""

    def __init__(self, sensor: Worn, folder: Path, limit: SizeLimit | None = None) -> None:
        # Named by address or checksum, which unlike a name are always safe in a path.
        tag = sensor.address if isinstance(sensor, Sensor) else f"phone{crc32(sensor.name.encode()):x}"
        self._folder, self._tag, self._limit = folder, re.sub("[:-]", "", tag), limit or SizeLimit(Storage())
        self._header = RecordingHeader(
            sensor.name, sensor.placement, height_m=sensor.height_m, side=sensor.side, person=sensor.person
        )
        self._disk = ThreadPoolExecutor(1, "recording")
        self._room = threading.Semaphore(MAX_WAITING_PACKETS)
        self._recorder: Recorder | None = None
        self._retry_at_s = self._quiet_until_s = 0.0

    def write(self, readings: Readings) -> None:
        if self._room.acquire(blocking=False):
            self._disk.submit(self._write, readings)
        elif time.monotonic() >= self._quiet_until_s:
            self._quiet_until_s = time.monotonic() + RETRY_S
            log.error("%s: the disk is not keeping up, so the recording will have a gap", self._header.sensor)

    def close(self) -> None:
        self._disk.shutdown()
        try:
            self._end_file()
        except KinegateError as error:
            log.error("%s", error)

    def _write(self, readings: Readings) -> None:
        self._room.release()
        if time.monotonic() < self._retry_at_s:
            return
        try:
            if self._recorder and not self._recorder.write(readings, self._limit.file_bytes):
                self._end_file()
            if not self._recorder:
                path = self._limit.next_file(self._folder, self._tag)
                self._recorder = Recorder(path, self._header)
                self._recorder.write(readings)
                self._retry_at_s = 0.0
                log.info("%s: recording to %s", self._header.sensor, path)
        except (KinegateError, OSError) as error:
            if not self._retry_at_s:
                cause = f"cannot record to {self._folder}: {error.strerror}" if isinstance(error, OSError) else error
                log.error("%s; events go on, and recording is tried again each minute", cause)
            self._retry_at_s = time.monotonic() + RETRY_S
            with suppress(KinegateError):
                self._end_file()

    def _end_file(self) -> None:
        recorder, self._recorder = self._recorder, None
        if recorder:
            recorder.close()
