"""The freeze study's answer, report and model card."""

from collections.abc import Mapping
from typing import Any

from protocols.manifest import Manifest
from trainer.cohorts.tdcsfog import CREDIT
from trainer.report import cards, page, plots
from trainer.studies.freeze.figures import WindowPredictions

Results = Mapping[str, Any]

NAMES = {"model": "Model", "freeze_index": "Freeze index", "age_and_sex": "Age and sex", "majority": "Majority class"}
COLUMNS = {
    "freeze_f1": "F1",
    "balanced_accuracy": "Balanced accuracy",
    "sensitivity": "Sensitivity",
    "precision": "Precision",
    "auroc": "AUROC",
}
METHOD = (
    "Gradient-boosted trees score a four-second window each second. Its features come from the gateway's own code, "
    "along gravity and the two horizontal principal axes, so the sensor may be worn any way round. An episode is "
    "reported only if the legs are seen to tremble in it. Figures count samples, over five folds of people, with "
    "every model and threshold fitted inside the training folds. Brackets are 95% intervals from resampling people."
)
LIMITS = (
    "It learnt from people with Parkinson's in laboratory tests made to provoke freezing, with one make of sensor on "
    "the lower back. It has not been checked on freezing at home.",
    "Most freezes under three seconds are missed, and so is one with no trembling or stepping, which looks like "
    "standing. An episode may run on into quiet standing that follows it.",
    "It reports nothing until the wearer has taken a few steps, which show it which way is upright.",
    "It misses nearly all the freezing of some people, such as those who rock slowly instead of trembling.",
    "A few people hold most of the frozen time, and they weigh most in every figure.",
    "Sustained shaking of an upright sensor, by a hand or a vehicle, may be taken for freezing.",
    "The features and the rules for episodes were chosen on tdcsfog, which flatters its figures a little.",
)


def answer(results: Results) -> str:
    model, index = results["estimate"], results["baselines"]["freeze_index"]
    pairs = zip(model["folds"], index["folds"], strict=True)
    wins = sum(ours["freeze_f1"] > theirs["freeze_f1"] for ours, theirs in pairs)
    return (
        f"On {model['people']} people, left out of training a fifth at a time, the model found "
        f"{page.percent(model['sensitivity'])} of the time spent frozen, and {page.percent(model['precision'])} of "
        f"what it reported was freezing. That is an F1 of {page.figure(model, 'freeze_f1')}, against "
        f"{index['freeze_f1']:.2f} for the freeze index. It was ahead in {wins} of {len(model['folds'])} folds."
        + (" This was a quick run, with a smaller model." if results["quick"] else "")
    )


def report(results: Results, predictions: Mapping[str, WindowPredictions]) -> str:
    figures = {"model": results["estimate"], **results["baselines"]}
    comparators = ("model", "freeze_index")
    by_fold = {NAMES[name]: [fold["freeze_f1"] for fold in figures[name]["folds"]] for name in comparators}
    hits, misses, false, _ = predictions["model"].tallies()
    total = predictions["model"].tallies().sum(axis=0) / 100
    return page.page(
        "Can a lower-back sensor see freezing of gait?",
        answer(results),
        {
            "Beside the baselines": [page.table(_comparison(results)), page.paragraph(METHOD)],
            "Where it works, and where not": [
                page.pictures(
                    plots.roc({NAMES[name]: predictions[name].roc() for name in comparators}),
                    plots.bars(by_fold, "Fold", "F1"),
                    plots.agreement((hits + misses) / total, (hits + false) / total, "time frozen per person (%)"),
                ),
                page.table(_by_length(results)),
            ],
            "Limits": [page.bullets(LIMITS)],
            "Data": [page.paragraph(_cohort(results)), page.bullets(results["cohort"]["notes"])],
            "To repeat it": [page.paragraph(page.provenance(results))],
        },
    )


def card(results: Results, manifest: Manifest) -> str:
    domain = manifest.domain
    low, high = domain.mean_acceleration_mps2
    use = (
        f"Placement `{domain.placement}`, accelerometer only. It abstains on any other placement, below "
        f"{domain.min_source_rate_hz:g} readings a second, when more than {domain.max_bridged_share:.0%} of a window "
        f"was lost, and when the mean acceleration is outside {low:g}–{high:g} m/s²."
    )
    sections = {
        "Figures": [answer(results), *map(page.markdown, (_comparison(results), _by_length(results)))],
        "Method": [METHOD, page.provenance(results)],
        "Domain": [use],
        "Limits": [cards.bullets(LIMITS)],
        "Data and terms": [_cohort(results)],
    }
    return cards.card(manifest.name, "Finds episodes of freezing of gait.", sections)


def _comparison(results: Results) -> list[list[str]]:
    figures = {"model": results["estimate"], **results["baselines"]}
    rows = [[NAMES[name], *(page.figure(values, key) for key in COLUMNS)] for name, values in figures.items()]
    return [["Predictor", *COLUMNS.values()], *rows]


def _by_length(results: Results) -> list[list[str]]:
    found = results["estimate"]["freezes_found"].items()
    rows = [[name.replace("_", " "), str(each["freezes"]), page.percent(each["share"])] for name, each in found]
    return [["Length of freeze", "Labelled", "Overlapped by an episode"], *rows]


def _cohort(results: Results) -> str:
    cohort = results["cohort"]
    return (
        f"{cohort['recordings']} recordings, {cohort['hours']:.1f} hours in all, of which {cohort['frozen_share']:.0%} "
        f"is freezing. {cohort['people_who_froze']} of the {results['estimate']['people']} people froze. "
        f"The data set is {CREDIT}"
    )
