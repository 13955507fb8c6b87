"""The page, and the sheet of predictions, of a study that follows the recipe."""

from collections.abc import Mapping

import numpy as np
from sklearn.metrics import roc_curve

from trainer.report import page, plots
from trainer.report.page import Html, paragraph, pictures
from trainer.studies.recipe import words
from trainer.studies.recipe.findings import Findings
from trainer.studies.recipe.words import Results

LEAST_LOSS = 0.1  # The axis reaches this far at least, so that a loss of next to nothing looks so.
MOST_SHOWN = 12  # Bars or rows in a plot; results.json has them all.
OPTIMISM = "The best of several looks better than it will prove to be."


def report(findings: Findings, title: str) -> str:
    results = findings.results
    chosen = ", ".join(f"{name} in {count}" for name, count in results["chosen_in_folds"].items())
    sections = {
        "The estimate and its baselines": [page.table(words.comparison(results)), paragraph(words.method(results))],
        "Right and wrong answers": _answers(findings),
    }
    if len(results["learners"]) > 1:
        sections["Each kind of model"] = [
            paragraph(f"The same folds. {OPTIMISM} The estimate lets each fold choose, and they chose {chosen}."),
            page.table(words.table_of(results["learners"], "Model")),
        ]
    if results["ablations"]:
        sections["Other features"] = [
            paragraph(f"The same folds, with other features. {OPTIMISM}"),
            *compared(results, {"standard": results["estimate"]} | results["ablations"], "Features"),
        ]
    return page.page(title, words.answer(results), {**sections, **findings.sections, **closing_sections(results)})


def compared(results: Results, figures: Mapping[str, Results], heading: str) -> list[Html]:
    """Returns the first headline figure of each, drawn with its interval, then a table of them all."""
    key, chance = next(iter(words.chance(results).items()))
    spans = {name: (each[key], *(each[f"{key}_interval"] or [each[key]] * 2)) for name, each in figures.items()}
    return [pictures(plots.intervals(spans, words.FIGURES[key], chance)), page.table(words.table_of(figures, heading))]


def losses_by_group(results: Results, groupings: Mapping[str, Mapping[str, float]]) -> list[Html]:
    bars = [
        plots.ranking(dict(list(losses.items())[:MOST_SHOWN]), f"Loss, by {grouping}", LEAST_LOSS)
        for grouping, losses in groupings.items()
    ]
    caution = "" if results["clears_baselines"] else " This model does not clear the baselines: read little into them."
    return [
        paragraph(f"The bars show the balanced accuracy lost on people left out when a group is shuffled.{caution}"),
        pictures(*bars),
    ]


def closing_sections(results: Results) -> dict[str, list[Html]]:
    cohort, notes = results["cohort"], results["cohort"]["notes"]
    traits = [[name, *each.values()] for name, each in cohort["traits"].items()]
    summary = f"Who and what was left out, and why ({len(notes):,} note{'s' * (len(notes) > 1)})"
    return {
        "The cohort": [
            paragraph(words.cohort(results)),
            *([page.table([["", *cohort["people_by_class"]], *traits])] if traits else []),
            paragraph(cohort["credit"] or ""),
        ],
        "Left out": [page.folded(notes, summary) if notes else paragraph("Nobody was left out.")],
        "Seed and versions": [paragraph(page.provenance(results))],
    }


def predictions(findings: Findings) -> dict[str, list[object]]:
    """Returns the columns of predictions.csv: for each of the table's rows, the mean over the repeats."""
    table, held_out = findings.table, findings.validation.best
    outputs = held_out.outputs.mean(axis=0).round(6)
    who = {name: table.about[name].tolist() for name in ("person", "file") if name in table.about}
    if not table.classes:
        return who | {"truth": table.labels.tolist(), "held_out_value": outputs[:, 0].tolist()}
    votes = np.sum(held_out.y_pred[..., None] == np.arange(len(table.classes)), axis=0)
    return who | {
        "truth": [table.classes[label] for label in table.labels],
        "held_out_label": [table.classes[label] for label in np.argmax(votes + outputs / 2, axis=1)],
        **{f"probability_of_{name}": column.tolist() for name, column in zip(table.classes, outputs.T, strict=True)},
    }


def _answers(findings: Findings) -> list[Html]:
    cases, classes = findings.validation.best.by_case(), findings.table.classes
    if not classes:
        return [pictures(plots.agreement(cases.y, cases.y_pred.mean(axis=0), findings.table.outcome))]
    curves = {
        name: roc_curve(np.tile(cases.y == label, len(cases.y_pred)), cases.outputs[..., label].ravel())[:2]
        for label, name in enumerate(classes)
        if label or len(classes) > 2
    }
    counts = np.round(findings.results["estimate"]["confusion_matrix"]).astype(int).tolist()
    return [
        pictures(plots.roc(curves), plots.confusion(counts, classes)),
        paragraph("Each curve is one class against the rest. The counts are means over the repeats, rounded."),
    ]
