"""What a study says of its results, in the report and on the model's card alike."""

from collections.abc import Mapping
from typing import Any

from trainer.report import page

Results = Mapping[str, Any]

BASELINES = {
    "majority": "Majority class",
    "mean": "The mean",
    "age_and_sex": "Age and sex",
    "age": "Age alone",
    "sex": "Sex alone",
    "plain_forest": "A plain forest",
}
COMPARATORS = ("plain_forest",)  # These see the measurements too, so they say nothing of whether the measurements tell.
FIGURES = {
    "balanced_accuracy": "Balanced accuracy",
    "auroc": "AUROC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "accuracy": "Accuracy",
    "r2": "R²",
    "mae": "Mean absolute error",
    "rmse": "RMS error",
}
NO_CREDIT = "The data came with no credit or terms. Ask its owner before you share this model."


def quoted_classes(results: Results) -> list[str]:
    """Returns the class names in quotes, since names such as on and off would be lost in a sentence."""
    return [f"“{name}”" for name in results["classes"]]


def chance(results: Results) -> dict[str, float]:
    """Returns the value of each headline figure that guessing gives."""
    return {"balanced_accuracy": 1 / len(results["classes"]), "auroc": 0.5} if results["classes"] else {"r2": 0.0}


def clears_baselines(results: Results) -> bool:
    """Returns whether the headline figures' intervals lie wholly above chance and above every baseline's figure."""
    return all(_clears(results, figure) for figure in chance(results))


def answer(results: Results) -> str:
    estimate, baselines, guessed = results["estimate"], _simple_baselines(results), chance(results)
    cleared, several = [figure for figure in guessed if _clears(results, figure)], len(guessed) > 1
    if len(cleared) == len(guessed):
        verdict = f"The model {_does(results)} better than the baselines do."
        reason = f"{'Both intervals lie' if several else 'The interval lies'} above chance and above every baseline."
    else:
        verdict = f"This study does not show that the model {_does(results)} better than the baselines."
        lies = "Neither interval lies" if several else "The interval does not lie"
        lies = f"Only the interval of {figure_name(cleared[0])} lies" if cleared else lies
        reason = f"{lies} wholly above chance and every baseline."
    best = max(baselines, key=lambda name: baselines[name][next(iter(guessed))])
    if results["simulated"]:
        verdict = f"The cohort holds simulated recordings, so nothing here is a measure of accuracy. {verdict}"
    if len(baselines) == 1:
        reason += " The cohort gives no age or sex, so these could not be ruled out as the cause."
    if results.get("caveat"):
        reason += f" {results['caveat']}"
    found = " and ".join(f"{figure_name(figure)} is {page.figure(estimate, figure)}" for figure in guessed)
    guesses = " and ".join(f"{value:z.2f}" for value in dict.fromkeys(guessed.values()))
    kind = "simple baseline" if len(baselines) < len(results["baselines"]) else "baseline"
    verdict, reason = (text.replace("baseline", kind) for text in (verdict, reason))
    return (
        f"{verdict} On {estimate['people']} people, each predicted by models that never saw them, {found}, with "
        f"{'95% intervals' if several else 'its 95% interval'}; guessing gives {guesses}. The best {kind}, "
        f"{BASELINES[best].lower()}, has {' and '.join(f'{baselines[best][key]:z.2f}' for key in guessed)}. {reason}"
    )


def table_of(figures: Mapping[str, Results], heading: str) -> list[list[str]]:
    """Returns a row for each set of figures, with a column for each figure that they all have."""
    keys = [key for key in FIGURES if all(key in each for each in figures.values())]
    keys = [key for key in keys if key != "accuracy" or "sensitivity" not in keys]
    rows = [[name, str(each["people"]), *(page.figure(each, key) for key in keys)] for name, each in figures.items()]
    return [[heading, "People", *(FIGURES[key] for key in keys)], *rows]


def published_title(results: Results) -> str:
    """Returns the published procedure's title, which says "optimistic" only if its printed headline is higher."""
    key = next(iter(chance(results)))
    published, ours = results["as_published"].get(key), results["estimate"][key]
    is_higher = None not in (published, ours) and round(published, 2) > round(ours, 2)
    return "As published (optimistic)" if is_higher else "As published"


def comparison(results: Results) -> list[list[str]]:
    sexes = {f"Model, {name}": each for name, each in results["by_sex"].items()}
    baselines = {BASELINES[name]: each for name, each in results["baselines"].items()}
    published = {published_title(results): results["as_published"]} if "as_published" in results else {}
    return table_of({"Model": results["estimate"], **sexes, **baselines, **published}, "Predictor")


def method(results: Results) -> str:
    settings = results["settings"]
    learners = ", ".join(f"{name} ({n} setting{'s' * (n > 1)})" for name, n in settings["learners"].items())
    folds = f"{settings['repeats']} × {settings['folds']} stratified folds of people, as the mean over the repeats"
    text = (
        f"The estimate is from {folds if settings['folds'] else 'leaving out one person at a time'}. Imputation, "
        f"scaling and any selection are fitted inside each training fold. Tried: {learners}."
    )
    if sum(settings["learners"].values()) > 1:
        text += f" {settings['inner_folds']} inner folds of people choose among them."
    if len(results["classes"]) > 2:
        text += " AUROC is the mean of each class against the rest."
    return (
        f"{text} The intervals are BCa, from resampling people, and leave out how training itself would vary. "
        f"Demographics are {'among' if results['cohort']['demographic_features'] else 'not among'} the features."
    )


def cohort(results: Results) -> str:
    counts = listed([f"{count} “{name}”" for name, count in results["cohort"]["people_by_class"].items()])
    if not (estimate := results.get("estimate")):  # No model was fitted.
        return f"{results['people']} people" + (f": {counts}." if results["outcome"] else ".")
    text = (
        f"{estimate['people']} people: {counts}, from" if results["classes"] else f"{estimate['people']} people, with"
    )
    text += f" the column {results['outcome']}."
    if estimate["cases"] > estimate["people"]:
        text += f" They give {estimate['cases']:,} cases, and all of a person's stay in one fold."
    return text


def figure_name(figure: str) -> str:
    return FIGURES[figure] if figure in ("auroc", "r2") else FIGURES[figure].lower()


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _simple_baselines(results: Results) -> Results:
    return {name: each for name, each in results["baselines"].items() if name not in COMPARATORS}


def _does(results: Results) -> str:
    classes = quoted_classes(results)
    if not classes:
        return f"predicts {results['outcome']}"
    return f"tells {classes[1]} from {classes[0]}" if len(classes) == 2 else f"tells {listed(classes)} apart"


def _clears(results: Results, figure: str) -> bool:
    interval, comparators = results["estimate"][f"{figure}_interval"], _simple_baselines(results).values()
    return bool(interval and interval[0] > max(chance(results)[figure], *(each[figure] for each in comparators)))
