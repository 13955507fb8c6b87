"""The size, pace and rhythm of voluntary movement, and how the shaking rides on it. All from lengths of vectors."""

import numpy as np

from edge.signal.butterworth import MEASURING_CUTOFF_HZ, zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

VOLUNTARY_BELOW_HZ = 3.0
LONGEST_CYCLE = samples_in(5.0)  # A 10 s task holds two of them.

NAMES = (
    *("slow_p10", "slow_p50", "slow_p90", "slow_p98", "slow_mean", "slow_variation", "slow_duty", "slow_excursion"),
    *("slow_pace", "slow_briskness", "slow_second_axis", "slow_third_axis"),
    *("cycle_regularity", "cycle_length", "stroke_length", "shake_burstiness", "shake_coupling"),
)


def movement_features(vectors: Floats, noise_density: float) -> Floats:
    """Return the features in `NAMES` of (n, 3) vectors. Sizes and ratios are log10; undefined ones are not finite."""
    slow = zero_phase(vectors, VOLUNTARY_BELOW_HZ)
    noise_power = 3 * noise_density**2 * VOLUNTARY_BELOW_HZ
    size = np.sqrt(_squares(slow) + noise_power)
    change = _squares(np.diff(slow, axis=0)) * RATE_HZ**2
    shake = _squares(zero_phase(vectors) - slow) + 3 * noise_density**2 * (MEASURING_CUTOFF_HZ - VOLUNTARY_BELOW_HZ)
    third, second, first = np.linalg.eigvalsh(slow.T @ slow / len(slow)) + noise_power / 3
    mean, mean_square = size.mean(), np.mean(size**2)
    excursion = np.linalg.norm(np.cumsum(slow, axis=0).std(axis=0)) / RATE_HZ
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array(
            [
                *np.log10([*np.percentile(size, (10, 50, 90, 98)), mean, size.std() / mean]),
                mean**2 / mean_square,
                *np.log10([excursion, np.sqrt(change).mean() / mean, np.sqrt(change.mean() / mean_square)]),
                *np.log10([second / first, third / first]),
                *_rhythm(slow),
                np.log10(np.mean(shake**2) / shake.mean() ** 2),
                np.corrcoef(np.log(shake), np.log(size))[0, 1],
            ]
        )


def _squares(vectors: Floats) -> Floats:
    squares: Floats = np.einsum("ni,ni->n", vectors, vectors)
    return squares


def _rhythm(slow: Floats) -> tuple[float, float, float]:
    """Return the highest peak of the autocorrelation summed over the axes, its lag, and the lag of the first zero."""
    points = 1 << (len(slow) + LONGEST_CYCLE).bit_length()
    power = np.square(np.abs(np.fft.rfft(slow - slow.mean(axis=0), points, axis=0))).sum(axis=1)
    sums = np.fft.irfft(power)[: min(LONGEST_CYCLE, len(slow))]
    if not sums[0] > 0:
        return np.nan, np.nan, np.nan
    zero = int(np.argmax(sums < 0)) or len(sums) - 1
    cycle = zero + sums[zero:].argmax()
    return sums[cycle] / sums[0], np.log10(cycle / RATE_HZ), np.log10(zero / RATE_HZ)
