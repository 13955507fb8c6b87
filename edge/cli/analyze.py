"""`kinegate analyze`"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from edge.assess.change import load_changes
from edge.assess.comparisons import MAX_TRIALS, compare
from edge.cli.output import EventPrinter, tell
from edge.cli.pictures import save_picture
from edge.cli.progress import progress, reporting
from edge.pipeline.files import Wearer, events_from
from edge.pipeline.person import Person
from edge.pipeline.warm_up import prepare
from edge.plot.traces import MAX_HOURS
from edge.score.defaults import default_models
from firmware_bridge.files import ReadOptions, read_file
from firmware_bridge.files.options import NO_OPTIONS
from firmware_bridge.resample import Resampler
from protocols.errors import KinegateError
from protocols.events import Event, Trial
from protocols.samples import Readings, Side


@dataclass(frozen=True)
class Job:
    file: str
    test: str | None
    picture: Path | None
    side: Side | None = None
    options: ReadOptions = NO_OPTIONS

    def read(self) -> Iterator[Readings]:
        return read_file(Path(self.file), self.options)


def analyze(
    jobs: Sequence[Job],
    wearer: Wearer,
    model_names: Sequence[str],
    *,
    as_json: bool,
    with_features: bool,
    changes_file: Path | None = None,
) -> None:
    changes = load_changes(changes_file)
    printer = EventPrinter(as_json=as_json)
    failed = False
    trials: list[Trial] = []
    with progress("analyzing") as news:
        names = list(dict.fromkeys([*default_models([wearer.placement]), *model_names]))
        models = prepare(names, with_features=with_features, placements=[wearer.placement], news=news)
        people: dict[str | None, Person] = defaultdict(lambda: Person(models, of_files=True))
        for number, job in enumerate(jobs, 1):
            place = f"file {number} of {len(jobs)}"
            news(place)
            try:
                stream = wearer.stream(job.file, job.test, job.side, with_features=with_features)
                feed, to_draw, found = people[stream.person].feed(stream), [], 0
                for found, event in enumerate(events_from(feed, reporting(job.read(), place, news)), 1):
                    if found == 1:
                        printer.title(job.file)
                    printer(event)
                    if isinstance(event, Trial):
                        trials.append(event)
                    if job.picture and event.start_s < MAX_HOURS * 3600:
                        to_draw.append(event)
                if not found:
                    _check_has_samples(job)
                    tell(f"{job.file}: no events: it shows no fault, and no movement that Kinegate recognises")
                if job.picture:
                    save_picture(job.picture, stream, reporting(job.read(), f"{place}, drawing", news), to_draw)
                    tell(f"{job.file}: drawn in {job.picture}")
            except KinegateError as error:
                tell(f"error: {error}")
                failed = True
    scores = [score for person in people.values() for score in person.finish()]
    _print_together(trials, [*compare(trials, changes, wearer.placement), *scores], printer)
    for person in people.values():
        for line in person.lacking(model_names):
            tell(line)
    if failed:
        raise typer.Exit(1)


def _check_has_samples(job: Job) -> None:
    """The pipeline reports too few samples, but never hears of a file that gives none."""
    resampler = Resampler()
    if not any(map(resampler.push, job.read())) and not resampler.close():
        raise KinegateError(
            f"{job.file} holds no two usable readings in a row; check cells and units, or record for longer"
        )


def _print_together(trials: Sequence[Trial], events: Sequence[Event], printer: EventPrinter) -> None:
    if events:
        printer.title("The trials together")
        for event in events:
            printer(event)
    for trial in trials:
        if trial.missing and len(trials) > 1:
            tell(f"{trial.source}: it does not fit {trial.test}, so it is in no comparison")
    for (test, _), count in Counter((trial.test, trial.side) for trial in trials if not trial.missing).items():
        if count > MAX_TRIALS:
            tell(f"{test}: {count} trials are not compared: give one person's, and at most {MAX_TRIALS} of each test")
