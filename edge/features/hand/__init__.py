"""Features of one hand's movement in one task, named `<channel>.<feature>`. docs/reference/features.md defines them."""

from collections.abc import Collection

import numpy as np

from edge.features.hand import movement, spectrogram
from edge.features.hand.paper import Motion, paper_feature_names, paper_features
from protocols.samples import samples_in

MIN_SAMPLES = samples_in(3.0)  # A few frames of the spectrogram.
# Per √Hz, in m/s² and °/s: about what a cheap sensor has. It is added to every power, so that a quieter sensor's
# own floor does not show.
NOISE_DENSITY = {"acc": 0.002, "gyr": 0.01}

_FAMILIES = ((spectrogram.NAMES, spectrogram.spectrogram_features), (movement.NAMES, movement.movement_features))


def mounting_free_names(sensor: str) -> list[str]:
    """List the features of `acc` or `gyr` that are the same however the sensor is turned, and on either hand."""
    return [f"{sensor}.{name}" for names, _ in _FAMILIES for name in names]


def hand_feature_names() -> list[str]:
    return [*mounting_free_names("acc"), *mounting_free_names("gyr"), *paper_feature_names()]


def hand_features(motion: Motion, wanted: Collection[str] | None = None) -> dict[str, float]:
    """Return every feature of one task's motion by name, or only those `wanted`. An undefined one is NaN."""
    found: dict[str, float] = {}
    for sensor, vectors in (("acc", motion.acc_mps2), ("gyr", motion.gyr_dps)):
        for features, measure in _FAMILIES:
            names = [f"{sensor}.{feature}" for feature in features]
            if wanted is None or any(name in wanted for name in names):
                values = np.full(len(names), np.nan)
                if vectors is not None and len(vectors) >= MIN_SAMPLES:
                    values = measure(vectors, NOISE_DENSITY[sensor])
                found |= zip(names, np.where(np.isfinite(values), values, np.nan).tolist(), strict=True)
    return {name: value for name, value in found.items() if wanted is None or name in wanted} | paper_features(
        motion, wanted
    )
