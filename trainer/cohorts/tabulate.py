"""From a cohort's recordings to a row of features for each person."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from edge.models.trial_features import NUMBERED, trial_features
from protocols.clinical import HAND_TESTS
from protocols.events import Trial
from protocols.manifest import Instrument, TrialDomain
from protocols.samples import Side
from trainer.cohorts.cohort import RECORDING_COLUMNS, Cohort
from trainer.cohorts.columns import demographic_features, severity_column
from trainer.cohorts.measure import Measured, Recording, measure
from trainer.cohorts.problems import refuse
from trainer.cohorts.question import Selection
from trainer.cohorts.read_options import OPTION_COLUMNS, read_options
from trainer.cohorts.table import Table

_DAMAGE = {"saturated", "stuck", "loose", "gap", "lost_samples", "low_rate"}


def tabulate(
    source: Path,
    cohort: Cohort,
    selection: Selection,
    *,
    jobs: int,
    for_training: bool,
    only: tuple[Instrument, ...] = (),
    domain: TrialDomain | None = None,
    measured: dict[int, Measured] | None = None,
) -> Table:
    """Returns a table with a row of features for each person. Give `measured` if `measure_rows` was called already."""
    measured = measured or measure_rows(cohort, selection, jobs=jobs, only=only, domain=domain)
    rows = cohort.rows.loc[list(measured)]
    labels = selection.labels[rows.index]
    varies = labels.groupby(rows["person"]).nunique().max() > 1
    features, about, used, lost = {}, {}, [], []
    unscorable: dict[int, str] = {}
    for (person, label), own in rows.groupby([rows["person"], labels]):
        named = selection.classes[int(str(label))] if selection.classes else label
        who = f"{person} ({named})" if varies else str(person)
        trials, taken, notes = _first_trials(who, own, measured)
        lost += notes
        if trials:
            features[own.index[0]], about[own.index[0]] = trial_features(trials), _summary(own)
            used += taken
            lost += [f"{who} has no trial of {test}." for test in rows["test"].unique() if test not in trials]
        elif domain:
            reasons = (unused(measured[index], test) for index, test in zip(own.index, own["test"], strict=True))
            unscorable[len(about)] = "; ".join(dict.fromkeys(reasons))
            features[own.index[0]], about[own.index[0]] = {}, _summary(own)
        else:
            lost.append(f"{who} is left out: no recording fits its test.")
    people = pd.DataFrame.from_dict(about, orient="index")
    if not about:
        refuse(source, ["no recording fits its test; check each one's test and placement", *lost])
    if for_training and (small := selection.too_few(people["person"])):
        refuse(source, [*(f"after segmentation, {problem}" for problem in small), *lost])
    frame = pd.DataFrame(list(features.values()), index=people.index, dtype=float)
    sensors = {tuple(each.sensors) for each in used}
    mixed = ["The recordings differ in their sensors, and a model may learn which were worn."] * (len(sensors) > 1)
    described = people.dropna(axis=1, how="all")
    severity = selection.severity or severity_column(people, selection.outcome)
    return Table(
        features=frame.join(demographic_features(people, selection.outcome)).reset_index(drop=True),
        about=described.reset_index(drop=True),
        labels=labels[people.index].to_numpy(),
        classes=selection.classes,
        outcome=selection.outcome,
        notes=[*cohort.notes, *selection.notes, *lost, *mixed],
        placement=rows["placement"].iloc[0],
        sensors=tuple(sensor for sensor in min(sensors, default=()) if all(sensor in worn for worn in sensors)),
        lowest_rate_hz=min((each.rate_hz for each in used), default=None),
        severity=severity if severity in described else None,
        credit=cohort.credit,
        simulated=any(trial.simulated for each in used for trial in each.trials),
        unscorable=unscorable,
    )


def measure_rows(
    cohort: Cohort,
    selection: Selection,
    *,
    jobs: int,
    only: tuple[Instrument, ...],
    domain: TrialDomain | None,
    wanted: tuple[str, ...] = (),
) -> dict[int, Measured]:
    """Measures the selected recordings, first trials first, and returns them by the cohort's index."""
    rows = cohort.rows.loc[selection.labels.index].sort_values("trial", kind="stable")
    recordings = [replace(each, only=only, domain=domain, wanted=wanted) for each in _recordings(cohort, rows)]
    return dict(zip(rows.index, measure(recordings, jobs=jobs), strict=True))


def _recordings(cohort: Cohort, rows: pd.DataFrame) -> list[Recording]:
    recordings = []
    for row in rows.to_dict("records"):
        height_m = None if isnan(row.get("height_m", float("nan"))) else float(row["height_m"])
        path = cohort.folder / row["file"]
        read = cohort.part(row["test"], row["trial"], row["side"]) if cohort.part else cohort.read
        recordings.append(
            Recording(path, read, row["placement"], row["test"], height_m, side=_side(row), options=read_options(row))
        )
    return recordings


def _side(row: Mapping[Any, Any]) -> Side | None:
    return row["side"] if row["test"] in HAND_TESTS and row.get("side") in ("left", "right") else None


def _first_trials(
    who: str, rows: pd.DataFrame, measured: dict[int, Measured]
) -> tuple[dict[str, list[Trial]], list[Measured], list[str]]:
    """Returns the first valid trials of each test and hand, as a gateway takes them, their recordings, and notes."""
    trials: dict[str, list[Trial]] = defaultdict(list)
    counts: Counter[tuple[str, Side | None]] = Counter()
    taken, notes, spare = [], [], []
    for index, file, test in zip(rows.index, rows["file"], rows["test"], strict=True):
        result = measured[index]
        if not result.trials:
            notes.append(f"{who}: {file} is left out, since {unused(result, test)}.")
            continue
        notes += [f"{who}: a trial in {file} is left out, since {refusal}." for refusal in result.refusals]
        hand = test, _side(rows.loc[index].to_dict())
        room = max(0, len(NUMBERED) - counts[hand])
        counts[hand] += len(result.trials)
        trials[test] += result.trials[:room]
        if len(result.trials) > room:
            spare.append(f"the rest of {file}" if room else Path(file).name)
        if room:
            taken.append(result)
            if damage := sorted(_DAMAGE.intersection(result.problems)):
                notes.append(f"{who}: {file} is used, though its signal has problems: {', '.join(damage)}.")
    if spare:
        notes.append(f"{who}: not needed after the first two trials: {', '.join(spare)}.")
    return dict(trials), taken, notes


def unused(result: Measured, test: str) -> str:
    return result.refusals[0] if result.refusals else f"it does not fit {test}: {result.failure}"


def _summary(rows: pd.DataFrame) -> dict[str, object]:
    """Returns the first value in each column that describes the person."""
    columns = rows.drop(columns=[*RECORDING_COLUMNS, *OPTION_COLUMNS], errors="ignore")
    return {str(name): next(iter(column.dropna()), float("nan")) for name, column in columns.items()}
