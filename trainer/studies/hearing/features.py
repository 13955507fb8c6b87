"""What chapter 6 takes from an audiogram. Thresholds are in dB HL, and frequency is in octaves from 1 kHz."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from protocols.samples import Floats

PREFIX = "audiogram."
FEWEST_THRESHOLDS = 3  # Of an ear. Fewer have no shape, and it counts as untested.
BANDS_HZ = {"low": (0, 999), "mid": (1000, 3000), "high": (3001, 8000)}
RANGES_HZ = {"standard": (250, 8000), "extended": (8001, np.inf), "all": (0, np.inf)}
AVERAGE_HZ = (500, 1000, 2000, 4000)
NOTCH_HZ = (3000, 4000, 6000)
DB_PER_OCTAVE = 20  # On a standard audiogram, an octave is drawn as long as 20 dB.
HEARD_DB = 70  # A raised voice. A tone that must be louder is of no use for speech.
SEVERITIES_DB = (25, 40, 55, 70, 90)  # Where normal, mild, moderate, moderately severe and severe end.
SHAPE_DB = 20  # A smaller step between bands is flat.
ASYMMETRY_DB = 15  # At two frequencies or more.


def filled(levels_db: Floats, tested_hz: Sequence[int], wanted_hz: Sequence[int]) -> Floats:
    """Interpolates one ear of each person at the wanted frequencies, linearly in octaves and flat beyond the ends."""
    tested, wanted = np.log2(tested_hz), np.log2(wanted_hz)
    ears = np.full((len(levels_db), len(wanted)), np.nan)
    for ear, levels, known in zip(ears, levels_db, ~np.isnan(levels_db), strict=True):
        if known.sum() >= FEWEST_THRESHOLDS:
            ear[:] = np.interp(wanted, tested[known], levels[known])
    return ears


def audiogram_features(left_db: Floats, right_db: Floats, frequencies_hz: Sequence[int]) -> pd.DataFrame:
    """Returns each person's features. Each ear is (people, frequencies), as `filled` gives it."""
    hz, apart_db = np.array(frequencies_hz), left_db - right_db
    better_db, worse_db = np.fmin(left_db, right_db), np.fmax(left_db, right_db)
    # With both ears open, speech is understood by whichever hears each band better, be it the left or the right.
    ears = {"left": left_db, "right": right_db, "better": better_db, "worse": worse_db}
    curves = ears | {"mean": (better_db + worse_db) / 2, "difference": apart_db}
    found: dict[str, Floats] = {}
    for name, curve in curves.items():
        own = {f"{each}_hz": column for each, column in zip(hz, curve.T, strict=True)} | _profile(curve, hz)
        if name in ears:
            own |= _shape(curve, hz) | _notches(curve, hz)
        untested = np.isnan(curve[:, 0])
        found |= {f"{name}.{key}": np.where(untested, np.nan, value) for key, value in own.items()}
    is_asymmetric = np.sum(np.abs(apart_db) >= ASYMMETRY_DB, axis=1) >= 2
    found["difference.asymmetric"] = np.where(np.isnan(apart_db[:, 0]), np.nan, is_asymmetric)
    found["difference.size"] = np.abs(apart_db).mean(axis=1)
    return pd.DataFrame(found).add_prefix(PREFIX)


def _profile(curve: Floats, hz: Floats) -> dict[str, Floats]:
    found: dict[str, Floats] = {}
    for name, (low, high) in RANGES_HZ.items():
        if (within := (hz >= low) & (hz <= high)).sum() < 2 or (name != "all" and within.all()):
            continue
        octaves, part = np.log2(hz[within] / 1000), curve[:, within]
        slope = part @ (octaves - octaves.mean()) / (len(octaves) * octaves.var())
        spread = part.var(axis=1)
        found |= {
            f"{name}_slope": slope,
            f"{name}_intercept": part.mean(axis=1) - slope * octaves.mean(),
            f"{name}_r2": np.divide(slope**2 * octaves.var(), spread, out=np.ones(len(part)), where=spread > 1e-9),
            f"{name}_sum": part.sum(axis=1),
        }
    for name, (low, high) in BANDS_HZ.items():
        if (part := curve[:, (hz >= low) & (hz <= high)]).shape[1] > 1:
            found |= {f"{name}_{how}": getattr(part, how)(axis=1) for how in ("min", "mean", "max")}
    return found


def _shape(ear: Floats, hz: Floats) -> dict[str, Floats]:
    octaves, steps_db = np.diff(np.log2(hz)), np.diff(ear, axis=1)
    average_db = filled(ear, list(hz), AVERAGE_HZ).mean(axis=1)
    low, mid, high = (part.mean(axis=1) for part in np.array_split(ear, 3, axis=1))
    return {
        "length": np.hypot(DB_PER_OCTAVE * octaves, steps_db).sum(axis=1),
        "highest_heard_hz": np.max(hz * (ear <= HEARD_DB), axis=1),
        "inflection_hz": hz[1 + np.diff(steps_db / octaves, axis=1).round(6).argmax(axis=1)],
        "average": average_db,
        "severity": np.searchsorted(SEVERITIES_DB, average_db).astype(float),
        "sloping": 1.0 * (high - low >= SHAPE_DB),
        "rising": 1.0 * (low - high >= SHAPE_DB),
        "trough": 1.0 * (mid - np.maximum(low, high) >= SHAPE_DB),
        "peaked": 1.0 * (np.minimum(low, high) - mid >= SHAPE_DB),
    }


def _notches(ear: Floats, hz: Floats) -> dict[str, Floats]:
    """Returns the measures of a notch.

    That is a loss with recovery above it, so an audiogram that stops at 4 kHz has none.
    """
    found: dict[str, Floats] = {}
    if places := [place for place in range(1, len(hz) - 1) if hz[place] in NOTCH_HZ and hz[-1] > 4000]:
        drop, recovery = (ear[:, places] - ear[:, np.add(places, step)] for step in (-1, 1))
        found["notch"] = np.asarray(np.any((drop >= 15) & (recovery >= 10), axis=1), float)
    if hz[-1] >= 8000:
        k1, k2, k3, k4, k6, k8 = filled(ear, list(hz), (1000, 2000, *NOTCH_HZ, 8000)).T
        deepest = np.max([k3, k4, k6], axis=0)
        found["notch_index"] = np.mean([k2, k3, k4], axis=0) - np.mean([k1, k8], axis=0)
        found["notch_coles"] = 1.0 * np.any(
            [(each - np.minimum(k1, k2) >= 10) & (each - np.minimum(k6, k8) >= 10) for each in (k3, k4, k6)], axis=0
        )
        found["notch_wilson"] = 1.0 * (deepest - np.maximum(k2, k8) >= 10)
    return found
