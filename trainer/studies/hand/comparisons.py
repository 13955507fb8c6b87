"""The paper's tables: one question, put to each model, each combination of sensors, and magnitudes or axes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from trainer.cohorts.table import Table
from trainer.report import page
from trainer.report.page import Html
from trainer.studies.hand.models import learners
from trainer.studies.recipe import Design, Run, words

FOLDS, REPEATS = 4, 5
SENSORS = ("acc", "gyr", "mag")
GATEWAYS_SENSORS = ("acc", "gyr")
VIEWS = {"magnitudes": ("norm",), "axes": ("x", "y", "z")}
MODELS = {"forest": "Forest", "svm": "SVM"}


def columns(table: Table, sensors: Iterable[str], view: str = "magnitudes") -> list[str]:
    """Returns the columns of these sensors and this view that vary, and do not merely repeat a mean."""
    channels = {f"{sensor}_{axis}" for sensor in sensors for axis in VIEWS[view]}
    features = table.features[[name for name in table.features if name.split(".")[-2] in channels]]
    varying = features.loc[:, features.max() > features.min()]
    return [name for name in varying if not _repeats_the_mean(table, name)]


def _repeats_the_mean(table: Table, name: str) -> bool:
    mean = name.replace(".max.", ".mean.").replace(".min.", ".mean.")
    return mean != name and table.features[name].equals(table.features[mean])


def design(study: Run, table: Table, forests: int, **more: Any) -> Design:
    return study.design(learners(forests, is_number=not table.classes), folds=FOLDS, repeats=REPEATS, **more)


def compare(study: Run, table: Table, title: str, *, each_sensor: bool = True) -> dict[str, Any]:
    """Compares the models, sensors and views on the same folds.

    Models are tuned only if a study file asks for more forests.
    """
    present = tuple(sensor for sensor in SENSORS if columns(table, [sensor]))
    is_full = study.plan.ablations and not study.quick
    sets = [each for size in range(len(present), 0, -1) for each in combinations(present, size)]
    if not (is_full and each_sensor):  # The paper's two usual kinds of sensor: with a magnetometer, and without.
        sets = [each for each in sets if each in (present, tuple(name for name in present if name != "mag"))]
    both = design(study, table, 1 if study.quick else study.plan.forests or 1)
    alone = {name: replace(both, learners={name: learner}) for name, learner in both.learners.items()}
    rows = [
        {"features": view, "sensors": "+".join(sensors)}
        | {
            name: study.estimate(table, made, columns(table, sensors, view), f"{title}: {name}, {view}")
            for name, made in alone.items()
        }
        for view in (VIEWS if is_full else ["magnitudes"])
        for sensors in sets
    ]
    return {"classes": table.classes, "rows": rows}


def shown(comparison: Mapping[str, Any]) -> Html:
    keys = ("balanced_accuracy", "auroc") if comparison["classes"] else ("r2", "mae")
    rows = [
        [title, row["features"], row["sensors"], *(page.figure(row[model], key) for key in keys)]
        for model, title in MODELS.items()
        for row in comparison["rows"]
    ]
    return page.table([["Model", "Features", "Sensors", *(words.FIGURES[key] for key in keys)], *rows])
