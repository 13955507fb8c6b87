"""The reliability study's answer, page and sheet."""

import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from protocols.change import CHANGE_FILE
from trainer.cohorts.question import EVERYONE
from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.report import page, plots
from trainer.report.page import Html, paragraph, pictures
from trainer.studies.recipe import Findings, words
from trainer.studies.recipe.words import Results
from trainer.studies.reliability.agreement import GRADES, MIN_PAIRS, complete, grade
from trainer.studies.reliability.repeats import DURATION, HEADLINES, Repeat

MAX_ROWS, MAX_PLOTS = 30, 9  # The sheet has every measure.
WITHIN_SESSION = "These are within-session figures: people differ more from day to day."
METHOD = (
    "ICC is the two-way, absolute-agreement intraclass correlation of one trial, with its 95% interval. It rises with "
    "the spread among people, so read it beside the change. SEM = SD × √(1 − ICC). The minimal detectable change, MDC "
    "= 1.96 × √2 × SEM, is what two trials by an unchanged person stay within 19 times in 20. Change is the median of "
    "(second − first) / first. A Bland–Altman plot has the bias and the 95% limits of agreement, with their intervals "
    f"in grey. A group needs {MIN_PAIRS} pairs. reliability.csv has every measure in every group, and {CHANGE_FILE} is "
    "for the gateway."
)
MODELS = (
    "Each level of severity is set against the whole other class. Within a group, the people and folds are the same. "
    "Voted accuracy is the paper's figure: each person's majority over the repeats."
)


def answer(results: Results, repeats: Sequence[Repeat]) -> str:
    sentences = ["The data is simulated."] * results["simulated"]
    for repeat in [each for each in repeats if not each.of_halves] or repeats:
        measures = results["reliability"][repeat.name]["measures"]
        lead = next(name for name in (*repeat.headlines, *measures) if name in measures)
        own, typical = measures[lead][EVERYONE], median(each[EVERYONE]["icc"] for each in measures.values())
        sentences.append(
            f"In {own['pairs']} pairs of {repeat.name}, “{_title(lead)}” has {grade(own['icc'])} reliability: ICC "
            f"{_icc(own)}, with a minimal detectable change of {_mdc(own)}. The median ICC of all {len(measures)} "
            f"measures is {typical:z.2f}."
        )
    model = f"No model was fitted, since {results['no_model']}." if results["no_model"] else None
    model = (
        model or f"A first-trial model has balanced accuracy {page.figure(results['estimate'], 'balanced_accuracy')}."
    )
    return " ".join(filter(None, (*sentences, results["caution"], WITHIN_SESSION, model)))


def sections(
    table: Table, repeats: Sequence[Repeat], groups: Mapping[str, Mask], results: Results, findings: Findings | None
) -> dict[str, list[Html]]:
    made = {"How to read this": [paragraph(METHOD)]}
    classes = {name: table.labels == label for label, name in enumerate(table.classes)}
    for repeat in repeats:
        found = results["reliability"][repeat.name]
        measures = found["measures"]
        times = [name for name in measures if name.endswith(DURATION)]
        listed = dict.fromkeys([*repeat.headlines, *times, *found.get("selected", ())])
        shown = {name: measures[name][EVERYONE] for name in listed if name in measures}
        shown = dict(list(shown.items())[:MAX_ROWS])
        spans = {
            _title(name): (each["icc"], *(each["icc_interval"] or [each["icc"]] * 2)) for name, each in shown.items()
        }
        drawn = [name for name in shown if name in repeat.headlines][:MAX_PLOTS]
        made[f"Agreement of {repeat.name}"] = [
            _figures("Measure", {_title(name): each for name, each in shown.items()}),
            *([pictures(plots.intervals(spans, "ICC (good from the line)", GRADES["good"]))] if spans else []),
            pictures(*(_bland_altman(table, repeat, name, classes, shown[name]) for name in drawn)),
        ]
        if len(groups) > 1:
            made[f"Groups in {repeat.name}"] = _by_group(found, [name for name in shown if name in times] or drawn[:1])
        if found.get("models"):
            made[f"Models of {repeat.name}: first against second"] = [paragraph(MODELS), _models(found["models"])]
    if findings:
        baselines = page.table(words.comparison(results))
        made["The exported model"] = [paragraph(words.answer(results)), baselines, paragraph(words.method(results))]
    return made


def sheet(found: Results) -> dict[str, list[object]]:
    rows = []
    for name, repeat in found.items():
        for measure, groups in repeat["measures"].items():
            for group, figures in groups.items():
                row = {"repeat": name, "measure": measure, "group": group}
                for key, value in figures.items():
                    ends = ("low", "high") if key.endswith("_interval") else (1, 2) if key.startswith("trial_") else ()
                    row |= {f"{key}_{end}": value and value[at] for at, end in enumerate(ends)} or {key: value}
                rows.append(row)
    return {key: [row[key] for row in rows] for key in rows[0]}


def _by_group(found: Results, names: Sequence[str]) -> list[Html]:
    measures = found["measures"]
    others = [name for name in found.get("selected") or measures if name != DURATION and name in measures]
    rows = [["Group", "Measures", "Median ICC", "Median size of change"]]
    for group in dict.fromkeys(group for name in others for group in measures[name]):
        own = [measures[name][group] for name in others if group in measures[name]]
        size = median(each["absolute_relative_change_pct"] or 0 for each in own)
        rows.append([group, str(len(own)), f"{median(each['icc'] for each in own):z.2f}", f"{size:.1f}%"])
    which = f"those that the selection keeps: {', '.join(others)}" if found.get("selected") else "all of them"
    tables = [piece for name in names for piece in (paragraph(_title(name)), _figures("Group", measures[name]))]
    return [*tables, paragraph(f"The other measures, {which}."), page.table(rows)]


def _figures(heading: str, rows: Mapping[str, Results]) -> Html:
    lines = [[heading, "Pairs", "Mean", "ICC", "SEM", "MDC", "Change"]]
    for name, each in rows.items():
        change = "n/a" if each["relative_change_pct"] is None else f"{each['relative_change_pct']:+.1f}%"
        lines.append(
            [name, str(each["pairs"]), f"{each['mean']:.3g}", _icc(each), f"{each['sem']:.3g}", _mdc(each), change]
        )
    return page.table(lines)


def _models(found: Results) -> Html:
    rows = [["Group", "Features", "People", "Balanced accuracy", "AUROC", "Voted accuracy"]]
    for group, variants in found.items():
        for name, each in variants.items():
            figures = (page.figure(each, key) for key in ("balanced_accuracy", "auroc", "voted_accuracy"))
            rows.append([group, name, str(each["people"]), *figures])
    return page.table(rows)


def _bland_altman(table: Table, repeat: Repeat, name: str, classes: Mapping[str, Mask], own: Results) -> plots.Picture:
    pairs = {group: complete(repeat.values(table, name)[rows]) for group, rows in classes.items()}
    bands: list[Any] = [(own[key], *own[f"{key}_interval"]) for key in ("bias", "lower_limit", "upper_limit")]
    return plots.bland_altman(pairs, _title(name), bands)


def _title(measure: str) -> str:
    part = re.fullmatch(r"((?:walk|turn)\w*)_duration_s", measure)
    return HEADLINES.get(measure) or (f"{part[1].replace('_', ' ').capitalize()} time (s)" if part else measure)


def _icc(figures: Results) -> str:
    interval = " ({:z.2f} to {:z.2f})".format(*figures["icc_interval"]) if figures["icc_interval"] else ""
    return f"{figures['icc']:z.2f}{interval}"


def _mdc(figures: Results) -> str:
    return f"{figures['mdc']:.3g}" + (f" ({figures['mdc_pct']:.0f}%)" if figures["mdc_pct"] else "")
