"""`kinegate analyze`"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import typer

from edge.cli.file_analysis import FileAnalysis, Output
from edge.cli.output import EventPrinter, print_message
from edge.cli.progress import progress
from edge.cli.recordings import Recording
from edge.cli.workers import WorkerLost, in_workers, usable_cores
from edge.clinical.change import load_changes
from edge.clinical.comparisons import MAX_TRIALS, compare
from edge.models.aggregator import aggregators_for
from edge.models.defaults import default_models
from edge.models.model import load_model
from edge.pipeline.compiling import before_compiling, compiling_quickly
from edge.pipeline.parameters import Parameters
from edge.pipeline.person import Person
from edge.pipeline.warm_up import prepare
from protocols.errors import KinegateError
from protocols.events import Event, Trial

# Up to both of these, the files add less time than starting workers would save.
FEW_FILES = 4
FEW_BYTES = 4 << 20


def analyze(
    recordings: Sequence[Recording],
    model_names: Sequence[str] = (),
    *,
    as_json: bool,
    with_features: bool = False,
    pictures: Sequence[Path] = (),
    changes_file: Path | None = None,
    jobs: int | None = None,
    parameters: Parameters | None = None,
) -> None:
    changes, placement = load_changes(changes_file), recordings[0].wearer.placement
    names = list(dict.fromkeys([*default_models([placement]), *model_names]))
    models = [load_model(name) for name in names]
    aggregators_for(models)  # Refuses now a model whose features cannot be measured.
    people: dict[str | None, Person] = defaultdict(lambda: Person(models, parameters, of_files=True))
    results = _Results(EventPrinter(as_json=as_json))
    analysis = FileAnalysis(recordings, pictures, people, results.printer, with_features)
    workers = min(jobs or (1 if _is_little(analysis) else len(recordings)), len(recordings), usable_cores())
    if workers > 1 and not _any_belong_together(analysis):
        with progress("starting") as show_progress:  # Or each worker would compile the same kernels.
            prepare(names, with_features=with_features, placements=[placement], on_progress=show_progress)
        _side_by_side(analysis, workers, results)
    else:
        with (
            progress("analyzing") as show_progress,
            compiling_quickly(),
            before_compiling(lambda _: show_progress("(compiling for this computer, which is done once)")),
        ):
            for index in range(len(recordings)):
                analysis(index, partial(results.add, show_progress))
    scores = [score for person in people.values() for score in person.finish()]
    _print_together(results.trials, [*compare(results.trials, changes, placement), *scores], results.printer)
    for person in people.values():
        for line in person.lacking(model_names):
            print_message(line)
    if results.has_failed:
        raise typer.Exit(1)


@dataclass
class _Results:
    """Prints each file's output, and keeps what is needed after the last."""

    printer: EventPrinter
    trials: list[Trial] = field(default_factory=list)
    has_failed: bool = False

    def add(self, show_progress: Callable[[str], None], output: Output | Trial) -> None:
        match output:
            case Trial():
                self.trials.append(output)
            case Output("progress", text):
                show_progress(text)
            case Output("title", text):
                self.printer.title(text)
            case Output("event" | "score" as kind, text):
                self.printer.write(text, names_a_model=kind == "score")
            case Output(kind, text):
                print_message(text)
                self.has_failed |= kind == "error"


def _is_little(analysis: FileAnalysis) -> bool:
    if analysis.pictures or len(analysis.recordings) > FEW_FILES:
        return False
    size = 0
    for path in (Path(recording.file) for recording in analysis.recordings):
        with suppress(OSError):  # It is reported in its turn.
            size += sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    return size <= FEW_BYTES


def _any_belong_together(analysis: FileAnalysis) -> bool:
    """Whether a file's events may depend on those before it, so that one process must see them all."""
    for recording in analysis.recordings:
        with suppress(KinegateError):  # It is reported in its turn.
            stream = recording.stream(with_features=analysis.with_features)
            if analysis.people[stream.person].remembers(stream):
                return True
    return False


def _side_by_side(analysis: FileAnalysis, workers: int, results: _Results) -> None:
    try:
        with (
            in_workers(analysis, len(analysis.recordings), workers) as messages,
            progress("analyzing") as show_progress,
        ):
            for output in messages:
                results.add(show_progress, output)
    except WorkerLost as lost:
        file = analysis.recordings[lost.index].file
        raise KinegateError(f"the process that was analyzing {file} ended; if memory ran out, give --jobs 1") from None


def _print_together(trials: Sequence[Trial], events: Sequence[Event], printer: EventPrinter) -> None:
    if events:
        printer.title("The trials together")
        for event in events:
            printer(event)
    for trial in trials:
        if trial.missing and len(trials) > 1:
            print_message(f"{trial.source}: it does not fit {trial.test}, so it is in no comparison")
    for (test, _), count in Counter((trial.test, trial.side) for trial in trials if not trial.missing).items():
        if count > MAX_TRIALS:
            print_message(
                f"{test}: {count} trials are not compared: give one person's, and at most {MAX_TRIALS} of each test"
            )
