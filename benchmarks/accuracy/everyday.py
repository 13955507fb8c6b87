"""Scores `kinegate analyze` on everyday life, above all for false events, and prints a line of JSON for each set.

A set is `hapt`, or a folder in the everyday layout, which docs/reference/validation.md describes.
"""

import csv
import json
from collections import Counter

import numpy as np
from scipy.signal import resample_poly

from benchmarks.accuracy.score import TRANSITIONS, analyze, of_type, overlap_s, print_figures, score
from benchmarks.cases import Case, hapt, sample_times_s

SETS = (
    "hapt",  # Reyes-Ortiz et al., doi 10.24432/C54G7M
    "daphnet",  # Bächlin et al. 2010, doi 10.24432/C56K78
    "dsads",  # Barshan and Altun, doi 10.24432/C5C59F
    "dsads-wrist",  # The same people's right arms
    "har70",  # HAR70+, NTNU, doi 10.3390/s23052368
    "harth",  # HARTH, NTNU, doi 10.3390/s21237853
    "mobifall",  # MobiFall, Vavoulas et al.
    "sisfall-all",  # Sucerquia et al. 2017
    "slow-walks",  # Voisard et al., CyrilVoisard/ipol_semiogram
    "stanford-fog",  # O'Day et al. 2022, doi 10.1186/s12984-022-00992-x
    "uwash",  # aiotgroup/UWash
    "watch-tug",  # Matey-Sanz et al., GeoTecINIT/sp-sw-har-dataset
    "wisdm",  # Weiss 2019, doi 10.24432/C5HK59
)
ABSENT = -32768
COUNTS_PER_MPS2, COUNTS_PER_DPS = 200, 16
DAY_RATE_HZ = 50  # Of every set whose kind is `day`.
RHYTHMIC_CHORES = ("brush_teeth", "clap", "Aplausing")  # As the sets spell them.

WALKING, RUNNING, SHUFFLING, STAIRS, STANDING, SITTING, LYING, CYCLING = range(1, 9)
ACTIVITIES = {
    WALKING: "walking",
    STAIRS: "walking",
    RUNNING: "running",
    STANDING: "standing",
    SITTING: "sitting",
    LYING: "lying",
    CYCLING: "cycling",
}
HAPT_LABELS = {1: WALKING, 2: STAIRS, 3: STAIRS, 4: SITTING, 5: STANDING, 6: LYING}


def read(root):
    """Yields the recordings in a set's folder. Each one's `truth` has its `kind`, and a `label` for each sample."""
    if root.name == "hapt":
        yield from _read_hapt(root)
        return
    for row in csv.DictReader((root / "index.tsv").read_text().splitlines(), delimiter="\t"):
        stored, rate_hz = np.load(root / f"{row['name']}.npy").T, float(row["rate_hz"])
        kept = (stored[:, :6] != ABSENT).any(axis=1)
        time_s, stored = sample_times_s(stored, rate_hz)[kept], stored[kept]
        acc_mps2 = None if stored[0, 0] == ABSENT else stored[:, :3] / COUNTS_PER_MPS2
        gyr_dps = None if stored[0, 3] == ABSENT else stored[:, 3:6] / COUNTS_PER_DPS
        if rate_hz == 25:  # Doubled, so that no detector abstains for the rate alone.
            acc_mps2, gyr_dps = (resample_poly(triple, 2, 1, padtype="line") for triple in (acc_mps2, gyr_dps))
            time_s = sample_times_s(acc_mps2, 50)
        labels = root / f"{row['name']}.json"
        truth = row | {"label": stored[:, 6]} | (json.loads(labels.read_text()) if labels.exists() else {})
        height_m = float(row["height_m"] or 0) or None
        yield Case(row["name"], time_s - time_s[0], acc_mps2, gyr_dps, truth, row["placement"], height_m)


def _read_hapt(root):
    spans = np.loadtxt(root / "RawData/labels.txt", dtype=int)
    for case in hapt(root):
        label = np.zeros(len(case.time_s), int)
        for _, _, code, start, stop in spans[spans[:, 0] == int(case.name[3:5])]:
            label[start:stop] = HAPT_LABELS.get(code, 0)
        case.truth = {"kind": "day", "activity": "mixed", "label": label, "upright_from": np.argmax(label == SITTING)}
        yield case


def figures(cases, found=None):
    """Returns each figure as a ratio of sums over a set's recordings, which are analyzed unless `found` is given."""
    found = analyze(cases) if found is None else found
    if cases[0].truth["kind"] == "gait":
        return score(cases, found)
    numerators, denominators = Counter(), Counter()
    for case, events in zip(cases, found, strict=True):
        for name, numerator, denominator in _ratios(case, events):
            numerators[name] += numerator
            denominators[name] += denominator
    ratios = {name: round(float(numerators[name] / total), 3) for name, total in sorted(denominators.items()) if total}
    return {"recordings": len(cases), "hours": round(sum(case.time_s[-1] for case in cases) / 3600, 1), **ratios}


def _covered(case, events):
    """Returns whether each sample lies inside one of the events."""
    mask = np.zeros(len(case.time_s), bool)
    for event in events:
        mask[slice(*np.searchsorted(case.time_s, [event["start_s"], event["end_s"]]))] = True
    return mask


def _f1_terms(y_true, y_pred):
    return 2 * (y_true & y_pred).sum(), y_true.sum() + y_pred.sum()


def _ratios(case, events):
    """Yields each figure's name, and what this recording adds to its numerator and its denominator."""
    kind, hours, walks = case.truth["kind"], case.time_s[-1] / 3600, of_type(events, "walk")
    if kind == "walking":
        yield "walking_covered", _covered(case, walks).mean() * hours, hours
    if kind == "no_steps":
        yield "false_steps_per_h", sum(walk["steps"] or 0 for walk in walks), hours
    yield from (_wrist_ratios if case.placement == "wrist" else _mobility_ratios)(case, events, hours)


def _wrist_ratios(case, events, hours):
    yield "false_tasks_per_h", len(of_type(events, "hand_task")), hours
    totals = [event for event in of_type(events, "rest_tremor") if event["period"] == "hour"]
    tremor_min = sum(total["tremor_s"] for total in totals) / 60
    yield "tremor_looked_for", sum(total["worn_s"] for total in totals) / 3600, hours
    if case.truth["kind"] != "patient":
        yield "false_tremor_min_per_h", tremor_min, hours
    if case.truth["activity"] in RHYTHMIC_CHORES:
        yield "rhythmic_chore_tremor_min_per_h", tremor_min, hours
    if case.truth["activity"] == "tug":
        yield "walking_f1", *_f1_terms(case.truth["label"] == 1, _covered(case, of_type(events, "walk")))


def _mobility_ratios(case, events, hours):
    kind, falls, freezes = case.truth["kind"], of_type(events, "fall"), of_type(events, "freeze")
    if kind == "fall":
        impact_s = case.time_s[np.linalg.norm(case.acc_mps2, axis=1).argmax()]
        movements = of_type(events, "turn", *TRANSITIONS)
        yield "fall_found", len(falls) == 1, 1
        yield "fall_misread", any(overlap_s(event, impact_s - 0.25, impact_s + 1) > 0 for event in movements), 1
    elif kind != "day":
        yield "recordings_with_false_fall", bool(falls), 1
    if kind == "freezing":
        y_true, y_pred = case.truth["label"] == 1, _covered(case, freezes) & (case.truth["label"] >= 0)
        yield "freeze_f1", *_f1_terms(y_true, y_pred)
        for start, stop in np.flatnonzero(np.diff(np.r_[0, y_true, 0])).reshape(-1, 2):
            yield "freezes_found", y_pred[start:stop].any(), 1
    elif case.placement == "lower_back":
        yield "false_freezes_per_h", len(freezes), hours
    if kind in ("walking", "running", "stairs", "no_steps"):
        yield "false_transitions_per_h", len(of_type(events, *TRANSITIONS)), hours
        yield "false_tugs_per_h", len(of_type(events, "tug")), hours
    if kind == "day":
        yield "false_falls_per_h", len(falls), hours
        yield from _day_ratios(case, events)


def _day_ratios(case, events):
    label, walks = case.truth["label"], of_type(events, "walk")
    stepping, seated = np.isin(label, (WALKING, STAIRS)), np.isin(label, (SITTING, LYING, CYCLING))
    yield "walking_f1", *_f1_terms(stepping, _covered(case, walks) & (stepping | seated | (label == STANDING)))
    strikes = np.searchsorted(case.time_s, [time_s for walk in walks for time_s in walk["heel_strikes_s"] or []])
    yield "false_steps_per_h", seated[strikes.clip(max=len(label) - 1)].sum(), seated.sum() / DAY_RATE_HZ / 3600
    down = np.isin(label, (SITTING, LYING))
    yield "stance_while_down", (_covered(case, of_type(events, "stance")) & down).sum(), down.sum()

    label = label.copy()
    label[: case.truth.get("upright_from", stepping.argmax())] = 0  # Only a walk or a sit shows which way is up.
    for name in set(ACTIVITIES.values()):
        spans = [event for event in of_type(events, "activity") if event["activity"] == name]
        y_true = np.isin(label, [code for code in ACTIVITIES if ACTIVITIES[code] == name])
        y_pred = _covered(case, spans) & np.isin(label, list(ACTIVITIES))
        yield "activity_right", (y_true & y_pred).sum(), y_true.sum()
        if name == "lying":
            yield "lying_f1", *_f1_terms(y_true, y_pred)


if __name__ == "__main__":
    print_figures(__spec__.name, __doc__, SETS, read, figures)
