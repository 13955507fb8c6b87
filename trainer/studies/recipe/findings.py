"""What a study found, and the parts of it that every study has: baselines, sexes and the cohort."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression

from protocols.errors import KinegateError
from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.learn.held_out import HeldOut
from trainer.learn.learners import Learner
from trainer.learn.nested import Design, Validation, nested
from trainer.report.page import Html
from trainer.report.people import summary_text, traits

SEXES = {"female": 0, "male": 1}


@dataclass(frozen=True, eq=False)
class Findings:
    table: Table
    columns: list[str]
    design: Design
    validation: Validation
    results: dict[str, Any]
    """Becomes results.json."""
    sections: dict[str, Sequence[Html]] = field(default_factory=dict)
    """More of the report, by heading."""
    card: dict[str, str] = field(default_factory=dict)
    """More of the card, as Markdown by heading."""


def demographic_baselines(table: Table) -> dict[str, list[str]]:
    """Returns the columns of each demographic baseline that the cohort can give, and that does not hold the outcome."""
    known = {name for name in ("age", "sex") if name != table.outcome and name in table.about}
    known = {name for name in known if table.about[name].notna().any()}
    wanted = (["age", "sex"], ["age"]) if "age" in known else (["sex"],)
    return {"_and_".join(columns): columns for columns in wanted if known.issuperset(columns)}


def constant_baseline(like: HeldOut) -> HeldOut:
    """Predicts the whole cohort's largest class or mean, since a training fold's would be wrong by design."""
    y = like.by_case().y
    usual = np.bincount(y.astype(int), minlength=like.classes) / len(y) if like.classes else np.array([y.mean()])
    y_pred = np.full(like.y_pred.shape, float(usual.argmax() if like.classes else usual[0]))
    return replace(like, outputs=np.broadcast_to(usual, like.outputs.shape), y_pred=y_pred)


def baselines(table: Table, design: Design, like: HeldOut) -> dict[str, HeldOut]:
    found = {"majority" if like.classes else "mean": constant_baseline(like)}
    model = LogisticRegression(class_weight="balanced") if like.classes else LinearRegression()
    plain = replace(design, learners={"linear": Learner(model)}, tune_threshold=False)
    for name, columns in demographic_baselines(table).items():
        x = table.about[columns].to_numpy(float)
        with suppress(KinegateError):  # They are alike for everyone in a training fold, so they explain nothing.
            found[name] = nested(x, like.y, like.people, like.classes, plain, f"Baseline: {name}").best
    return found


def by_sex(table: Table, figures_of: Callable[[Mask], dict[str, Any] | None]) -> dict[str, Any]:
    """Returns the figures of the same predictions for each sex. No model is fitted to one sex."""
    if "sex" not in table.about or table.outcome == "sex":
        return {}
    members = {name: (table.about["sex"] == code).to_numpy() for name, code in SEXES.items()}
    return {name: found for name, rows in members.items() if rows.any() and (found := figures_of(rows))}


def cohort(table: Table, columns: Sequence[str]) -> dict[str, Any]:
    """Returns the `cohort` of results.json. A person counts once in each of their classes."""
    group = table.labels if table.classes else np.zeros(len(table.labels), int)
    first = ~table.about.assign(_group=group).duplicated(["person", "_group"]).to_numpy()
    groups = {name: group[first] == label for label, name in enumerate(table.classes or ["everyone"])}
    return {
        "people_by_class": {name: int(rows.sum()) for name, rows in groups.items()},
        "rows": len(group),
        "features": len(columns),
        "demographic_features": [name for name in columns if name.startswith("person.")],
        "traits": {
            column: {name: summary_text(values, rows) for name, rows in groups.items()}
            for column, values in traits(table.about[first], group[first]).items()
        },
        "notes": table.notes,
        "credit": table.credit,
    }
