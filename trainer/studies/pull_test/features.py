"""The paper's tables 4.3 to 4.5, as columns of the gateway's features."""

import re

from edge.features import amplitude_spectrum, resultant
from edge.models.trial_features import MEAN, MEASURES, PERSON, WHOLE, FeatureName, describe
from protocols.clinical import HAND_TESTS
from protocols.errors import KinegateError
from trainer.cohorts.table import Table
from trainer.studies.pull_test.grades import PULL_TEST

OF_BOTH = {
    *("sd", "min", "max", "median", "range", "median_abs_deviation", "interquartile_range", "skewness", "kurtosis"),
    *("mean_distance_from_median", "above_mean_share", "slope_changes_hz", "energy"),
    *(name for kernel in (*amplitude_spectrum.KERNELS, *resultant.KERNELS) for name in kernel.names),
}
OF_SEGMENT = {
    "walk": OF_BOTH | {"peak_frequency_hz", "mean_frequency_hz", "tremble_power"},
    "stance": OF_BOTH | {"mean_abs", "rms"},
}
_MEASURE = re.compile(
    r"(step|stride|stance|swing|double_support)_time(_variability|_asymmetry)?_s|\w+_band_power_m2ps4"
    r"|circle_area_m2ps4|sway_(jerk_rate|mean_distance|rms|range|area|power|f50|f95|centroid|mean_frequency)_[^_]+"
)
_STANDING = re.compile(r"stand_eyes|standing|^stand(?!_to)[._]|sway")  # A user's own column may say so too.


def feature_sets(table: Table) -> dict[str, list[str]]:
    """Returns the columns for walking, standing and both, as far as the cohort has them.

    The last set has every column.
    """
    if table.placement is None:  # Whoever made a feature table has chosen already.
        names = [name for name in table.features if not name.startswith(f"{PERSON}.") and name not in PULL_TEST]
    else:
        sensor = "acc_" if "accelerometer" in table.sensors else "gyr_"
        parts = {name: describe(name) for name in table.features.dropna(axis=1, how="all")}
        divided = {part.test for part in parts.values() if _kind(part) in OF_SEGMENT}
        names = [name for name, part in parts.items() if _is_in_paper(part, sensor, part.test in divided)]
    if not names:
        raise KinegateError("this study needs features of walking or standing; give a walk, a TUG or a standing test")
    standing = [name for name in names if _STANDING.search(name)]
    walking = [name for name in names if not _STANDING.search(name)]
    if walking and standing:
        return {"walking": walking, "standing": standing, "combined": names}
    return {"standing" if standing else "walking" if table.placement else "all": names}


def _is_in_paper(name: FeatureName, sensor: str, is_divided: bool) -> bool:
    """Returns whether the paper uses this feature. If no turn divides a TUG, the whole of it serves as the walk."""
    if name.trial != MEAN or name.test in HAND_TESTS:
        return False
    if name.segment == MEASURES:
        return bool(_MEASURE.fullmatch(name.feature))
    kind = "walk" if name.segment == WHOLE and not is_divided else _kind(name)
    return str(name.channel).startswith(sensor) and name.feature in OF_SEGMENT.get(kind, ())


def _kind(name: FeatureName) -> str:
    return str(name.segment).split("_")[0]
