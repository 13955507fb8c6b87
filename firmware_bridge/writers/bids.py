"""Motion-BIDS (BIDS 1.9): one recording, as a new dataset or added to one."""

import json
import math
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from firmware_bridge.writers.rows import Dialect, Read, WriteSummary, present_channels, staging, write_rows
from protocols.errors import KinegateError

BIDS_VERSION = "1.9.0"  # The first with motion data.
DESCRIPTION_FILE = "dataset_description.json"
README = """\
Recordings from body-worn inertial sensors, converted to Motion-BIDS by Kinegate.

Each is at its own rate, unfiltered, and in the sensor's own axes. Acceleration includes gravity if the source's did.
The first channel gives each sample's time in seconds from the first sample.
"""

_LABEL = re.compile(r"[A-Za-z0-9]{1,40}")
_KINDS = (("ACCEL", "m/s^2"), ("GYRO", "rad/s"))  # BIDS asks for SI units.
_DIALECT = Dialect("\t", missing="n/a", time_format="%.6f", scales=(1.0,) * 3 + (math.pi / 180,) * 3)


@dataclass(frozen=True, slots=True)
class Entities:
    """The BIDS entities that name a recording within a dataset."""

    subject: str = "01"
    task: str = "unspecified"
    session: str | None = None
    run: int | None = None
    tracked_point: str = "imu"

    def __post_init__(self) -> None:
        for flag, label in (("subject", self.subject), ("task", self.task), ("session", self.session)):
            if label is not None and not _LABEL.fullmatch(label):
                raise KinegateError(f"--{flag} {label!r} is not a BIDS label; give 1 to 40 letters and digits alone")

    @property
    def stem(self) -> Path:
        """The recording's path within the dataset, without its suffix."""
        whose = [f"sub-{self.subject}", *[f"ses-{self.session}"] * (self.session is not None)]
        which = [f"task-{self.task}", "tracksys-imu", *[f"run-{self.run}"] * (self.run is not None)]
        return Path(*whose, "motion", "_".join(whose + which))


def write_bids(read: Read, root: Path, entities: Entities) -> WriteSummary:
    """Write the readings into the dataset at `root`, creating it if need be. No existing file is replaced."""
    motion = Path(f"{entities.stem}_motion.tsv")
    channels = present_channels(read)
    with staging(root, root if root.is_dir() else root.parent) as staged:
        _check_room(root, motion)
        with (staged / "rows").open("w", encoding="ascii", newline="") as file:
            written = write_rows(file, root / motion, read, channels, _DIALECT)
        texts = {
            f"{entities.stem}_channels.tsv": _channels_table(channels, entities.tracked_point),
            f"{entities.stem}_motion.json": _json(_sidecar(entities, channels, written)),
        }
        if not (root / DESCRIPTION_FILE).exists():
            texts |= {DESCRIPTION_FILE: _json(_description(root)), "README": README}
        for name, text in texts.items():
            (staged / Path(name).name).write_text(text, encoding="utf-8", newline="")
        (root / motion).parent.mkdir(parents=True, exist_ok=True)
        for name in texts:
            (staged / Path(name).name).replace(root / name)
        (staged / "rows").replace(root / motion)  # Last, since it is what makes a recording.
    return written


def _check_room(root: Path, motion: Path) -> None:
    if (root / motion).exists():
        raise KinegateError(f"{root / motion} exists; give another --subject, --session, --task or --run")
    occupied = root.exists() and (not root.is_dir() or any(root.glob("[!.]*")))
    if occupied and not (root / DESCRIPTION_FILE).is_file():
        raise KinegateError(f"{root} is not a BIDS dataset; give one, or a new or empty folder")


def _channels_table(channels: list[int], point: str) -> str:
    rows = [("name", "component", "type", "tracked_point", "units"), ("latency", "n/a", "LATENCY", "n/a", "s")]
    for channel in channels:
        (kind, unit), axis = _KINDS[channel // 3], "xyz"[channel % 3]
        rows.append((f"{point}_{kind}_{axis}", axis, kind, point, unit))
    return "".join("\t".join(row) + "\n" for row in rows)


def _sidecar(entities: Entities, channels: list[int], written: WriteSummary) -> dict[str, object]:
    return {
        "TaskName": entities.task,
        "TrackingSystemName": "imu",
        "SamplingFrequency": float(f"{written.rate_hz:.4g}"),  # Few sources say what rate they were set to.
        "SamplingFrequencyEffective": round(written.rate_hz, 6),
        "RecordingDuration": round(max(written.duration_s, 0.0), 6),
        "MotionChannelCount": 1 + len(channels),
        "ACCELChannelCount": sum(channel < 3 for channel in channels),
        "GYROChannelCount": sum(channel >= 3 for channel in channels),
        "LATENCYChannelCount": 1,
        "TrackedPointsCount": 1,
        "MissingValues": _DIALECT.missing,
    }


def _description(root: Path) -> dict[str, object]:
    return {
        "Name": root.absolute().name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "Kinegate", "Version": version("kinegate")}],
    }


def _json(fields: dict[str, object]) -> str:
    return json.dumps(fields, indent=2) + "\n"
