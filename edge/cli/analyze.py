"""`kinegate analyze`"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import typer

from edge.cli.file_work import FileWork, Said
from edge.cli.output import EventPrinter, print_message
from edge.cli.progress import progress
from edge.cli.recordings import Recording
from edge.cli.workers import WorkerLost, in_workers, usable_cores
from edge.clinical.change import load_changes
from edge.clinical.comparisons import MAX_TRIALS, compare
from edge.models.defaults import default_models
from edge.pipeline.person import Person
from edge.pipeline.warm_up import prepare
from protocols.errors import KinegateError
from protocols.events import Event, Trial

# Up to both of these, the files take less time than starting workers would save.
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
) -> None:
    changes, placement = load_changes(changes_file), recordings[0].wearer.placement
    with progress("starting") as news:
        names = list(dict.fromkeys([*default_models([placement]), *model_names]))
        models = prepare(names, with_features=with_features, placements=[placement], on_progress=news)
    people: dict[str | None, Person] = defaultdict(lambda: Person(models, of_files=True))
    results = _Results(EventPrinter(as_json=as_json))
    work = FileWork(recordings, pictures, people, results.printer, with_features)
    workers = min(jobs or (1 if _is_little(work) else len(recordings)), len(recordings), usable_cores())
    if workers > 1 and not _any_belong_together(work):
        _side_by_side(work, workers, results)
    else:
        with progress("analyzing") as news:
            for index in range(len(recordings)):
                work(index, partial(results.take, news))
    scores = [score for person in people.values() for score in person.finish()]
    _print_together(results.trials, [*compare(results.trials, changes, placement), *scores], results.printer)
    for person in people.values():
        for line in person.lacking(model_names):
            print_message(line)
    if results.has_failed:
        raise typer.Exit(1)


@dataclass
class _Results:
    """Prints what is said of each file, and keeps what is needed after the last."""

    printer: EventPrinter
    trials: list[Trial] = field(default_factory=list)
    has_failed: bool = False

    def take(self, news: Callable[[str], None], said: Said | Trial) -> None:
        match said:
            case Trial():
                self.trials.append(said)
            case Said("news", text):
                news(text)
            case Said("title", text):
                self.printer.title(text)
            case Said("event" | "score" as kind, text):
                self.printer.write(text, names_a_model=kind == "score")
            case Said(kind, text):
                print_message(text)
                self.has_failed |= kind == "error"


def _is_little(work: FileWork) -> bool:
    if work.pictures or len(work.recordings) > FEW_FILES:
        return False
    size = 0
    for path in (Path(recording.file) for recording in work.recordings):
        with suppress(OSError):  # It is reported in its turn.
            size += sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    return size <= FEW_BYTES


def _any_belong_together(work: FileWork) -> bool:
    """Whether a file's events may depend on those before it, so that one process must see them all."""
    for recording in work.recordings:
        with suppress(KinegateError):  # It is reported in its turn.
            stream = recording.stream(with_features=work.with_features)
            if work.people[stream.person].remembers(stream):
                return True
    return False


def _side_by_side(work: FileWork, workers: int, results: _Results) -> None:
    try:
        with in_workers(work, len(work.recordings), workers) as messages, progress("analyzing") as news:
            for said in messages:
                results.take(news, said)
    except WorkerLost as lost:
        file = work.recordings[lost.index].file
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
