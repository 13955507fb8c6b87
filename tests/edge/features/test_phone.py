from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal, stats
from scipy.spatial.transform import Rotation

from edge.features import phone
from edge.pipeline.pipeline import Pipeline
from protocols.samples import Readings, Stream
from trainer.cohorts import pocket_tug

TIME_S = np.arange(500) / 100
seeds = st.integers(0, 2**32 - 1)


def noise(seed, *shape):
    x = np.random.default_rng(seed).normal(size=(*shape, 500))
    return x - x.mean(axis=-1, keepdims=True)


def of_vectors(acc, wanted=phone.NAMES):
    return phone.phone_features(
        {"acc": acc}, lambda a, b: dict(zip(phone.AXES["acc"], acc[a:b].T, strict=True)), wanted
    )


def bouncing(seconds, amplitude=2.0):
    return np.outer(9.81 + amplitude * np.sin(4 * np.pi * np.arange(round(100 * seconds)) / 100 - 1), [0, 0, 1])


def trial(readings, wanted=phone.NAMES, **stream):
    attempts = []
    feed = Pipeline(Stream("phone", "pocket", test="tug", **stream), [], on_trial=attempts.append, wanted=wanted)
    events = feed.push(readings) + feed.close()
    return attempts[0].trial, events


@pytest.fixture(scope="module")
def pockets(public_set):
    people = sorted((public_set("pocket-tug") / "DATA").glob("s*/"))
    return [next(pocket_tug.read_recording(min(folder.glob("*_sp.csv")))) for folder in people if folder.is_dir()]


@given(seeds)
def test_steps_are_scipys_peaks(seed):
    x = 3 * phone.smoothed(noise(seed))
    assert phone.step_peaks(x).tolist() == signal.find_peaks(x, x.std(), distance=35)[0].tolist()


@given(seeds)
def test_spectral_features_match_scipy(seed):
    x, rest = noise(seed, 2)
    hz, hann = signal.periodogram(x, 100, "hann", detrend=False)
    plain, welch = signal.periodogram(x, 100)[1], signal.welch(x, 100, nperseg=200, detrend=False)[1]
    centroid, band, dct = np.average(hz, weights=hann**2), (hz >= 0.5) & (hz <= 3), fft.dct(x) ** 2
    two_sided = np.abs(fft.rfft(x)) ** 2
    assert phone.spectral_features(x, rest / 10) == pytest.approx(
        {
            "average_power": hann.sum() * 0.2 / 50,
            "peak_ratio_welch": welch.max() / welch.mean(),
            "peak_ratio_fft": two_sided.max() / two_sided.mean(),
            "peak_ratio_dct": dct.max() / dct.mean(),
            "signal_to_noise_db": 20 + 10 * np.log10(x.var() / rest.var()),
            "band_energy": plain[band].sum() * 0.2,
            "peak_frequency_hz": hz[1 + hann[1:].argmax()],
            "peak_power": hann[1:].max() * 0.2,
            "spectral_centroid_hz": centroid,
            "bandwidth_hz2": np.average((hz - centroid) ** 2, weights=hann**2),
        }
    )
    assert phone.windowed_energy(x) == pytest.approx(hann[band].sum() * 0.2)


@given(seeds)
def test_shape_and_correlations_match_scipy(seed):
    x, y, z = noise(seed, 3)
    found = phone.shape_features(x, 0.1)
    counts = np.bincount(np.round(x * 10).astype(int) + 100)
    expected = x.std(ddof=1), stats.skew(x), stats.kurtosis(x), x.std(), stats.entropy(counts, base=2)
    assert [found[name] for name in phone.SHAPE_NAMES[:5]] == pytest.approx(expected)
    assert phone.correlations.run(x, y, z) == pytest.approx(np.abs(np.corrcoef([x, y, z])[2, :2]))


def test_wavelet_features_of_haars_own_signals():
    slow, fast = np.resize([1.0, 1, -1, -1], 500), np.resize([1.0, -1], 500)
    assert phone.shape_features(slow + 2 * fast, 0.1)["wavelet_bandwidth"] == pytest.approx(1 / 5)
    assert phone.shape_features(slow, 0.1)["wavelet_entropy_rate"] == pytest.approx(1.5)  # Half zeros, the rest ±√2.


def test_sway_ellipses_hold_95_percent():
    covariance = np.array([[9.0, 2, 1], [2, 4, -1], [1, -1, 2]])
    points = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, 50_000)
    for area, plane in zip(phone.sway_areas.run(*points.T.copy()), ([0, 1], [0, 2], [1, 2]), strict=True):
        own = covariance[np.ix_(plane, plane)]
        distances = np.sum(points[:, plane] @ np.linalg.inv(own) * points[:, plane], axis=1)
        assert np.mean(distances < area / np.pi / np.sqrt(np.linalg.det(own))) == pytest.approx(0.95, abs=0.004)


def test_a_limp_has_the_harmonic_ratio_and_step_times_that_it_was_given():
    x = 0.5 * np.cos(2 * np.pi * TIME_S) + 2 * np.cos(4 * np.pi * TIME_S)
    assert phone.by_step.named(x, np.arange(0, 500, 50))["harmonic_ratio"] == pytest.approx(0.25)
    assert phone.timing.run(np.array([0, 40, 100, 140, 200]), 500) == pytest.approx((5, 60, 0.5, 0.2, 2.058, 4.116))


def test_windows_are_averaged_and_the_ends_are_left_over():
    acc = np.vstack([bouncing(1, 9.0), bouncing(5, 1.0), bouncing(5, 3.0), bouncing(1, 9.0)])
    found, gain = of_vectors(acc), np.sin(0.1 * np.pi) / 5 / np.sin(0.02 * np.pi)  # Of the moving average, at 2 Hz.
    assert found["phone_acc.cadence_spm"] == 120
    assert found["phone_acc.min_max_difference"] == pytest.approx(4 * gain, rel=0.002)
    assert found["phone_acc.band_energy"] == pytest.approx(2.5 * gain**2, rel=0.01)
    assert np.isnan(found["phone_gyr.sd"])


def test_a_short_or_flat_signal_has_no_false_values():
    assert np.isnan(list(of_vectors(bouncing(4.99)).values())).all()
    flat = of_vectors(bouncing(5, 0.0))
    assert flat["phone_acc.steps"] == flat["phone_acc.sd"] == flat["phone_acc.entropy_rate"] == 0
    assert np.isnan([flat[f"phone_acc.{name}"] for name in ("step_time_s", "skewness", "peak_frequency_hz")]).all()


def test_they_are_computed_only_when_wanted_and_do_not_depend_on_the_mounting(pockets):
    readings, one = pockets[0], "phone_gyr.sway_area_level"
    catalogue = trial(readings, (), with_features=True)[0].features
    assert catalogue.keys().isdisjoint(phone.NAMES)
    found = trial(readings)[0].features
    assert tuple(found) == phone.NAMES
    assert trial(readings, [one], with_features=True)[0].features == catalogue | {one: found[one]}
    turn = Rotation.from_rotvec([1, -2, 0.5]).as_matrix()
    turned = Readings(readings.time_s, (readings.values.reshape(-1, 2, 3) @ turn).reshape(-1, 6))
    assert trial(turned)[0].features == pytest.approx(found, rel=0.01, abs=0.002)


def test_real_pockets_give_about_the_gateways_cadence(pockets):
    trials = [each for each, _ in map(trial, pockets) if each.features and each.measures["cadence_spm"]]
    shares = [60 / each.features["phone_acc.step_time_s"] / each.measures["cadence_spm"] for each in trials]
    assert len(shares) >= 12
    assert 0.75 < np.median(shares) < 1.05  # A TUG's windows hold its turns, in which steps are weak and slow.


def test_real_pockets_tell_walking_from_sitting(public_set):
    """Nobody sits for 5 s in one recording, so a person's seated and walking readings are joined."""
    for folder in sorted((public_set("pocket-tug") / "DATA").glob("s*/"))[:6]:
        acc = defaultdict(list)
        for path in sorted(folder.glob("*_sp.csv")):
            cells = np.loadtxt(path, str, delimiter=",", skiprows=1)
            for phase in ("SEATED", "WALKING"):
                acc[phase].append(cells[cells[:, 7] == phase, :3].astype(float))
        seated, walking = (of_vectors(np.vstack(acc[phase])) for phase in ("SEATED", "WALKING"))
        for name in ("steps", "sd", "entropy_rate", "band_energy"):
            assert walking[f"phone_acc.{name}"] > 1.5 * seated[f"phone_acc.{name}"]
