"""`analyze --plot`: where each picture goes, and what its title says."""

import shlex
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path

import typer

from edge.wording.events import EVENT_STYLES
from edge.wording.measures import format_number, spaced
from edge.wording.text import has_band, phrases, summary
from protocols.errors import KinegateError
from protocols.events import Activity, Event, HandTask, Quality, RestTremor, Trial
from protocols.samples import ON_ARM, Readings, Stream

SUFFIXES = (".png", ".svg", ".pdf")
MAX_HEADLINES = 3


def picture_paths(out: Path, files: Sequence[str]) -> list[Path]:
    """Return each picture's path, checked before any work. For several, `tug.png` gives `tug-1-STEM.png`."""
    if out.suffix.lower() not in SUFFIXES:
        raise _refusal(f"{out} is no picture's name: end it in {' or '.join(SUFFIXES)}")
    if find_spec("matplotlib") is None:
        raise KinegateError(
            f"--plot needs the extra [plot]: run {shlex.quote(sys.executable)} -m pip install matplotlib"
        )
    digits = len(str(len(files)))
    several = [out.with_stem(f"{out.stem}-{n:0{digits}}-{Path(file).stem}") for n, file in enumerate(files, 1)]
    paths = several if len(files) > 1 else [out]
    inputs = {_identity(Path(file)) for file in files}
    for path in paths:
        if _identity(path) in inputs:
            raise _refusal(f"{path} is one of the recordings: give the picture another name")
        _check_writable(path)
    return paths


def save_picture(path: Path, stream: Stream, parts: Iterable[Readings], events: Sequence[Event]) -> None:
    """Draw a recording's readings with its events, in the format that the path's suffix names."""
    from edge.report.plot.body import trace_body
    from edge.report.plot.figure import render
    from edge.report.plot.hand import trace_hand

    traces = trace_hand(parts, events) if stream.placement in ON_ARM else trace_body(parts, stream.placement, events)
    if not traces.panels:
        raise KinegateError(f"{stream.source} has no samples to draw; record for longer")
    picture = render(traces, events, stream, headlines(events), path.suffix[1:].lower())
    try:
        path.write_bytes(picture)
    except OSError as error:
        raise KinegateError(f"cannot write {path}: {error.strerror}; give --plot another path") from None


def headlines(events: Sequence[Event]) -> list[str]:
    """Return the lines under a picture's title: its trials, or else its other results, or else counts of events."""
    hours = [event for event in events if isinstance(event, RestTremor) and event.period == "hour"]
    hourly = [f"{EVENT_STYLES[hour.type].label} to {format_number(hour.end_s, 0)} s: {phrases(hour)}" for hour in hours]
    trials: list[Event] = [event for event in events if isinstance(event, Trial)]
    results = trials or [event for event in events if EVENT_STYLES[event.type].card and has_band(event)]
    if results or hourly:
        return _first_few([_result_line(event) for event in results]) + _first_few(hourly)
    found = [event for event in events if not isinstance(event, Quality | Activity)]
    if len(found) == 1:
        return [_result_line(found[0])]
    counts = Counter(EVENT_STYLES[event.type].label for event in found)
    return [", ".join(f"{label} × {count}" for label, count in counts.items()) or "No movement was recognised"]


def _result_line(event: Event) -> str:
    if isinstance(event, Trial | HandTask):  # Its summary begins with the test's name.
        return summary(event)
    return f"{EVENT_STYLES[event.type].label}: {spaced(summary(event))}"


def _first_few(lines: list[str]) -> list[str]:
    more = len(lines) - MAX_HEADLINES
    return lines[:MAX_HEADLINES] + [f"and {more} more"] * (more > 0)


def _identity(path: Path) -> tuple[int, int] | Path:
    """Return a value that is the same for a file and any link to it."""
    try:
        status = path.stat()
    except OSError:
        return path.absolute()
    return status.st_dev, status.st_ino


def _check_writable(path: Path) -> None:
    """Refuse a path that cannot be written. An earlier picture stays as it was, and no new file is left."""
    try:
        is_new = not path.exists()
        if not is_new and not path.is_file():
            raise _refusal(f"{path} is not a file: give the picture another name")
        path.open("ab").close()
        if is_new:
            path.resolve().unlink()
    except OSError as error:
        raise _refusal(
            f"cannot write {path}: {error.strerror}: give a name in a folder that you can write to"
        ) from None


def _refusal(message: str) -> typer.BadParameter:
    return typer.BadParameter(message, param_hint="'--plot'")
