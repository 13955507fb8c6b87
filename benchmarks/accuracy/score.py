"""Scores `kinegate analyze` against the reference labels of the laboratory sets, and prints a line of JSON for each.

It uses the command line alone, so the variable KINEGATE can name the command of another version.
"""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks import recordings
from benchmarks.cases import SETS

STRIKE_TOLERANCE_S = 0.25
TRANSITION_TOLERANCE_S = 1.0
U_TURN_DEG = (135, 225)
MIN_TUG_TURN_DEG = 100
TRANSITIONS = ("sit_to_stand", "stand_to_sit")
F1_COUNTS = ("hit", "miss", "false")


def analyze(cases, *flags):
    """Writes the recordings as plain CSV, runs `kinegate analyze --json`, and returns each one's events."""
    command = os.environ.get("KINEGATE", Path(sysconfig.get_path("scripts"), "kinegate"))
    batches, found = defaultdict(list), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for case in cases:
            batches[case.placement, case.height_m].append(case.write(Path(folder)))
        for (placement, height_m), files in batches.items():
            options = ["--placement", placement, "--json", *(["--height", str(height_m)] if height_m else [])]
            lines = subprocess.check_output([command, "analyze", *files, *options, *flags], text=True).splitlines()
            for event in map(json.loads, lines):
                found[Path(event["source"]).stem].append(event)
    return [found[case.name] for case in cases]


def of_type(events, *types):
    """Returns the events of these types, in order of their start."""
    return sorted((event for event in events if event["type"] in types), key=lambda event: event["start_s"])


def overlap_s(event, start_s, end_s):
    """Returns the time that an event shares with a span, which is negative if they are apart."""
    return min(event["end_s"], end_s) - max(event["start_s"], start_s)


def score(cases, found):
    """Returns a set's figures, given its recordings and each one's events.

    Outcomes named `x_hit`, `x_miss` and `x_false` are summed into `x_f1`. Any other outcome is averaged.
    """
    outcomes = defaultdict(list)
    for case, events in zip(cases, found, strict=True):
        for name, value in _outcomes(case, events):
            outcomes[name].append(value)
    figures = {"recordings": len(cases)}
    for name in sorted(outcomes):
        stem, _, count = name.rpartition("_")
        if count in F1_COUNTS:
            hits, misses, false = (sum(outcomes.get(f"{stem}_{each}", [])) for each in F1_COUNTS)
            figures[f"{stem}_f1"] = round(float(2 * hits / max(2 * hits + misses + false, 1)), 3)
        else:
            figures[name] = round(float(np.mean(outcomes[name])), 3)
    return figures


def _outcomes(case, events):
    """Yields the name and value of each outcome that this recording's labels can decide."""
    truth = case.truth
    if "turn" in truth:
        yield from _u_turn(events, *truth["turn"])
    for strikes_s in truth.get("strikes", []):
        yield from _heel_strikes(events, strikes_s)
    for bout in truth.get("speeds", []):
        yield from _speed(events, *bout)
    if "transitions" in truth:
        yield from _transitions(events, truth["transitions"], truth["none_within"])
    if "sequence" in truth:
        yield from _sequence(events, truth["sequence"])
    if "freezes" in truth:
        yield from _freezes(events, truth["freezes"], case.time_s)
    if "tug_s" in truth:
        yield from _tug(events, truth["tug_s"])
    if truth.keys() & {"turn", "transitions", "sequence", "still"}:
        yield "no_false_tug", not of_type(events, "tug")
    if "big_turns" in truth:
        turns = sum(abs(turn["angle_deg"]) >= MIN_TUG_TURN_DEG for turn in of_type(events, "turn"))
        yield "two_turns_found", turns == truth["big_turns"]
    if truth.get("still"):
        yield "still_and_no_walk", bool(of_type(events, "stance")) and not of_type(events, "walk", "freeze")


def _u_turn(events, start_s, end_s):
    near = [turn for turn in of_type(events, "turn") if overlap_s(turn, start_s, end_s) > 0]
    whole = [turn for turn in near if U_TURN_DEG[0] <= abs(turn["angle_deg"]) <= U_TURN_DEG[1]]
    yield "u_turn_found", len(whole) == 1
    if len(whole) == 1:
        yield "u_turn_edge_error_s", abs(whole[0]["start_s"] - start_s)
        yield "u_turn_edge_error_s", abs(whole[0]["end_s"] - end_s)


def _heel_strikes(events, true_s):
    """Matches each strike of one reference walk to the nearest detected strike that is still unmatched."""
    first_s, last_s = true_s[0] - STRIKE_TOLERANCE_S, true_s[-1] + STRIKE_TOLERANCE_S
    detected_s = [time_s for walk in of_type(events, "walk") for time_s in walk["heel_strikes_s"] or []]
    unmatched_s = [time_s for time_s in detected_s if first_s < time_s < last_s]
    for strike_s in true_s:
        nearest_s = min(unmatched_s, key=lambda time_s: abs(time_s - strike_s), default=np.inf)
        if abs(nearest_s - strike_s) <= STRIKE_TOLERANCE_S:
            unmatched_s.remove(nearest_s)
            yield "strike_hit", 1
            yield "strike_error_s", abs(nearest_s - strike_s)
        else:
            yield "strike_miss", 1
    yield "strike_false", len(unmatched_s)


def _speed(events, start_s, end_s, speed_mps):
    walks = [walk for walk in of_type(events, "walk") if walk.get("speed_mps") and overlap_s(walk, start_s, end_s) > 0]
    yield "speed_given", bool(walks)
    if walks:
        best = max(walks, key=lambda walk: overlap_s(walk, start_s, end_s))
        yield "speed_error_mps", abs(best["speed_mps"] - speed_mps)


def _transitions(events, transitions, none_within):
    """Matches each labelled transition to an event. An unmatched event is false only where there are labels."""
    unmatched = of_type(events, *TRANSITIONS)
    for kind, start_s, end_s in transitions:
        span_s = start_s - TRANSITION_TOLERANCE_S, end_s + TRANSITION_TOLERANCE_S
        match = next((event for event in of_type(unmatched, kind) if overlap_s(event, *span_s) > 0), None)
        yield "transition_hit" if match else "transition_miss", 1
        unmatched = [event for event in unmatched if event is not match]
    labelled = none_within + [(start_s, end_s) for _, start_s, end_s in transitions]
    middles_s = [(event["start_s"] + event["end_s"]) / 2 for event in unmatched]
    yield "transition_false", sum(any(start_s < at_s < end_s for start_s, end_s in labelled) for at_s in middles_s)


def _sequence(events, expected):
    kinds = [event["type"] for event in of_type(events, *TRANSITIONS)]
    yield "sit_then_stand_exact" if expected else "bend_ignored", kinds == expected
    if expected:
        yield "rise_found", "sit_to_stand" in kinds


def _freezes(events, true_spans, time_s):
    """Compares sample by sample."""
    y_true, y_pred = np.zeros((2, len(time_s)), bool)
    detected_spans = [(freeze["start_s"], freeze["end_s"]) for freeze in of_type(events, "freeze")]
    for mask, spans in ((y_true, true_spans), (y_pred, detected_spans)):
        for start_s, end_s in spans:
            mask |= (time_s >= start_s) & (time_s <= end_s)
    yield "freeze_hit", (y_true & y_pred).sum()
    yield "freeze_miss", (y_true & ~y_pred).sum()
    yield "freeze_false", (~y_true & y_pred).sum()


def _tug(events, duration_s):
    tugs = of_type(events, "tug")
    yield "tug_found", len(tugs) == 1 and len(tugs[0]["phases"]) == 6
    if len(tugs) == 1:
        yield "tug_error_s", abs(tugs[0]["duration_s"] - duration_s)


def print_figures(module, description, sets, read, figures):
    """Runs a scorer's command line. `read` gives the recordings in a set's folder, and `figures` scores them."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=description)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"by default all: {', '.join(sets)}")
    parser.add_argument("--unpacked", type=Path, metavar="FOLDER", help="holds a folder for each set")
    arguments = parser.parse_args()
    try:
        for name in arguments.sets or sets:
            with tempfile.TemporaryDirectory() as scratch:
                root = arguments.unpacked / name if arguments.unpacked else recordings.unpack(name, Path(scratch))
                cases = list(read(root))
            if not cases:
                raise FileNotFoundError(f"no recordings under {root}")
            print(json.dumps({"set": name, **figures(cases)}), flush=True)
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        sys.exit(f"The scorer stopped: {error}")


def _read(root):
    if root.name not in SETS:
        sys.exit(f"{root.name} is not a laboratory set: give any of {', '.join(SETS)}")
    return SETS[root.name](root)


if __name__ == "__main__":
    print_figures(__spec__.name, __doc__, SETS, _read, lambda cases: score(cases, analyze(cases)))
