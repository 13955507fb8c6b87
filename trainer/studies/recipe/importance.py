"""Permutation importance, for results.json and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from protocols.samples import Floats
from trainer.learn.permutation import SHUFFLES, permutation_losses
from trainer.progress import working
from trainer.report import page, plots
from trainer.studies.recipe import words
from trainer.studies.recipe.findings import Findings
from trainer.studies.recipe.report import MOST_SHOWN

LEAST_REACH = 0.02  # Of the plot's axis, so that noise is drawn as the sliver that it is.


def add_importance(findings: Findings, groups: Mapping[str, Sequence[str]] = {}, *, shuffles: int = SHUFFLES) -> None:
    """Adds permutation importance to the findings, for each column alone and for each of `groups` shuffled together."""
    x, place = findings.table.features[findings.columns].to_numpy(float), {n: i for i, n in enumerate(findings.columns)}
    used = sorted({int(column) for _, trained in findings.validation.folds for column in trained.columns})
    asked = {
        "features": {findings.columns[column]: [column] for column in used},
        "groups": {name: [place[each] for each in columns if each in place] for name, columns in groups.items()},
    }
    figure = "balanced_accuracy" if findings.table.classes else "r2"
    with working("Importance"):
        found = {
            kind: _ranked(
                permutation_losses(findings.validation, x, sets, shuffles=shuffles, seed=findings.design.seed)
            )
            for kind, sets in asked.items()
        }
    findings.results["importance"] = {"figure": figure, "shuffles": shuffles, **found}
    pieces = findings.sections["What the model leans on"] = [
        page.paragraph(
            f"The {words.figure_name(figure)} lost on people left out when values are swapped for other people's, "
            f"as the mean of {shuffles} shuffles. Features that say the same thing share their importance, so a "
            "small loss does not show that one is useless."
        )
    ]
    measure = f"{words.FIGURES[figure]} lost"
    for kind, ranked in found.items():
        if top := dict(list(ranked.items())[:MOST_SHOWN]):
            rows = [
                [
                    name,
                    f"{each['lost']:z.3f}",
                    "{:z.3f} to {:z.3f}".format(*each["quartiles"]),
                    f"{each['relative']:.0f}",
                ]
                for name, each in top.items()
            ]
            lost = {name: each["lost"] for name, each in top.items()}
            pieces += [
                page.pictures(plots.ranking(lost, measure, LEAST_REACH, plots.WIDE_IN)),
                page.table([[kind.capitalize(), measure, "Quartiles of the shuffles", "Largest as 100"], *rows]),
            ]


def _ranked(losses: Mapping[str, Floats]) -> dict[str, dict[str, Any]]:
    means = {name: float(each.mean()) for name, each in losses.items()}
    most = max(means.values(), default=0)
    return {
        name: {
            "lost": round(means[name], 4),
            "quartiles": np.quantile(losses[name], [0.25, 0.75]).round(4).tolist(),
            "relative": round(100 * means[name] / most, 1) if most > 0 else 0.0,
        }
        for name in sorted(means, key=lambda name: -means[name])
    }
