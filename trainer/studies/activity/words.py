"""The activity study's answer, report and card."""

from collections.abc import Mapping
from typing import Any

from protocols.manifest import MOVEMENTS
from trainer.report import cards, page, plots
from trainer.studies.activity.fit import DOMAIN, FEATURES
from trainer.studies.activity.table import CREDITS

Results = Mapping[str, Any]

PURPOSE = (
    "Tells, for each 2 s of a trunk accelerometer's stream, whether the wearer is idle, walking, on stairs, running, "
    "cycling or at other exercise. Posture, and whether the sensor is worn, come from rules and not from this model."
)
METHOD = (
    f"Gradient-boosted trees take {len(FEATURES)} features of a 4 s window, along gravity and the two level axes of "
    "most and least movement, so the mounting does not matter. A window with hardly any movement is idle without them. "
    "Viterbi's search then makes cycling and exercise slow to begin and to end. The patients' cohorts say only that "
    "people were on foot, so their windows are model-labelled as idle or walking. Figures count windows, as the search "
    "first names them, and count stairs as walking. No set gives ages, so there is no baseline of age and sex."
)
LIMITS = (
    "Few people cycle or row in these cohorts, and rowing and indoor cycling were seen only from the chest. Without "
    "that cohort, the model knows no other exercise.",
    "About half of the time on stairs is taken for level walking.",
    "No cohort has a car, a bus, a wheelchair or a night's sleep.",
    "It never saw a pocket. There, the gateway uses only its idle, walking, stairs and running.",
    "The features and the search's costs were chosen on these cohorts, which flatters the figures a little.",
)


def answer(results: Results) -> str:
    estimate, majority = results["estimate"], results["baselines"]["majority"]
    text = (
        f"On {estimate['people']} people left out, balanced accuracy is {page.figure(estimate, 'balanced_accuracy')}, "
        f"where naming the commonest movement gives {page.figure(majority, 'balanced_accuracy')}."
    )
    scored = {name: each for name, each in results["cohort_left_out"].items() if each["balanced_accuracy"] is not None}
    if not scored:
        return text
    worst = min(scored, key=lambda name: scored[name]["balanced_accuracy"])
    lowest = page.figure(scored[worst], "balanced_accuracy")
    return f"With a whole cohort left out, balanced accuracy falls as low as {lowest}, on {worst}. {text}"


def report(results: Results) -> str:
    confusion = plots.confusion(results["estimate"]["confusion"], MOVEMENTS)
    sections = {
        "By cohort": [page.table(_by_cohort(results))],
        "Windows of people left out": [page.pictures(confusion)],
        "Method": [page.paragraph(METHOD), page.paragraph(page.provenance(results))],
        "Limits": [page.bullets(LIMITS)],
        "Data and terms": [page.bullets(_credits(results))],
    }
    return page.page("Activity", answer(results), sections)


def card(results: Results) -> str:
    low, high = DOMAIN.mean_acceleration_mps2
    domain = (
        f"Accelerometer only. Activity is `unknown` below {DOMAIN.min_source_rate_hz:g} readings a second, and when "
        f"the mean acceleration is outside {low:g}–{high:g} m/s²."
    )
    sections = {
        "Figures": [answer(results), page.markdown(_by_cohort(results))],
        "Method": [METHOD, page.provenance(results)],
        "Domain": [domain],
        "Limits": [cards.bullets(LIMITS)],
        "Data and terms": [
            "Keep these credits with the model. Each licence was read from a copy, not from its publisher.",
            cards.bullets(map(page.literal, _credits(results))) + "\n",
        ],
    }
    return cards.card("activity", PURPOSE, sections).rstrip() + "\n"


def held_out_card(name: str) -> str:
    purpose = (
        f"Fitted without the people of {page.literal(name)}, whom people.json lists, to score the gateway on them."
    )
    return cards.card("activity", purpose, {})


def _by_cohort(results: Results) -> list[list[str]]:
    rows = [["Cohort", "People", "Figure", "People left out", "Cohort left out"]]
    for name, figures in results["people_left_out"].items():
        is_patients = figures["balanced_accuracy"] is None
        key = "patients_taken_for_exercise" if is_patients else "balanced_accuracy"
        without = results["cohort_left_out"].get(name)
        label = "Share taken for running, cycling or exercise" if is_patients else "Balanced accuracy"
        rows.append(
            [
                name,
                str(figures["people"]),
                label,
                page.figure(figures, key),
                page.figure(without, key) if without else "n/a",
            ]
        )
    return rows


def _credits(results: Results) -> list[str]:
    return [f"{name}: {CREDITS.get(name, 'the terms of whoever recorded it')}." for name in results["people_left_out"]]
