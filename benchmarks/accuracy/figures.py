"""Prints accuracy beside the open peers as Markdown, and exits 1 if a figure misses its target: make accuracy"""

import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks import peers, recordings
from benchmarks.accuracy import everyday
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


def tables():
    """Yields each set's name, figures and recordings, and the function that marks the events found in them."""
    for set_name, figures in FIGURES.items():
        yield set_name, figures, recordings.cases(set_name), partial(marks, set_name)
    for set_name, figures in EVERYDAY_FIGURES.items():
        cases = everyday_cases(set_name)
        yield set_name, figures, cases, partial(everyday_marks, set_name, cases)


def measure(set_name, cases, mark):
    """Returns each tool's figures on one set, and a note for each peer that crashed."""
    tell(f"{set_name}, {len(cases)} recordings: Kinegate")
    tools, notes = {"Kinegate": mark(analyze(cases))}, []
    for peer, detectors in peers.DETECTORS.items():
        tools[peer] = {}
        if set_name in detectors and peers.FIGURES[peer] & tools["Kinegate"].keys():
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


def main():
    if not peers.PYTHON.exists():
        raise FileNotFoundError("needs the peers' environment, which `make accuracy` creates")
    for set_name in FIGURES | EVERYDAY_FIGURES:  # A missing archive shows now, not minutes in.
        recordings.archive(set_name)
    headings = ["Set", "Figure", "Target", "Kinegate", *peers.DETECTORS]
    lines, all_notes, missed = [row(*headings), "|---" * len(headings) + "|"], [], False
    for set_name, figures, cases, mark in tables():
        tools, notes = measure(set_name, cases, mark)
        all_notes += notes
        for figure in figures:
            ours, *theirs = (cell(values.get(figure.name)) for values in tools.values())
            target = "" if figure.target is None else f"{figure.sign} {figure.target:g}"
            if target and not figure.meets(tools["Kinegate"][figure.name], figure.target):
                ours, missed = f"{ours} (missed)", True
            lines.append(row(f"`{set_name}`", f"`{figure.name}`", target, ours, *theirs))
    print(*lines, "", *(all_notes or ["Neither peer crashed on any recording."]), sep="\n")
    sys.exit(missed)


if __name__ == "__main__":
    try:
        main()
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        sys.exit(f"The benchmark stopped: {error}")
