"""Each model against the baseline and against the others, person by person."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from protocols.samples import Floats
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.nested import Design
from trainer.learn.scaling import Indices
from trainer.learn.significance import holm, paired_t, ranking
from trainer.studies.recipe.findings import constant_baseline


def compare(models: Mapping[str, HeldOut], design: Design) -> dict[str, Any]:
    like = next(iter(models.values()))
    baseline, headline = ("majority", "balanced_accuracy") if like.classes else ("mean", "r2")
    everyone = {baseline: constant_baseline(like), **models}
    scores = {name: person_scores(each) for name, each in everyone.items()}
    ranked = ranking(np.column_stack(list(scores.values())))
    rows = {}
    for (name, each), rank in zip(everyone.items(), ranked.mean_ranks, strict=True):
        published = published_scores(each)
        rows[name] = figures(each, resamples=design.resamples, seed=design.seed) | {
            "per_person_mean": round(float(published.mean()), 3),
            "per_person_sd": round(float(published.std()), 3),
            "mean_rank": round(float(rank), 3),
        }
    tests = {name: paired_t(scores[name], scores[baseline]) for name in models}
    for (name, test), p in zip(tests.items(), holm(np.array([test.p for test in tests.values()])), strict=True):
        rows[name]["paired_t"] = test._asdict() | {"holm_p": float(p)}
    return {
        "baseline": baseline,
        "best": max(models, key=lambda name: rows[name][headline]),
        "models": rows,
        "friedman": {"chi_squared": ranked.chi_squared, "p": ranked.p},
        "nemenyi": {
            "critical_difference": ranked.critical_difference,
            "p": {
                one: dict(zip(rows, p.round(4).tolist(), strict=True))
                for one, p in zip(rows, ranked.pairwise_p, strict=True)
            },
        },
    }


def person_scores(held_out: HeldOut) -> Floats:
    """Returns a score for each person, whose mean is the balanced accuracy, or minus the mean squared error."""
    y = held_out.y
    if held_out.classes:
        _, label, sizes = np.unique(y, return_inverse=True, return_counts=True)
        parts = np.mean(held_out.y_pred == y, axis=0) / (sizes[label] * len(sizes))
    else:
        parts = -np.mean((held_out.y_pred - y) ** 2, axis=0) / len(y)
    sums = np.bincount(held_out.people, parts)
    return np.asarray(sums * len(sums), float)


def published_scores(held_out: HeldOut) -> Floats:
    """Returns the paper's score for each person: balanced accuracy over their own classes, or mean absolute error."""
    y, people = held_out.y, held_out.people
    if not held_out.classes:
        return _means(people, np.abs(held_out.y_pred - y).mean(axis=0))
    cases, case = np.unique(np.column_stack((people, y)), axis=0, return_inverse=True)
    return _means(cases[:, 0].astype(int), _means(case, np.mean(held_out.y_pred == y, axis=0)))


def _means(group: Indices, values: Floats) -> Floats:
    return np.asarray(np.bincount(group, values) / np.bincount(group))
