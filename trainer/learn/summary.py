"""The figures of a diagnosis, with 95% BCa intervals (Efron, 1987) from resampling people. The unknowable is None."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from protocols.samples import Floats
from trainer.learn.metrics import RESAMPLES, SEED, plain, rates, weighted_auroc
from trainer.learn.validation import Predictions

TAILS = (0.025, 0.975)
BATCH = 500  # Resamples held in memory at once.
CALIBRATION_BINS = 5  # A cohort of a hundred leaves about twenty in each.


def summarise(predictions: Predictions, *, resamples: int = RESAMPLES, seed: int = SEED) -> dict[str, Any]:
    """Returns each figure, with its interval under `<figure>_interval`, and the counts and calibration curve."""
    cases = predictions.by_case()
    y, y_pred = cases.y, cases.votes[0]
    names, person = np.unique(cases.people, return_inverse=True)
    figures: dict[str, Any] = {"people": len(names), "cases": len(y)}
    figures |= with_intervals(lambda weight: _weighted(cases, weight[:, person]), len(names), resamples, seed)
    outcomes = {"true_positives": y & y_pred, "false_negatives": y & ~y_pred}
    outcomes |= {"false_positives": ~y & y_pred, "true_negatives": ~y & ~y_pred}
    figures["confusion"] = {name: int(rows.sum()) for name, rows in outcomes.items()}
    figures["calibration"] = _calibration(cases)
    return figures


def with_intervals(
    weighted: Callable[[Floats], dict[str, Floats]], people: int, resamples: int, seed: int
) -> dict[str, Any]:
    """Returns figures with bootstrap intervals. `weighted` computes them for each row of weights by person."""

    def over(batches: Iterable[Any]) -> dict[str, Floats]:
        parts = [weighted(batch.astype(float)) for batch in batches]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    random = np.random.default_rng(seed)
    sizes = np.diff([*range(0, resamples, BATCH), resamples])
    drawn = over(random.multinomial(people, np.full(people, 1 / people), size) for size in sizes)
    left_out = over(1 - np.eye(min(BATCH, people - i), people, i) for i in range(0, people, BATCH))
    figures: dict[str, Any] = {}
    for name, (value,) in over([np.ones((1, people))]).items():
        figures[name] = plain(value)
        figures[f"{name}_interval"] = bca_interval(value, drawn[name], left_out[name])
    return figures


def bca_interval(value: float, drawn: Floats, left_out: Floats) -> list[float] | None:
    """Returns the BCa interval from a figure's bootstrap and leave-one-out values, ignoring any that are not finite."""
    drawn, left_out = drawn[np.isfinite(drawn)], left_out[np.isfinite(left_out)]
    if not np.isfinite(value) or len(left_out) < 2 or not len(drawn):
        return None
    tied = np.isclose(drawn, value, rtol=0, atol=1e-12)
    below = np.mean(np.where(tied, 0.5, drawn < value))
    bias = ndtri(np.clip(below, 0.5 / len(drawn), 1 - 0.5 / len(drawn)))
    influence = left_out.mean() - left_out
    spread = np.sum(influence**2)
    acceleration = np.sum(influence**3) / (6 * spread**1.5) if spread > 1e-24 else 0.0
    shifted = bias + ndtri(TAILS)
    return [round(float(end), 3) for end in np.quantile(drawn, ndtr(bias + shifted / (1 - acceleration * shifted)))]


def _weighted(cases: Predictions, weight: Floats) -> dict[str, Floats]:
    y, y_pred, probability = cases.y, cases.votes[0], cases.probabilities[0]
    tallies = np.array([weight @ rows for rows in (y & y_pred, y & ~y_pred, ~y & y_pred, ~y & ~y_pred)])
    with np.errstate(invalid="ignore"):
        return {
            "accuracy": (tallies[0] + tallies[3]) / weight.sum(axis=1),
            "auroc": weighted_auroc(probability, y, np.arange(len(y)), weight),
            **rates(tallies),
            "brier": weight @ (probability - y) ** 2 / weight.sum(axis=1),
        }


def _calibration(cases: Predictions) -> list[dict[str, Any]]:
    """Returns the mean probability, share of positives and count for each band of probability that has cases."""
    probability = cases.probabilities[0]
    band = np.minimum(probability * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    return [
        {
            "predicted": plain(probability[rows].mean()),
            "observed": plain(cases.y[rows].mean()),
            "cases": int(rows.sum()),
        }
        for rows in (band == number for number in np.unique(band))
    ]
