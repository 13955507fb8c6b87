"""What the task model sees of a window. No feature changes if the sensor is turned, or moved to the other wrist."""

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from edge.features.hand.cross_spectra import BANDS_HZ, TREMBLING, VOLUNTARY, Spectra, lever, limb_axes, spectra
from edge.signal.bands import band
from edge.signal.hand_motion import hand_motion
from protocols.samples import ACC, BLOCK_COLUMNS, GYR, RATE_HZ, Floats, samples_in

WINDOW = samples_in(9.76)  # The length of a PADS recording.
ACC_BAND_HZ = (0.7, 15.0)  # What is slower depends on how a device takes gravity out.
SWEEP = samples_in(0.5)  # A mean over this long keeps voluntary movement, and cancels tremor.
MAX_LAG, MIN_BEAT = samples_in(5.0), samples_in(0.3)  # The slowest and quickest repetition of an arm or a foot.
MOVING_DPS = (5, 20)  # Drifting, and moving on purpose.
PERCENTILES = (10, 25, 50, 75, 90, 99)
PARTS = 5  # Enough to show whether a movement came early, late or throughout.
FLOOR = 1e-3  # Below any sensor's noise, in m/s², °/s or °. It keeps logarithms and ratios finite.

_LIMB = ("along", "across", "through")
_CHANNELS = [f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in _LIMB]
_PAIRS = list(combinations(range(6), 2))


def window_features(rows: Floats) -> Floats:
    """One value for each of `feature_names()`, from several seconds of rows that have both sensors."""
    per_band, whole = _measure(rows)
    return np.concatenate([*per_band.values(), list(whole.values())])


@cache
def feature_names() -> tuple[str, ...]:
    per_band, whole = _measure(np.zeros((WINDOW, BLOCK_COLUMNS)))
    return (*(f"{name}.{band_hz:.1f}_hz" for name in per_band for band_hz in BANDS_HZ), *whole)


def _measure(rows: Floats) -> tuple[dict[str, Floats], dict[str, float]]:
    motion = hand_motion(rows)
    if motion.acc_mps2 is None or motion.gyr_dps is None:
        raise ValueError("recognition needs both sensors")
    per_band, axes = _spectral(spectra(np.hstack((motion.acc_mps2, motion.gyr_dps))))
    return per_band, _pooled(per_band) | _course(band(motion.acc_mps2, *ACC_BAND_HZ), motion.gyr_dps @ axes.T)


def _spectral(found: Spectra) -> tuple[dict[str, Floats], Floats]:
    """A value in each band for each name; and the limb's axes."""
    power = np.einsum("bii->bi", found.cross).real.reshape(-1, 2, 3).sum(axis=2)
    scale = np.sqrt(power).repeat(3, axis=1)
    shares = found.cross / (scale[:, :, None] * scale[:, None])
    coupling = shares[:, ACC, GYR]
    values = {
        "acc_per_gyr": np.log(power[:, 0] / power[:, 1]),
        "coupling.in_phase": np.square(coupling.real).sum(axis=(1, 2)),
        "coupling.out_of_phase": np.square(coupling.imag).sum(axis=(1, 2)),
        "coupling.lever": np.linalg.norm(lever(coupling.real), axis=1),
    }
    shapes = {"acc": shares[:, ACC, ACC].real, "gyr": shares[:, GYR, GYR].real}
    values["coupling.same_axes"] = (shapes["acc"] * shapes["gyr"]).sum(axis=(1, 2))
    for column, (sensor, shape) in enumerate(shapes.items()):
        levels = found.frames[..., column]
        usual = np.median(levels, axis=0)
        values[f"{sensor}.power"] = np.log(power[:, column])
        values[f"{sensor}.unevenness"] = levels.std(axis=0)
        values[f"{sensor}.loudest"] = levels.max(axis=0) - usual
        values[f"{sensor}.quietest"] = usual - levels.min(axis=0)
        values[f"{sensor}.least_axis"], values[f"{sensor}.middle_axis"], _ = _log(np.linalg.eigvalsh(shape)).T
        for other, other_shape in shapes.items():
            values[f"{sensor}.like_{other}_tremble"] = (shape * other_shape[TREMBLING].mean(axis=0)).sum(axis=(1, 2))

    axes = limb_axes(shares.real)
    both = np.kron(np.eye(2), axes)
    in_limb = both @ shares @ both.T
    own = np.einsum("bii->ib", in_limb).real + FLOOR
    values |= {f"{channel}.share": np.log(share) for channel, share in zip(_CHANNELS, own, strict=True)}
    for i, j in _PAIRS:
        values[f"{_CHANNELS[i]}.coherence_{_CHANNELS[j]}"] = np.abs(in_limb[:, i, j]) / np.sqrt(own[i] * own[j])
    return values, axes


def _pooled(per_band: dict[str, Floats]) -> dict[str, float]:
    """Acceleration that no rotation explains means that the whole body moves, as in walking."""
    coupling = per_band["coupling.in_phase"] + per_band["coupling.out_of_phase"]
    acc, gyr = (np.exp(per_band[f"{sensor}.power"][VOLUNTARY]) for sensor in ("acc", "gyr"))
    return {
        "coupling.mean": coupling.mean(),
        "acc.slow_power": np.log(acc.sum()),
        "gyr.slow_power": np.log(gyr.sum()),
        "acc.slow_unexplained": np.log(acc @ np.maximum(1 - coupling[VOLUNTARY], FLOOR)),
    }


def _course(acc_mps2: Floats, gyr_dps: Floats) -> dict[str, float]:
    """How the movement unfolds. `gyr_dps` is in the limb's axes."""
    turned_deg = np.cumsum(gyr_dps, axis=0) / RATE_HZ
    sweep_dps = (turned_deg[SWEEP:] - turned_deg[:-SWEEP]) * RATE_HZ / SWEEP
    values: dict[str, float] = {}
    sizes = {"acc": acc_mps2, "gyr": gyr_dps, "sweep": sweep_dps}
    sizes = {name: np.linalg.norm(vectors, axis=1) for name, vectors in sizes.items()}
    for name, size in sizes.items():
        values |= zip((f"{name}.p{each}" for each in PERCENTILES), _log(np.percentile(size, PERCENTILES)), strict=True)
        for number, part in enumerate(np.array_split(size, PARTS), 1):
            values[f"{name}.part_{number}"] = np.log((part.mean() + FLOOR) / (size.mean() + FLOOR))
    away_deg = np.linalg.norm(turned_deg, axis=1) + FLOOR
    values |= {
        "sweep.mean": np.log(sizes["sweep"].mean() + FLOOR),
        "acc.per_sweep": values["acc.p50"] - values["sweep.p50"],
        "turn.furthest": np.log(away_deg.max()),
        "turn.net": np.log(away_deg[-1]),
        "turn.kept": away_deg[-1] / away_deg.max(),
        "turn.directness": away_deg.max() / (sizes["gyr"].sum() / RATE_HZ + FLOOR),
    }
    values |= {f"sweep.over_{limit}_dps": float(np.mean(sizes["sweep"] > limit)) for limit in MOVING_DPS}
    values |= zip((f"turn.range_{axis}" for axis in _LIMB), _log(np.ptp(turned_deg, axis=0)), strict=True)
    values |= zip((f"sweep.sd_{axis}" for axis in _LIMB), _log(sweep_dps.std(axis=0)), strict=True)
    principal = _log(np.linalg.eigvalsh(np.cov(sweep_dps.T)))
    values |= zip(("sweep.least_axis", "sweep.middle_axis", "sweep.main_axis"), principal, strict=True)
    values["sweep.roundness"] = principal[1] - principal[2]
    return values | _rhythm("acc", acc_mps2) | _rhythm("gyr", gyr_dps)


def _rhythm(sensor: str, vectors: Floats) -> dict[str, float]:
    lines = np.fft.rfft(vectors.T, 1 << (len(vectors) + MAX_LAG).bit_length())
    likeness = np.fft.irfft((lines.real**2 + lines.imag**2).sum(axis=0))[:MAX_LAG]
    likeness /= likeness[0] + FLOOR
    reverses = int(np.argmax(likeness < 0))
    beat = max(reverses, MIN_BEAT)
    return {
        f"{sensor}.reversal": likeness.min(),
        f"{sensor}.reversal_lag": np.log1p(reverses),
        f"{sensor}.repetition": likeness[beat:].max(),
        f"{sensor}.repetition_lag": np.log(beat + likeness[beat:].argmax()),
    }


def _log(values: ArrayLike) -> Floats:
    return np.asarray(np.log(np.add(values, FLOOR)))
