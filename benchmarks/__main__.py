"""Prints speed and memory beside the peers, with the hardware, and exits 1 if a figure misses its limit."""

import argparse
import sys
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks.rows import NotMeasured, Row, hardware
from benchmarks.speed.workload import workload
from protocols.errors import KinegateError

# Each part's module in benchmarks/speed, whose `measure(readings)` yields rows.
PARTS = {"speed": "pipeline"} | {
    part: part for part in ("files", "features", "load", "latency", "memory", "start", "year", "cohort")
}
HEADINGS = ("Work", "Kinegate", "Peer", "Ratio", "Limit", "Verdict")


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all: {', '.join(PARTS)}")
    parser.add_argument("--recording", type=Path, metavar="FILE", help="your own, of walking, from the lower back")
    asked = parser.parse_args()
    if unknown := [part for part in asked.parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is not a part: give any of {', '.join(PARTS)}")
    try:
        readings, origin = workload(asked.recording)
    except KinegateError as error:
        sys.exit(f"error: {error}")
    rows = []
    try:
        for part in asked.parts or PARTS:
            print(f"measuring {part}", file=sys.stderr, flush=True)
            rows.extend(rows_of(part, readings))
    finally:  # Ctrl-C keeps what was measured.
        print(f"{hardware()}\nOn {origin}.\n\n{table(rows)}")
    return any(row.verdict == "MISSED" for row in rows)


def rows_of(part, readings):
    try:
        for row in import_module(f"benchmarks.speed.{PARTS[part]}").measure(readings):
            yield Row(*row)
    except NotMeasured as why:
        yield Row(part, "", why_not=str(why))
    except ModuleNotFoundError as missing:
        yield Row(part, "", why_not=f"{missing.name} is not installed: run make bench")
    except Exception as error:
        traceback.print_exc()
        yield Row(part, f"failed with {type(error).__name__}", met=False)


def table(rows):
    """Returns the rows as a Markdown table, aligned so that it also reads well as it is."""
    lines = [HEADINGS, *((row.work, row.ours, row.peer, row.ratio, row.limit, row.verdict) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    widths[-1] = len(HEADINGS[-1])  # One long reason would widen every line.
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
