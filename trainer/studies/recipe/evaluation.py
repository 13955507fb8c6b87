"""Scores another cohort with the gateway's own code."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.models.model import Model
from edge.models.prediction import Prediction, predict
from protocols.errors import KinegateError
from protocols.manifest import TrialDomain, TrialManifest
from protocols.samples import Floats
from trainer.cohorts.load import load_table
from trainer.cohorts.table import Table, with_differences
from trainer.learn.folds import Mask
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.summary import summarise
from trainer.learn.validation import Predictions
from trainer.studies.plan import Plan
from trainer.studies.recipe.findings import by_sex


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    manifest = model.trial_manifest
    return evaluate_table(model, _load(data, plan.outcome or manifest.outcome, manifest, jobs))


def evaluate_table(model: Model, table: Table, *, by_name: bool = False) -> dict[str, Any]:
    """Returns the figures of the people who got a score. `abstained` counts those who got none.

    For a model of two classes, the table's second class is its positive, and a person's rows of a class get one answer.
    With `by_name`, as for more classes, they are matched by name and every row counts.
    """
    manifest = model.trial_manifest
    people, y = table.about["person"].to_numpy(str), _y_true(table, manifest, by_name=by_name)
    foreign, known = _placement_mismatch(table, manifest.domain), ~np.isnan(y)
    features = with_differences(table).features
    rows = features.reindex(columns=list(manifest.features)).to_dict("records")
    refusals = (foreign or table.unscorable.get(index) for index in range(len(rows)))
    predictions = [
        Prediction(abstained=why) if why else predict(model, row) for row, why in zip(rows, refusals, strict=True)
    ]
    abstentions = [
        {"person": str(person), "reason": prediction.abstained}
        for person, prediction, counts in zip(people, predictions, known, strict=True)
        if prediction.abstained and counts
    ]
    scored = known & np.array([not prediction.abstained for prediction in predictions])
    outputs = np.array([_outputs(prediction, manifest) for prediction in predictions], float)

    def figures_of(members: Mask) -> dict[str, Any] | None:
        if not (own := members & scored).any():
            return None
        if manifest.threshold and not by_name:
            return summarise(Predictions.of(outputs[own, 1], manifest.threshold, y[own], people[own]))
        return figures(HeldOut.of(outputs[own], manifest.threshold, y[own], people[own]))

    nothing = {"people": 0} | dict.fromkeys(("balanced_accuracy", "auroc") if manifest.classes else ("r2",))
    notes = list(table.notes)
    if not known.all():
        notes.append(f"Left out, as neither {' nor '.join(manifest.classes)}: {', '.join(np.unique(people[~known]))}.")
    is_paired = manifest.positive and not by_name
    if manifest.positive and is_paired and table.classes[1].casefold() != manifest.positive.casefold():
        notes.append(f"The cohort has no class {manifest.positive}, so {table.classes[1]} is taken for it.")
    return {
        "model": manifest.name,
        "outcome": table.outcome,
        **({"positive": table.classes[1]} if is_paired else {"classes": manifest.classes}),
        "simulated": table.simulated,
        **(figures_of(known) or nothing),
        "by_sex": by_sex(table, figures_of),
        "abstained": len(set(people[known]) - set(people[scored])),
        "abstentions": abstentions,
        "notes": notes,
    }


def _outputs(prediction: Prediction, manifest: TrialManifest) -> list[float | None]:
    return [(prediction.probabilities or {}).get(name) for name in manifest.classes] or [prediction.value]


def _load(data: Path, outcome: str | None, manifest: TrialManifest, jobs: int) -> Table:
    domain = manifest.domain
    load = partial(load_table, data, outcome, jobs=jobs, for_training=False, only=domain.sensors, domain=domain)
    if not manifest.positive:
        return load(kind="classes" if manifest.classes else "number")
    try:
        return load(positive=manifest.positive)
    except KinegateError:  # Another clinic may spell its classes otherwise. Any other fault is raised again here.
        return load()


def _y_true(table: Table, manifest: TrialManifest, *, by_name: bool) -> Floats:
    """Returns each row's number, or its class as the model numbers them.

    NaN for a class that the model does not know.
    """
    if not manifest.classes:
        return np.asarray(table.labels, float)
    if by_name or not manifest.positive:
        numbers = {name.casefold(): float(label) for label, name in enumerate(manifest.classes)}
        return np.array([numbers.get(table.classes[label].casefold(), np.nan) for label in table.labels])
    # Where the cohort has the model's negative class, people of a third class are not counted with it.
    negative = table.about[table.outcome].astype(str).str.casefold().to_numpy() == manifest.classes[0].casefold()
    return np.where(negative | (table.labels == 1) | (not negative.any()), table.labels, np.nan)


def _placement_mismatch(table: Table, domain: TrialDomain) -> str | None:
    """Returns why the cohort's placement does not suit the model, or None if it does or is not known."""
    if table.placement is None or domain.placement in (None, table.placement):
        return None
    return f"it was trained at the {domain.placement}, not the {table.placement}"
