"""Every feature against scipy, numpy or its formula written out plainly, and some against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from scipy.spatial.distance import pdist

from edge.features.catalogue import OF_ONE_CHANNEL, OF_TWO_CHANNELS, feature_names, plan

PLAN = plan([f"x.{name}" for name in OF_ONE_CHANNEL], ["x"])
PAIR_PLAN = plan([f"x+y.{name}" for name in OF_TWO_CHANNELS], ["x", "y"])
TIME_S = np.arange(1000) / 100


def computed(x):
    return dict(zip(OF_ONE_CHANNEL, PLAN(np.array([[x]]))[0], strict=True))


def movement(seed, count):
    random = np.random.default_rng(seed)
    sway = np.sin(2 * np.pi * random.uniform(2, 6) * TIME_S[:count] + random.uniform(0, 6))
    return random.uniform(-3, 3) + random.uniform(1, 4) * sway + 0.3 * random.gamma(2, size=count)


def amplitude(x):
    n, size = len(x), np.abs(x)
    place = (np.arange(n) + 0.5) / n
    counts, edges = np.histogram(x, 10)
    return {
        "mean": x.mean(),
        "sd": stats.tstd(x),
        "variance": stats.tvar(x),
        "skewness": stats.skew(x),
        "kurtosis": stats.kurtosis(x),
        "mean_abs_deviation": np.abs(x - x.mean()).mean(),
        "above_mean_share": (x > x.mean()).mean(),
        "variation_coefficient": abs(stats.variation(x, ddof=1)),
        "min": x.min(),
        "max": x.max(),
        "range": np.ptp(x),
        "mean_abs": size.mean(),
        "rms": stats.pmean(size, 2),
        "cubic_mean": stats.pmean(size, 3),
        "fourth_moment": stats.moment(x, 4, center=0),
        "abs_integral": size.sum() / 100,
        "energy": x @ x / 100,
        "geometric_mean": stats.gmean(size),
        "harmonic_mean": stats.hmean(size),
        "mean_abs_stepped": (size * np.where((place >= 0.25) & (place <= 0.75), 1, 0.5)).mean(),
        "mean_abs_tapered": (size * np.interp(place, (0, 0.25, 0.75, 1), (0, 1, 1, 0))).mean(),
        "mean_abs_slope": size[n // 2 :].mean() - size[: n // 2].mean(),
        "lower_quartile": np.quantile(x, 0.25),
        "median": np.median(x),
        "upper_quartile": np.quantile(x, 0.75),
        "interquartile_range": stats.iqr(x),
        "median_abs_deviation": stats.median_abs_deviation(x),
        "mean_distance_from_median": np.abs(x - np.median(x)).mean(),
        "mode": edges[counts.argmax() :][:2].mean(),
        "entropy": stats.entropy(counts),
    }


def dynamics(x):
    n, x = len(x), x - x.mean()
    steps = np.diff(x)
    sums = signal.correlate(x, x)[n - 1 :][: n // 2 + 1]
    peaks = [lag for lag in signal.find_peaks(sums)[0] if sums[: lag + 1].min() < 0]
    lag = max(peaks, key=sums.__getitem__)
    fifths = x[: n // 5 * 5].reshape(5, -1).std(axis=1, ddof=1)
    return {
        "waveform_length": np.abs(steps).sum(),
        "mean_abs_rate": np.abs(steps).mean() * 100,
        "rms_rate": stats.pmean(np.abs(steps), 2) * 100,
        "max_fractal_length": np.log10(np.linalg.norm(steps)),
        "large_change_share": (np.abs(steps) > 0.2 * stats.tstd(x)).mean(),
        "mean_crossings_hz": np.count_nonzero(np.diff(np.sign(x))) * 100 / n,
        "slope_changes_hz": (len(signal.find_peaks(x)[0]) + len(signal.find_peaks(-x)[0])) * 100 / n,
        "quietest_sd": fifths.min(),
        "loudest_sd": fifths.max(),
        "middle_sd": fifths[2],
        "teager_energy": (x[1:-1] ** 2 - x[2:] * x[:-2]).mean(),
        **{f"autoregression_{k}": a for k, a in enumerate(linalg.solve_toeplitz(sums[:4], sums[1:5]), 1)},
        "regularity": sums[lag] / sums[0],
        "period_s": lag / 100,
    }


def complexity(x):
    n = len(x)
    lags = np.arange(1, 9)
    lengths = [np.mean([np.abs(np.diff(x[m::k])).mean() * (n - 1) / k**2 for m in range(k)]) for k in lags]
    sizes = [size for size in 2 ** np.arange(2, 12) if size <= n / 4]
    walk = np.cumsum(x - x.mean())
    fluctuations = [signal.detrend(walk[: n // size * size].reshape(-1, size)).std() for size in sizes]
    step = np.abs(np.diff(x))

    def sample_entropy(scale):
        triples = np.lib.stride_tricks.sliding_window_view(x[: n // scale * scale].reshape(-1, scale).mean(axis=1), 3)
        short, long = ((pdist(triples[:, :m], "chebyshev") < 0.2 * stats.tstd(x)).sum() for m in (2, 3))
        return np.log(short / long) if long else np.nan

    return {
        "higuchi_dimension": -np.polyfit(np.log(lags), np.log(lengths), 1)[0],
        "katz_dimension": np.log(step.sum() / step.mean()) / np.log(np.abs(x - x[0]).max() / step.mean()),
        "variation_dimension": 2 - np.log2(np.abs(x[2:] - x[:-2]).mean() / step.mean()),
        "fluctuation_exponent": np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0],
        "sample_entropy_scale_4": sample_entropy(4),
        "sample_entropy_scale_5": sample_entropy(5),
    }


def spectral(x):
    n = len(x)
    power = signal.periodogram(x, 100, "hann")[1] * 100 / n
    hz = np.arange(len(power)) * 100 / n
    passband, peak = power[hz < 20], power[1:].argmax() + 1
    mean_hz = np.average(hz, weights=power)
    variance = np.average((hz - mean_hz) ** 2, weights=power)
    harmonics = np.sqrt(power[peak::peak][:20])

    def band(low, high):
        return power[(hz >= low) & (hz < high)].sum()

    return {
        "posture_power": band(0, 0.5),
        "stride_power": band(0.5, 1.5),
        "step_power": band(1.5, 3),
        "shuffle_power": band(3, 5),
        "tremble_power": band(5, 8),
        "fast_power": band(8, 12),
        "impact_power": band(12, 20),
        "freeze_index": band(3, 8) / band(0.5, 3),
        "low_high_ratio": band(0, 3) / band(3, 20),
        "noise_share": band(16, 20) / band(0, 20),
        "total_power": power.sum(),
        **{f"spectral_moment_{k}": hz**k @ power for k in (1, 2, 3)},
        "mean_frequency_hz": mean_hz,
        "frequency_variance": variance,
        "bandwidth_hz": np.sqrt(variance),
        "spectral_deformation": np.sqrt(np.average(hz**2, weights=power)) / mean_hz,
        "median_frequency_hz": np.quantile(hz, 0.5, weights=power, method="inverted_cdf"),
        "roll_off_hz": np.quantile(hz, 0.95, weights=power, method="inverted_cdf"),
        "peak_frequency_hz": hz[peak],
        "peak_power": power[peak],
        "peak_share": power[np.abs(np.arange(len(hz)) - peak) * 200 <= n].sum() / power.sum(),
        "harmonic_ratio": harmonics[1::2].sum() / harmonics[::2].sum(),
        "spectral_entropy": stats.entropy(passband, base=len(passband)),
        "power_mean": passband.mean(),
        "power_sd": stats.tstd(passband),
        "power_skewness": stats.skew(passband),
        "power_kurtosis": stats.kurtosis(passband),
        "power_energy": (passband**2).mean(),
        "power_drop_db": 10 * np.log10(passband.max() / passband.min()),
    }


def largest(x):
    n = len(x)
    amplitudes = np.sqrt(2 * signal.periodogram(x, scaling="spectrum")[1][1:])
    amplitudes[-1] /= 1 if n % 2 else np.sqrt(2)
    lomb = signal.lombscargle(TIME_S[:n], x - x.mean(), 2 * np.pi * np.arange(1, 2 * n) * 25 / n)
    peaks = np.sqrt(4 * lomb[signal.find_peaks(lomb)[0]] / n)
    tops = {"dft": -np.sort(-amplitudes), "lomb_scargle": -np.sort(-peaks)}
    return {f"{kind}_{rank + 1}": top[rank] for kind, top in tops.items() for rank in range(10)}


def passband_amplitudes(x):
    power = signal.periodogram(x, scaling="spectrum")[1]
    return np.sqrt(2 * power[np.arange(len(power)) * 5 < len(x)][1:])


def amplitude_spectrum(x):
    a = passband_amplitudes(x)
    alike = "mean sd mean_abs_deviation min max range median interquartile_range median_abs_deviation skewness kurtosis"
    found = {
        f"dft_{name}": value for name, value in amplitude(a).items() if name in f"{alike} above_mean_share".split()
    }
    return found | {"dft_energy": a @ a, "dft_local_peak_share": len(signal.find_peaks(a)[0]) / len(a)}


@given(st.integers(0, 2**32), st.integers(30, 500))
def test_every_feature_of_three_axes_equals_its_definition(seed, count):
    axes, channels = np.array([movement(seed + axis, count) for axis in range(3)]), ("acc_ap", "acc_ml", "acc_v")
    names = [name for name in feature_names(channels) if name.count("+") == 2]
    centred = signal.detrend(axes, type="constant")
    size = np.linalg.norm(centred, axis=0)
    values = plan(names, channels)(axes[None])[0]
    assert dict(zip((name.split(".")[1] for name in names), values, strict=True)) == pytest.approx(
        {
            "signal_magnitude_area": np.abs(centred).sum() / count,
            "resultant_mean": size.mean(),
            "resultant_rms": stats.pmean(size, 2),
            "resultant_range": np.ptp(size),
            "dft_resultant_mean": np.linalg.norm([passband_amplitudes(axis) for axis in axes], axis=0).mean(),
        }
    )


@given(st.integers(0, 2**32), st.integers(150, 500))
def test_every_feature_equals_its_definition(seed, count):
    x = movement(seed, count)
    expected = amplitude(x) | dynamics(x) | complexity(x) | spectral(x) | largest(x) | amplitude_spectrum(x)
    expected = {name: float(value) for name, value in expected.items()}
    assert computed(x) == pytest.approx(expected, rel=1e-6, abs=1e-10, nan_ok=True)


@given(st.integers(0, 2**32), st.integers(30, 500))
def test_every_feature_of_a_pair_equals_its_definition(seed, count):
    x, y = movement(seed, count), movement(seed + 1, count)
    lagged = signal.correlate(stats.zscore(x), stats.zscore(y))[np.abs(signal.correlation_lags(count, count)) <= 25]
    joint = np.histogram2d(x, y, 10)[0]
    in_x, in_y = joint.sum(axis=1), joint.sum(axis=0)
    assert dict(zip(OF_TWO_CHANNELS, PAIR_PLAN(np.array([[x, y]]))[0], strict=True)) == pytest.approx(
        {
            "cross_correlation": np.abs(lagged).max() / count,
            "mutual_information": stats.entropy(in_x) + stats.entropy(in_y) - stats.entropy(joint.ravel()),
            "cross_entropy": stats.entropy(in_x) + stats.entropy(in_x, in_y + 1),
        }
    )


def test_a_sinusoid_gives_its_closed_forms():
    found = computed(3 * np.sin(2 * np.pi * 2 * TIME_S + 0.1))
    expected = {
        **dict.fromkeys(("dft_1", "lomb_scargle_1"), 3),
        **dict.fromkeys(("total_power", "step_power"), 4.5),
        **dict.fromkeys(("peak_frequency_hz", "mean_frequency_hz", "median_frequency_hz"), 2),
        "teager_energy": (3 * np.sin(2 * np.pi * 2 / 100)) ** 2,
        "kurtosis": -1.5,
        "period_s": 0.5,
        "peak_share": 1,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("integrate", "dimension", "exponent"), [(np.asarray, 2, 0.5), (np.cumsum, 1.5, 1.5)])
def test_white_and_brown_noise_have_their_known_roughness(integrate, dimension, exponent):
    found = computed(integrate(np.random.default_rng(0).normal(size=8000)))
    assert found["higuchi_dimension"] == pytest.approx(dimension, abs=0.05)
    assert found["variation_dimension"] == pytest.approx(dimension, abs=0.05)
    assert found["fluctuation_exponent"] == pytest.approx(exponent, abs=0.1)
