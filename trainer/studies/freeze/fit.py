"""The freeze model, and the freeze index that it must beat. Both are fitted on the table they are given alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from threadpoolctl import threadpool_limits

from edge.features.gravity_axes import CHANNELS
from protocols.manifest import Domain
from protocols.samples import GRAVITY_MPS2, Floats
from trainer.learn.folds import Mask, folds_by_person
from trainer.learn.metrics import SEED, rates
from trainer.studies.freeze.table import Table

# Four cheap kernels. Nothing is taken from above 12 Hz alone, where sensors and their rates differ most.
_PER_CHANNEL = (
    *("posture_power", "stride_power", "step_power", "shuffle_power", "tremble_power", "fast_power"),
    *("freeze_index", "low_high_ratio", "sd", "skewness", "kurtosis", "mean_abs_deviation", "above_mean_share"),
    *("quietest_sd", "loudest_sd", "middle_sd", "mean_crossings_hz", "slope_changes_hz"),
)
FEATURES = tuple(f"{channel}.{name}" for channel in CHANNELS for name in _PER_CHANNEL)
DOMAIN = Domain(
    placement="lower_back",
    sensors=("accelerometer",),
    min_source_rate_hz=40.0,  # Twice the measuring filter's cutoff.
    max_bridged_share=0.2,
    # Wide enough for running and for a poor sensor. Any other unit, or no gravity, falls outside.
    mean_acceleration_mps2=(round(0.7 * GRAVITY_MPS2, 1), round(1.6 * GRAVITY_MPS2, 1)),
)
INNER_FOLDS = 3
THRESHOLDS = (
    0.25,
    0.3,
    0.35,
    0.4,
    0.45,
    0.5,
    0.55,
    0.6,
)  # Lower ones would join freezes across the steps between them.
INDEX_THRESHOLDS = tuple(np.geomspace(0.5, 16, 21))


@dataclass(frozen=True, slots=True)
class Fitted:
    classifier: Any
    threshold: float


def fit(table: Table, *, quick: bool) -> Fitted:
    """Fits the model, with the threshold that has the best F1 on inner folds of people."""
    probability = np.zeros(len(table.person))
    for left_out in folds_by_person(table.person, table.frozen, INNER_FOLDS):
        classifier = _boost(table, ~left_out, quick=quick)
        probability[left_out] = probabilities(classifier, table)[left_out]
    threshold = max(THRESHOLDS, key=lambda threshold: _f1(table, table.in_episodes(probability, threshold)))
    return Fitted(_boost(table, table.scored, quick=quick), threshold)


def probabilities(classifier: Any, table: Table) -> Floats:
    with threadpool_limits(1):
        return table.spread(classifier.predict_proba(table.features)[:, 1])


def freeze_index(table: Table) -> Floats:
    """Returns the vertical freeze index (Moore et al. 2008), with stillness left out as Bächlin et al. 2010 do."""
    return table.spread(np.nan_to_num(table.features[:, FEATURES.index("acc_v.freeze_index")]))


def fit_index_threshold(table: Table) -> float:
    index = freeze_index(table)
    return float(max(INDEX_THRESHOLDS, key=lambda threshold: _f1(table, index > threshold)))


def _boost(table: Table, rows: Mask, *, quick: bool) -> Any:
    # Shallow trees with large leaves: windows overlap and people are few, so deeper ones learn who is who.
    classifier = HistGradientBoostingClassifier(
        max_iter=40 if quick else 150,
        learning_rate=0.2 if quick else 0.06,
        max_depth=4,
        min_samples_leaf=100,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        random_state=SEED,
    )
    chosen = rows[table.scored]
    with threadpool_limits(1):  # The cores are for --jobs.
        return classifier.fit(table.features[chosen], (table.frozen > table.unfrozen)[table.scored][chosen])


def _f1(table: Table, y_pred: Mask) -> float:
    return float(rates(table.predictions(y_pred.astype(float), y_pred).tallies().sum(axis=1))["f1"])
