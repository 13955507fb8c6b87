"""The hand-task study's answer, report and model card."""

from collections.abc import Mapping
from typing import Any

from protocols.manifest import TaskManifest
from trainer.cohorts.pads import CREDIT
from trainer.report import cards, page
from trainer.studies.hand_task.figures import GROUPS
from trainer.studies.hand_task.ranges import BEYOND_SHARE, TRAITS

Results = Mapping[str, Any]

COMPARATORS = {"age_and_sex": "Age and sex", "majority": "Majority class"}
COUNTINGS = {
    "balanced_accuracy": "Model, with an abstention as a miss",
    "balanced_accuracy_when_answering": "Model, over the recordings that it answers",
    "balanced_accuracy_never_abstaining": "Model, made to answer",
    "balanced_accuracy_both_wrists": "Both wrists together, made to answer (not used by the gateway)",
}
METHOD = (
    "A logistic regression names the task in 9.76 s of one wrist's acceleration and rotation. Its features come from "
    "the gateway's own code, in axes found from the movement, so the sensor may be worn any way round on either wrist. "
    f"It abstains if it is unsure, or if any of {len(TRAITS)} traits of the movement is outside that task's range. The "
    "two seated tasks are one class, rest. Figures count one wrist's recordings, over five folds of people. Inner "
    f"folds choose the regularisation, and widen the ranges until {BEYOND_SHARE:.1%} of recordings fall outside. "
    "Brackets are 95% intervals from resampling people."
)
LIMITS = (
    "It learnt from seated people who followed an examiner, with one make of watch. It has not been checked at home, "
    "or with another sensor on a wrist.",
    "It abstains on movement that is unlike its tasks, but not on all that is like one. A single movement of the arm "
    "is often taken for cross_arms or drink, and any supported, still arm is rest.",
    "PADS has no gravity in its acceleration, so the model does not use the arm's posture.",
    "The features and traits were chosen on three quarters of the people that the shipped model learnt from, "
    "which flatters the figures a little.",
)


def answer(results: Results) -> str:
    model = results["estimate"]
    return (
        f"On {model['people']} people, left out of training a fifth at a time, the model told "
        f"{len(model['confusion'])} tasks apart from one wrist's 10 s recording with a balanced accuracy of "
        f"{_exact(model)} and an AUROC of {model['auroc']:.3f}. It abstained on {model['abstained_share']:.1%} of the "
        "recordings, which count as misses."
        + (" This was a quick run, with no search for the regularisation." if results["quick"] else "")
    )


def report(results: Results) -> str:
    return page.page(
        "Which task is this wrist doing?",
        answer(results),
        {
            "Beside the baselines": [page.table(_comparison(results)), page.paragraph(METHOD)],
            "What is taken for what": [page.table(_confusion(results))],
            "By sex, diagnosis and side": [page.table(_groups(results))],
            "Limits": [page.bullets(LIMITS)],
            "Data": [page.paragraph(_cohort(results)), page.folded(results["cohort"]["notes"], "What was left out")],
            "To repeat it": [page.paragraph(page.provenance(results))],
        },
    )


def card(results: Results, manifest: TaskManifest) -> str:
    use = (
        "Placement `wrist` or `hand`, with an accelerometer and a gyroscope, with or without gravity. It abstains "
        f"below {manifest.min_source_rate_hz:g} readings a second, and when more than "
        f"{manifest.max_bridged_share:.0%} of a window was lost."
    )
    sections = {
        "Figures": [
            answer(results),
            *map(page.markdown, (_comparison(results), _groups(results), _confusion(results))),
        ],
        "Method": [METHOD, page.provenance(results)],
        "Domain": [use],
        "Limits": [cards.bullets(LIMITS)],
        "Data and terms": [_cohort(results)],
    }
    return cards.card(manifest.name, "Recognises hand tasks in a stream that names no test.", sections)


def _exact(figures: Results, name: str = "balanced_accuracy") -> str:
    """Formats a figure and its interval to three places, since most are near 1."""
    if figures[name] is None:
        return "n/a"
    interval = figures.get(f"{name}_interval")
    return f"{figures[name]:.3f}" + (" ({:.3f}–{:.3f})".format(*interval) if interval else "")


def _comparison(results: Results) -> list[list[str]]:
    return [
        ["Predictor", "Balanced accuracy"],
        *([words, _exact(results["estimate"], name)] for name, words in COUNTINGS.items()),
        *([words, _exact(results["baselines"][name])] for name, words in COMPARATORS.items()),
    ]


def _groups(results: Results) -> list[list[str]]:
    groups = [(key, name, group) for key in GROUPS for name, group in results["estimate"][f"by_{key}"].items()]
    rows = [[f"{key.capitalize()}: {name}", str(group["people"]), _exact(group)] for key, name, group in groups]
    return [["Group", "People", "Balanced accuracy"], *rows]


def _confusion(results: Results) -> list[list[str]]:
    confusion = results["estimate"]["confusion"]
    rows = [
        [f"{number}. {task}", *map(str, counts.values()), f"{counts[task] / sum(counts.values()):.1%}"]
        for number, (task, counts) in enumerate(confusion.items(), 1)
    ]
    return [["Task asked for", *(f"Said {number + 1}" for number in range(len(rows))), "Abstained", "Right"], *rows]


def _cohort(results: Results) -> str:
    return f"{results['estimate']['recordings']:,} recordings of {results['estimate']['people']} people, from {CREDIT}"
