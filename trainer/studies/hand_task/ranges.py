"""What each task's movement is like, so that the gateway can abstain on any other."""

import numpy as np
from numpy.typing import NDArray

from edge.features.hand.recognition import feature_names
from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.folds import Mask

# A classifier is sure of itself far from its data. So the movement must also be within its task's range in these
# traits, which tremor changes little. Each is bounded below, above or both: only where other movement lies.
TRAITS = {
    "acc.slow_unexplained": (False, True),  # Above: the whole body moves, as in walking.
    "acc_per_gyr.1.6_hz": (False, True),  # Above: steps, or a longer lever than an arm.
    "acc.per_sweep": (True, True),  # Below: rolling on the spot. Above: shaking.
    "coupling.mean": (True, False),  # Below: noise, or a sensor that no limb moves.
    "gyr.slow_power": (True, True),  # Below: a table. Above: faster repetition.
    "gyr.repetition": (True, False),  # Below: no rhythm, where the task has one.
    "sweep.p50": (False, True),  # Above: too much movement for the task.
    "sweep.roundness": (True, False),  # Below: a hinge, as in pronation or tapping.
    "turn.furthest": (True, False),  # Below: too short a reach.
}
TAIL = 0.005  # Of a task's recordings, the share at each end of a trait that does not set its range.
BEYOND_SHARE = 0.012  # The ranges are widened until only this share of unseen people's recordings fall outside.

Tasks = NDArray[np.str_]
Ranges = dict[str, dict[str, tuple[float | None, float | None]]]


def fit_ranges(x: Floats, y: Tasks, y_pred: NDArray[np.intp], inner: list[Mask]) -> Ranges:
    """Fits each task's range of each trait.

    `y_pred` is each row's held-out prediction, as an index among the sorted tasks.
    """
    traits, tasks = x[:, list(map(feature_names().index, TRAITS))], np.unique(y)
    is_bounded = np.array(list(TRAITS.values())).T[:, np.newaxis]
    is_right = tasks[y_pred] == y  # The others include people who did not do as they were asked.
    beyond = np.empty(len(y))
    for left_out in inner:
        middle, reach = _spread(traits, y, is_right & ~left_out)
        reaches = (traits[left_out] - middle[y_pred[left_out]]) / reach[:, y_pred[left_out]]
        beyond[left_out] = (reaches * is_bounded).max(axis=(0, 2))
    middle, reach = _spread(traits, y, is_right)
    limits = (middle + reach * np.quantile(beyond, 1 - BEYOND_SHARE)).round(3)
    ends = np.where(is_bounded, limits, np.array(None))
    return {
        str(task): dict(zip(TRAITS, zip(*ends[:, number], strict=True), strict=True))
        for number, task in enumerate(tasks)
    }


def _spread(traits: Floats, y: Tasks, chosen: Mask) -> tuple[Floats, Floats]:
    """Returns the median of each task and trait, and the distances from it to the lower and upper tails."""
    examples = {task: traits[(y == task) & chosen] for task in np.unique(y)}
    if scarce := [task for task, rows in examples.items() if len(rows) < 2]:
        raise KinegateError(f"too few recordings of {', '.join(scarce)} were recognised to learn from; add people")
    middle, *tails = np.stack([np.quantile(rows, (0.5, TAIL, 1 - TAIL), axis=0) for rows in examples.values()], axis=1)
    return middle, np.array(tails) - middle
