"""The cohorts as the gateway sees them: a row for each window, with the movement that its middle is labelled as."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from edge.detector import Detector, Finding, Run
from edge.mobility.activity.windows import Window, WindowMeasurer
from edge.pipeline.scheduler import detect_alone, resampled
from protocols.errors import KinegateError
from protocols.manifest import Domain
from protocols.samples import RATE_HZ, Stream
from trainer.cohorts import everyday, tdcsfog
from trainer.progress import each

ON_FOOT = "on_foot"  # Idle or walking: the patients' cohorts do not say which.

# The public sets whose terms let them train a model, with the credit that each asks for.
CREDITS = {
    "harth": "HARTH, recorded and labelled at NTNU (doi 10.3390/s21237853), MIT",
    "har70": "HAR70+, recorded and labelled at NTNU (doi 10.3390/s23052368), CC BY 4.0",
    "dsads": "Barshan and Altun (doi 10.24432/C5C59F), CC BY 4.0",
    "daphnet": "Bächlin et al. 2010 (doi 10.24432/C56K78), CC BY 4.0",
    "stanford-fog": "O'Day et al. 2022 (doi 10.1186/s12984-022-00992-x), BSD-3-Clause",
    "tdcsfog": "Salomon et al. 2024 (doi 10.5281/zenodo.10959560), CC BY 4.0",
}
BY_LABEL = {1: "walking", 2: "running", 3: "idle", 4: "stairs", 5: "idle", 6: "idle", 7: "idle", 8: "cycling"}
BY_ACTIVITY = {
    **dict.fromkeys(("sit", "stand", "lie_on_back", "lie_on_side", "lift_still"), "idle"),
    **dict.fromkeys(("walk", "treadmill", "treadmill_uphill"), "walking"),
    **dict.fromkeys(("stairs_up", "stairs_down"), "stairs"),
    "run": "running",
    **dict.fromkeys(("cycle_recumbent", "cycle_upright"), "cycling"),
    **dict.fromkeys(("row", "jump", "basketball"), "other"),
}


class Source(NamedTuple):
    cohort: str
    recording: everyday.Recording | tdcsfog.Recording


def find_recordings(data: Path) -> list[Source]:
    """Returns the recordings of one set's folder, or of each set in `CREDITS` that a folder holds."""
    is_one_set = any((data / layout).is_file() for layout in (everyday.LAYOUT, tdcsfog.LAYOUT))
    sources: list[Source] = []
    for folder in [data.resolve()] if is_one_set else [data / name for name in CREDITS if (data / name).is_dir()]:
        if (folder / tdcsfog.LAYOUT).is_file():
            sources += [Source(folder.name, recording) for recording in tdcsfog.read_tdcsfog(folder)[0]]
        else:
            sources += [Source(folder.name, recording) for recording in everyday.read_everyday(folder)]
    if not sources:
        raise KinegateError(
            f"{data} holds no lower-back recordings of everyday life: give a folder with {everyday.LAYOUT}, "
            f"or one that holds any of {', '.join(CREDITS)}"
        )
    return sources


def refuse_falls(sources: list[Source]) -> None:
    """Falls are judged on sets that no model has seen, and the public ones' terms do not allow training."""
    for cohort, recording in sources:
        if isinstance(recording, everyday.Recording) and recording.kind == "fall":
            raise KinegateError(f"{cohort} holds falls, and such a set may not train the activity model; leave it out")


def window_table(sources: list[Source], features: Sequence[str], domain: Domain, jobs: int) -> pd.DataFrame:
    """Returns `cohort`, `person`, `recording`, `start`, `movement` and `is_moving`, and then the features."""
    parts = each(partial(_windows_of, features=features, domain=domain), sources, title="Recordings", jobs=jobs)
    table = pd.concat(parts, ignore_index=True)
    if not (table.is_moving & table.movement.notna()).any():
        raise KinegateError("no recording has labelled movement; see the manual for the labels of the activity study")
    return table


class _WindowDetector(Detector):
    def __init__(self, run: Run, features: Sequence[str], domain: Domain) -> None:
        super().__init__(run)
        self._measurer = WindowMeasurer(self.ring, features, domain)

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Window]:
        return self._measurer.measure(self.ring.stop) if self.ring.has_acc else []


def _windows_of(source: Source, features: Sequence[str], domain: Domain) -> pd.DataFrame:
    cohort, recording = source
    readings, labels = recording.read()
    stream = Stream(recording.path.stem, domain.placement)
    found = detect_alone(resampled([readings]), stream, lambda run: _WindowDetector(run, features, domain))
    windows = [window for window in found if isinstance(window, Window) and window.is_in_domain]
    movements: str | list[str | None] | None
    if isinstance(recording, tdcsfog.Recording) or recording.kind == "freezing":
        movements = ON_FOOT
    elif recording.kind == "day" and windows:
        middles_s = readings.time_s[0] + np.array([window.start + window.stop for window in windows]) / 2 / RATE_HZ
        movements = [BY_LABEL.get(label) for label in labels[readings.time_s.searchsorted(middles_s)].tolist()]
    else:
        movements = BY_ACTIVITY.get(recording.activity)
    still = np.full(len(features), np.nan)
    rows = np.array([still if window.features is None else window.features for window in windows], np.float32)
    about = {"cohort": cohort, "person": f"{cohort}/{recording.person}", "recording": str(recording.path)}
    table = pd.DataFrame(rows.reshape(-1, len(features)), columns=list(features)).assign(**about, movement=movements)
    is_moving = np.array([window.features is not None for window in windows], bool)
    return table.assign(start=[window.start for window in windows], is_moving=is_moving)
