"""What the diagnosis study says of its results beyond what every study does, in the report and on the card."""

from collections.abc import Mapping

from trainer.report import page
from trainer.studies.recipe.words import BASELINES, FIGURES, Results, figure_name, published_title

COLUMNS = {key: FIGURES[key] for key in ("balanced_accuracy", "auroc", "sensitivity", "specificity")}
HEADLINES = ("balanced_accuracy", "auroc")
CHANCE = 0.5
PAPER = "Khalil et al. 2024 (Sensors 24, 4983)"


def comparison(results: Results, columns: Mapping[str, str] = COLUMNS) -> list[list[str]]:
    figures = {
        "Model": results["estimate"],
        **{BASELINES[name]: values for name, values in results["baselines"].items()},
        published_title(results): results["as_published"],
    }
    rows = [[name, *(page.figure(values, key) for key in columns)] for name, values in figures.items()]
    return [["Predictor", *columns.values()], *rows]


def gap(results: Results) -> str:
    estimate, published = (
        {figure: results[name][figure] for figure in HEADLINES} for name in ("estimate", "as_published")
    )
    moves = (f"{figure_name(figure)} from {estimate[figure]:.2f} to {published[figure]:.2f}" for figure in HEADLINES)
    outcome = f"Here that moves {' and '.join(moves)}; do not expect any such gain in new people."
    return (
        f"The procedure of {PAPER} chooses features using everyone, and cross-validates afterwards. The people being "
        f"tested have then helped to pick the features, and among {results['cohort']['features']:,} candidates some "
        f"can fit them by luck. {outcome} The model's own estimate repeats every step, the choice of features "
        "included, inside each training fold. That is the one to quote."
    )


def method(results: Results) -> str:
    settings = results["settings"]
    return (
        "Features are ranked by a random forest, cut at the elbow and selected forward by AIC. A super learner stacks "
        f"{settings['models']} base models, and its threshold maximises F1. The estimate is from "
        f"{settings['repeats']} × {settings['folds']} stratified folds of people, with a majority vote over the "
        "repeats. The intervals are BCa, from resampling people, and leave out how training itself would vary. "
        f"Demographics are {'among' if results['cohort']['demographic_features'] else 'not among'} the features."
    )
