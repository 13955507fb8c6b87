"""What `analyze` does with one file. It prints nothing itself, so that it can be done in any process."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

from edge.cli.output import EventPrinter
from edge.cli.pictures import save_picture
from edge.cli.progress import reporting
from edge.cli.recordings import Recording
from edge.pipeline.files import events_from
from edge.pipeline.person import Person
from edge.report.plot.traces import MAX_HOURS
from edge.wording.text import names_a_model
from firmware_bridge.resample import Resampler
from protocols.errors import KinegateError
from protocols.events import Activity, Trial


class Output(NamedTuple):
    kind: Literal["title", "event", "score", "remark", "error", "progress"]
    text: str


Emit = Callable[[Output | Trial], None]


@dataclass(frozen=True)
class FileAnalysis:
    recordings: Sequence[Recording]
    pictures: Sequence[Path]
    """One for each recording, or none."""
    people: Mapping[str | None, Person]
    printer: EventPrinter
    with_features: bool

    def __call__(self, index: int, emit: Emit) -> None:
        """Analyze one recording. Emit its events as text, and its trials also as objects."""
        try:
            self._analyze(index, emit)
        except KinegateError as error:
            emit(Output("error", f"error: {error}"))

    def _analyze(self, index: int, emit: Emit) -> None:
        def show_progress(text: str) -> None:
            emit(Output("progress", text))

        recording, place = self.recordings[index], f"file {index + 1} of {len(self.recordings)}"
        show_progress(place)
        stream = recording.stream(with_features=self.with_features)
        pipeline, to_draw, found = self.people[stream.person].pipeline(stream), [], 0
        has_more_than_activity = False
        for found, event in enumerate(events_from(pipeline, reporting(recording.read(), place, show_progress)), 1):
            if found == 1:
                emit(Output("title", recording.file))
            has_more_than_activity |= not isinstance(event, Activity)
            if self.printer.shows(event):
                emit(Output("score" if names_a_model(event) else "event", self.printer.text(event)))
            if isinstance(event, Trial):
                emit(event)
            if self.pictures and event.start_s < MAX_HOURS * 3600:
                to_draw.append(event)
        if not found:
            _check_has_samples(recording)
        if not has_more_than_activity:
            nothing = "it shows no fault, and no movement that Kinegate recognises"
            emit(Output("remark", f"{recording.file}: no events{' but activity' if found else ''}: {nothing}"))
        if self.pictures:
            save_picture(
                self.pictures[index], stream, reporting(recording.read(), f"{place}, drawing", show_progress), to_draw
            )
            emit(Output("remark", f"{recording.file}: drawn in {self.pictures[index]}"))


def _check_has_samples(recording: Recording) -> None:
    """Refuse a file that gives no samples. The pipeline itself reports one that gives too few."""
    resampler = Resampler()
    if not any(map(resampler.push, recording.read())) and not resampler.close():
        raise KinegateError(
            f"{recording.file} holds no two usable readings in a row; check cells and units, or record for longer"
        )
