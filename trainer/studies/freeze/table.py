"""A cohort as the gateway sees it: a row for each of its windows, with the labels of the samples under it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.detector import Detector, Finding, Run
from edge.mobility.freezing.episodes import EpisodeTracker
from edge.mobility.freezing.windows import Window, WindowMeasurer
from edge.pipeline.scheduler import detect_alone, resampled
from protocols.errors import KinegateError
from protocols.manifest import Domain
from protocols.samples import RATE_HZ, Floats, Stream
from trainer.cohorts.tdcsfog import Recording
from trainer.learn.folds import Mask
from trainer.progress import each
from trainer.studies.freeze.figures import WindowPredictions

UNSEEN = Window(0, 0)  # Ends each recording's rows. It stands for the samples that are under no window.


class WindowedRecording(NamedTuple):
    recording: Recording
    windows: list[Window]
    frozen: Floats
    """How many of the source's samples under each window are labelled as freezing."""
    samples: Floats
    freezes_s: Floats
    """The start and end of each labelled freeze."""


@dataclass(frozen=True)
class Table:
    recordings: list[WindowedRecording]

    @cached_property
    def windows(self) -> list[Window]:
        return [window for windowed in self.recordings for window in windowed.windows]

    @cached_property
    def person(self) -> NDArray[np.str_]:
        return np.array([windowed.recording.person for windowed in self.recordings for _ in windowed.windows])

    @cached_property
    def demographics(self) -> Floats:
        return np.array(
            [
                (windowed.recording.age_years, windowed.recording.male)
                for windowed in self.recordings
                for _ in windowed.windows
            ]
        )

    @cached_property
    def frozen(self) -> Floats:
        return np.concatenate([windowed.frozen for windowed in self.recordings])

    @cached_property
    def unfrozen(self) -> Floats:
        return np.concatenate([windowed.samples - windowed.frozen for windowed in self.recordings])

    @cached_property
    def scored(self) -> Mask:
        return np.array([window.features is not None for window in self.windows])

    @cached_property
    def features(self) -> Floats:
        """The features of the `scored` rows, rounded as the gateway rounds them for a model."""
        return np.array([window.features for window in self.windows if window.features is not None], np.float32)

    def of_people(self, people: NDArray[np.str_]) -> "Table":
        chosen = set(people)
        return Table([windowed for windowed in self.recordings if windowed.recording.person in chosen])

    def spread(self, values: Floats) -> Floats:
        """Returns a value for every row, given one for each scored row. The others get 0, as on the gateway."""
        spread = np.zeros(len(self.windows))
        spread[self.scored] = values
        return spread

    def in_episodes(self, probability: Floats, threshold: float) -> Mask:
        """Returns the rows that the gateway would report as freezing."""
        y_pred = []
        probabilities = iter(probability.tolist())
        for windowed in self.recordings:
            episodes = EpisodeTracker(threshold)
            found = [
                episode for window in windowed.windows[:-1] for episode in episodes.push(window, next(probabilities))
            ]
            found += episodes.close()
            next(probabilities)
            y_pred += [
                any(e.start <= window.start < window.stop <= e.stop for e in found) for window in windowed.windows
            ]
        return np.array(y_pred)

    def predictions(self, score: Floats, y_pred: Mask) -> WindowPredictions:
        return WindowPredictions(self.person, self.frozen, self.unfrozen, score, y_pred)

    def notes(self) -> list[str]:
        """Returns notes on what could not be scored. Its freezes count as missed."""
        reasons = Counter(window.outside for window in self.windows if window.outside)
        notes = [f"{count} windows were outside the model's domain: {reason}." for reason, count in reasons.items()]
        short = [windowed.recording.path.name for windowed in self.recordings if len(windowed.windows) == 1]
        return notes + ([f"Too short for one window: {', '.join(short)}."] if short else [])


def window_table(recordings: list[Recording], features: tuple[str, ...], domain: Domain, jobs: int = 1) -> Table:
    table = Table(each(partial(_windowed, features=features, domain=domain), recordings, title="Recordings", jobs=jobs))
    if not table.scored.any():
        raise KinegateError(f"no recording has movement that can be scored. {' '.join(table.notes())}")
    return table


class _WindowDetector(Detector):
    def __init__(self, run: Run, features: Sequence[str], domain: Domain) -> None:
        super().__init__(run)
        self._measurer = WindowMeasurer(self.ring, features, domain)

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Window]:
        return self._measurer.measure(self.ring.stop, final=final)


def _windowed(recording: Recording, features: tuple[str, ...], domain: Domain) -> WindowedRecording:
    readings, frozen = recording.read()
    stream = Stream(recording.path.stem, domain.placement)
    found = detect_alone(resampled([readings]), stream, lambda run: _WindowDetector(run, features, domain))
    windows = [window for window in found if isinstance(window, Window)]
    spans = np.searchsorted(readings.time_s, [(window.start / RATE_HZ, window.stop / RATE_HZ) for window in windows])
    counts = np.array([(frozen[start:stop].sum(), stop - start) for start, stop in spans], float).reshape(-1, 2)
    counts = np.vstack((counts, (frozen.sum(), len(frozen)) - counts.sum(axis=0)))
    edges = np.flatnonzero(np.diff(frozen, prepend=False, append=False)).reshape(-1, 2)
    return WindowedRecording(recording, [*windows, UNSEEN], counts[:, 0], counts[:, 1], readings.time_s[edges - (0, 1)])
