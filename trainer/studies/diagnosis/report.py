"""The diagnosis study's page."""

from collections.abc import Mapping

import pandas as pd
from sklearn.metrics import roc_curve

from protocols.samples import Floats
from trainer.learn.validation import Predictions
from trainer.report import page, plots
from trainer.report.page import Html, paragraph, pictures
from trainer.studies.diagnosis import words
from trainer.studies.recipe import subgroups
from trainer.studies.recipe.report import MOST_SHOWN, closing_sections, losses_by_group
from trainer.studies.recipe.words import BASELINES, Results, answer, quoted_classes

CONFUSION = (("true_negatives", "false_positives"), ("false_negatives", "true_positives"))
MORE_COLUMNS = {"accuracy": "Accuracy", "f1": "F1", "brier": "Brier score"}


def report(
    results: Results,
    models: Mapping[str, Predictions],
    baselines: Mapping[str, Predictions],
    explained: pd.DataFrame,
    shap_values: Floats,
) -> str:
    """Returns the report as HTML. `shap_values` has a cell for each of `explained`."""
    drawn = {**models, **{BASELINES[name]: each for name, each in baselines.items() if name != "majority"}}
    cases = {name: each.by_case() for name, each in drawn.items()}
    curves = {name: roc_curve(each.y, each.probabilities[0])[:2] for name, each in cases.items()}
    top = explained.columns.get_indexer(list(results["shap"])[:MOST_SHOWN])
    shap = plots.beeswarm(list(explained.columns[top]), shap_values[:, top], explained.to_numpy()[:, top])
    negative, positive = quoted_classes(results)
    estimate = results["estimate"]
    sections = {
        "The estimate and its baselines": [page.table(words.comparison(results)), paragraph(words.method(results))],
        "Why there are two estimates": [paragraph(words.gap(results))],
        "Right and wrong answers": [
            pictures(
                plots.roc(curves),
                plots.confusion(
                    [[estimate["confusion"][cell] for cell in row] for row in CONFUSION], results["classes"]
                ),
                plots.calibration(
                    *([band[key] for band in estimate["calibration"]] for key in ("predicted", "observed"))
                ),
            ),
            paragraph(f"Sensitivity is the share of {positive} found, and specificity the share of {negative}."),
            page.table(words.comparison(results, MORE_COLUMNS)),
        ],
        "What the model relies on": _importance(results, shap),
        "Simpler and richer models": _ablations(results),
        "Who was misclassified": subgroups.misclassified(results),
        "By severity": subgroups.by_severity(results),
        **closing_sections(results),
    }
    return page.page(f"Diagnosis study: {positive} against {negative}", answer(results), sections)


def _importance(results: Results, shap: plots.Picture) -> list[Html]:
    shown = {grouping: each for grouping, each in results["importance"].items() if len(each) > 1 or grouping != "test"}
    return [
        *losses_by_group(results, shown),
        paragraph(
            f"The final model, fitted on everyone, uses {len(results['shap'])} of {results['cohort']['features']:,} "
            f"features. A dot to the right of zero moved someone towards {quoted_classes(results)[1]}."
        ),
        pictures(shap),
    ]


def _ablations(results: Results) -> list[Html]:
    if not results["ablations"]:
        return [
            paragraph("Not run. They need a full run with ablations on, and features named as Kinegate names them.")
        ]
    models = {"standard": results["estimate"]} | results["ablations"]
    named = {name.replace("_", " "): figures for name, figures in models.items()}
    spans = {
        name: (each["balanced_accuracy"], *(each["balanced_accuracy_interval"] or [each["balanced_accuracy"]] * 2))
        for name, each in named.items()
    }
    rows = [[name, *(page.figure(each, key) for key in words.COLUMNS)] for name, each in named.items()]
    return [
        paragraph("The same folds, with other features. The best of several looks better than it will prove to be."),
        pictures(plots.intervals(spans, "Balanced accuracy", words.CHANCE)),
        page.table([["Features", *words.COLUMNS.values()], *rows]),
    ]
