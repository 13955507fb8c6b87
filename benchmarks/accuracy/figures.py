"""Prints accuracy beside the open peers as Markdown, and exits 1 if a figure misses its target: make accuracy

A figure with the whole set left out is marked if it misses, but does not change the exit status.
"""

import argparse
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks import peers, recordings
from benchmarks.accuracy import everyday, held_out
from benchmarks.accuracy.score import analyze, of_type, score

FALSE_EVENTS = {
    "false_steps_per_h",
    "false_transitions_per_h",
    "false_falls_per_h",
    "recordings_with_false_fall",
    "stance_while_down",
    "fall_misread",
}


@dataclass(frozen=True)
class Figure:
    name: str
    target: float | None
    guard: float | None = None
    """What tests/test_accuracy.py holds a laboratory figure to: the target, or just short of the figure reached."""

    @property
    def sign(self):
        return "≤" if "error" in self.name or self.name in FALSE_EVENTS else "≥"

    def meets(self, value, limit):
        """Returns whether the value is within the limit. NaN, the error of something never found, is not."""
        return value <= limit if self.sign == "≤" else value >= limit


NO_FALSE_TUG = Figure("no_false_tug", 1.0, 1.0)
FIGURES = {
    "ipol": [
        Figure("u_turn_found", 1.0, 1.0),
        Figure("u_turn_edge_error_s", 0.25, 0.20),
        Figure("strike_f1", 0.98, 0.98),
        Figure("strike_error_s", 0.035, 0.028),
        NO_FALSE_TUG,
    ],
    "voisard": [Figure("u_turn_found", 0.97, 0.97), Figure("u_turn_edge_error_s", 0.25, 0.20), NO_FALSE_TUG],
    "gyro-tug": [Figure("two_turns_found", 0.95, 0.97)],
    "mobilised": [
        Figure("strike_f1", 0.90, 0.90),
        Figure("speed_error_mps", 0.10, 0.08),
        Figure("speed_given", 0.85, 0.93),
    ],
    "hapt": [Figure("transition_f1", 0.95, 0.975), NO_FALSE_TUG],
    "sisfall": [
        Figure("sit_then_stand_exact", 0.90, 0.90),
        Figure("rise_found", None, 0.90),
        Figure("bend_ignored", 0.90, 0.90),
        NO_FALSE_TUG,
    ],
    "gwalk": [Figure("tug_found", 1.0, 1.0), Figure("worst_tug_error_s", 1.0, 1.0)],
    "pocket-tug": [Figure("tug_found", 0.95, 0.975), Figure("tug_error_s", 0.5, 0.35)],
    "tdcsfog": [Figure("exactly_one_tug", None, 0.84)],
    "standing": [Figure("still_and_no_walk", 1.0, 1.0), NO_FALSE_TUG],
}
EVERYDAY_FIGURES = {
    "harth": [
        Figure("activity_right", 0.90),
        Figure("lying_f1", 0.93),
        Figure("walking_f1", 0.95),
        Figure("false_steps_per_h", 150),
        Figure("stance_while_down", 0.10),
        Figure("false_falls_per_h", 0),
    ],
    "har70": [
        Figure("activity_right", 0.88),
        Figure("lying_f1", 0.93),
        Figure("walking_f1", 0.97),
        Figure("false_steps_per_h", None),
        Figure("stance_while_down", 0.10),
        Figure("false_falls_per_h", 0),
    ],
    "hapt": [Figure("activity_right", 0.90), Figure("lying_f1", 0.93)],
    "dsads": [Figure("walking_covered", 0.96), Figure("false_steps_per_h", 150), Figure("false_transitions_per_h", 4)],
    "sisfall-all": [
        Figure("walking_covered", 0.96),
        Figure("fall_found", 0.98),
        Figure("recordings_with_false_fall", 0.01),
        Figure("fall_misread", 0.02),
    ],
    "mobifall": [
        Figure("walking_covered", 0.96),
        Figure("false_transitions_per_h", 12),
        Figure("fall_found", 0.95),
        Figure("recordings_with_false_fall", 0.04),
        Figure("fall_misread", 0.08),
    ],
}


def marks(set_name, found):
    """Returns a set's figures, given each recording's events, with NaN where there is nothing to measure."""
    cases = recordings.cases(set_name)
    values = score(cases, found)
    values["exactly_one_tug"] = round(sum(len(of_type(events, "tug")) == 1 for events in found) / len(found), 3)
    if "tug_error_s" in values:
        each = [score([case], [events]) for case, events in zip(cases, found, strict=True)]
        values["worst_tug_error_s"] = max(one.get("tug_error_s", math.inf) for one in each)
    return {figure.name: values.get(figure.name, math.nan) for figure in FIGURES[set_name]}


def everyday_cases(set_name):
    with tempfile.TemporaryDirectory() as folder:
        return list(everyday.read(recordings.unpack(set_name, Path(folder))))


def everyday_marks(set_name, cases, found):
    """As `marks`, for a set of everyday life."""
    values = everyday.figures(cases, found)
    return {figure.name: values.get(figure.name, math.nan) for figure in EVERYDAY_FIGURES[set_name]}


def tables(set_names):
    """Yields each set's name, figures and recordings, and the function that marks the events found in them."""
    for set_name in filter(set_names.__contains__, FIGURES):
        yield set_name, FIGURES[set_name], recordings.cases(set_name), partial(marks, set_name)
    for set_name in filter(set_names.__contains__, EVERYDAY_FIGURES):
        cases = everyday_cases(set_name)
        yield set_name, EVERYDAY_FIGURES[set_name], cases, partial(everyday_marks, set_name, cases)


def measure_kinegate(set_name, cases, mark, study):
    """Returns Kinegate's figures on one set, by the activity model that gave them."""
    is_trained_on = set_name in held_out.TRAINING_SETS
    tell(f"{set_name}, {len(cases)} recordings: Kinegate")
    by_model = {}
    if is_trained_on and set_name in EVERYDAY_FIGURES:
        for left_out in (held_out.PEOPLE_LEFT_OUT, held_out.SET_LEFT_OUT):
            models = held_out.models_for(study, left_out, set_name, cases)
            by_model[left_out] = mark(held_out.analyze_with(models, cases))
    return by_model | {f"shipped, {'fitted on' if is_trained_on else 'never saw'} this set": mark(analyze(cases))}


def measure_peers(peer_names, set_name, figures, cases, mark):
    """Returns each peer's figures on one set, and a note for each peer that crashed."""
    tools, notes = {peer: {} for peer in peer_names}, []
    for peer in peer_names:
        if set_name in peers.DETECTORS[peer] and peers.FIGURES[peer] & {figure.name for figure in figures}:
            tell(f"{set_name}, {len(cases)} recordings: {peer}")
            found, crashes = peers.analyze(peer, set_name, cases)
            tools[peer] = {name: value for name, value in mark(found).items() if name in peers.FIGURES[peer]}
            if crashes:
                notes.append(f"{peer} crashed on {crashes} of the {len(cases)} recordings of `{set_name}`.")
    return tools, notes


def cell(value):
    return "–" if value is None else f"{value:.3f}" if math.isfinite(value) else "none found"


def row(*cells):
    return f"| {' | '.join(cells)} |"


def tell(news):
    print(news, file=sys.stderr, flush=True)


def parse_arguments():
    known = list(FIGURES | EVERYDAY_FIGURES)
    parser = argparse.ArgumentParser(f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("sets", nargs="*", default=known, metavar="SET", help=f"by default, all of {', '.join(known)}")
    parser.add_argument("--no-peers", action="store_true", help="measure Kinegate alone")
    parser.add_argument("--study", type=Path, metavar="FOLDER", help="an output of `kinegate-train run activity`")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sets if name not in known]:
        parser.error(f"there is no set {unknown[0]}; choose from {', '.join(known)}")
    return arguments


def main():
    arguments = parse_arguments()
    peer_names, study = [] if arguments.no_peers else list(peers.DETECTORS), arguments.study
    if peer_names and not peers.PYTHON.exists():
        raise FileNotFoundError("needs the peers' environment, which `make accuracy` creates, or else --no-peers")
    for set_name in arguments.sets:  # A missing archive shows now, not minutes in.
        recordings.archive(set_name)
    if not study and EVERYDAY_FIGURES.keys() & held_out.TRAINING_SETS & set(arguments.sets):
        tell(f"Held-out activity models: fitting them, unless {held_out.CACHE} is up to date")
        study = held_out.cached_study()
    headings = ["Set", "Figure", "Activity model", "Target", "Kinegate", *peer_names]
    lines, all_notes, missed = [row(*headings), "|---" * len(headings) + "|"], [], False
    for set_name, figures, cases, mark in tables(arguments.sets):
        by_model = measure_kinegate(set_name, cases, mark, study)
        tools, notes = measure_peers(peer_names, set_name, figures, cases, mark)
        all_notes += notes
        for figure, (model, values) in product(figures, by_model.items()):
            ours, *theirs = (cell(each.get(figure.name)) for each in (values, *tools.values()))
            target = "" if figure.target is None else f"{figure.sign} {figure.target:g}"
            if target and not figure.meets(values[figure.name], figure.target):
                ours += " (missed)"
                missed |= model != held_out.SET_LEFT_OUT
            lines.append(row(f"`{set_name}`", f"`{figure.name}`", model, target, ours, *theirs))
    print(*lines, sep="\n")
    if peer_names:
        print("", *(all_notes or ["Neither peer crashed on any recording."]), sep="\n")
    sys.exit(missed)


if __name__ == "__main__":
    try:
        main()
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        sys.exit(f"The benchmark stopped: {error}")
