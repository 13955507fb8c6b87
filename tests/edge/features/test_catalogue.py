import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal
from scipy.spatial.transform import Rotation

from edge.features import views
from edge.features.catalogue import OF_ONE_CHANNEL, OF_THREE_AXES, OF_TWO_CHANNELS, feature_names, measure, plan
from edge.features.gravity_axes import CHANNELS, window_axes
from protocols import KinegateError

NOISE = np.random.default_rng(0).gamma(2, size=(3, 400))


def test_the_manual_defines_every_feature_once_with_a_unit():
    manual = (Path(__file__).parents[3] / "docs/reference/features.md").read_text("utf-8")
    rows = re.findall(r"^\| (`.+?) \| .+ \| .+ \|$", manual, re.MULTILINE)
    documented = []
    for stem, first, last, name in re.findall(r"`(\w+_)(\d+)` to `\w+_(\d+)`|`(\w+)`", " ".join(rows)):
        documented += [name] if name else [f"{stem}{k}" for k in range(int(first), int(last) + 1)]
    assert sorted(documented) == sorted([*OF_ONE_CHANNEL, *OF_TWO_CHANNELS, *OF_THREE_AXES])


def test_a_segment_is_filtered_and_then_measured_by_name():
    found = measure({"acc_v": NOISE[0], "gyr_yaw": NOISE[1]})
    filtered = signal.sosfiltfilt(signal.butter(4, 20, fs=100, output="sos"), NOISE[1])
    assert found["gyr_yaw.max"] == pytest.approx(filtered.max())
    assert len(found) == 2 * len(OF_ONE_CHANNEL) + len(OF_TWO_CHANNELS)
    assert np.isfinite(list(found.values())).all()


@given(st.lists(st.sampled_from(feature_names("abc")), min_size=1, max_size=20))
def test_any_selection_gives_the_same_values_as_the_whole(names):
    whole = dict(zip(feature_names("abc"), plan(feature_names("abc"), "abc")(NOISE[None])[0], strict=True))
    assert plan(names, "abc")(NOISE[None])[0].tolist() == [whole[name] for name in names]


def test_a_window_has_the_same_values_alone_and_among_others():
    windows = np.random.default_rng(1).gamma(2, size=(7, 3, 400))
    windows[2, 1, 100], windows[4, 0] = np.nan, 1.0
    whole = plan(feature_names(CHANNELS), CHANNELS)
    alone = np.vstack([whole(window[None]) for window in windows])
    np.testing.assert_array_equal(whole(windows).astype(np.float32), alone.astype(np.float32))  # As a model has them.
    assert np.isnan(alone[2]).tolist() == ["acc_major" in name for name in feature_names(CHANNELS)]


def test_a_plan_takes_one_spectrum_for_each_channel_that_needs_it(monkeypatch):
    transforms, rfft = [], np.fft.rfft
    monkeypatch.setattr(views.np.fft, "rfft", lambda x: transforms.append(x) or rfft(x))
    plan(["a.freeze_index", "a.peak_power", "b.rms"], "abc")(NOISE[None])
    assert [each.size for each in transforms] == [400]


@pytest.mark.parametrize("name", ["a.nonsense", "z.rms", "rms", "a+b.rms", "a.cross_entropy", "a+b+c.cross_entropy"])
def test_an_unknown_feature_is_refused_by_name(name):
    with pytest.raises(KinegateError, match=re.escape(name)):
        plan([name], "abc")


@pytest.mark.parametrize("level", [0.0, 9.81])
def test_a_flat_signal_has_a_level_but_no_shape(level):
    found = measure({"x": np.full(300, level), "y": NOISE[0, :300]})
    assert (found["x.mean"], found["x.sd"], found["x.total_power"]) == pytest.approx((level, 0, 0))
    shapes = ("skewness", "peak_frequency_hz", "median_frequency_hz", "freeze_index", "higuchi_dimension", "regularity")
    assert np.isnan([found[f"x.{name}"] for name in shapes] + [found["x+y.cross_correlation"]]).all()


@pytest.mark.parametrize("count", [0, 1, 15])
def test_a_signal_that_is_too_short_has_no_features(count):
    assert np.isnan(list(measure({"x": NOISE[0, :count], "y": NOISE[1, :count]}).values())).all()


def test_an_absent_sensor_spoils_only_its_own_features():
    found = measure({"acc": NOISE[0], "gyr": np.full(400, np.nan)})
    assert all(np.isnan(value) == ("gyr" in name) for name, value in found.items())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(arrays(float, st.tuples(st.just(2), st.integers(0, 70))))
def test_no_signal_raises_or_gives_infinity(signals):
    assert not np.isinf(plan(feature_names("xy"), "xy")(signals[None])).any()


def test_a_histogram_keeps_a_value_whose_place_overflows():
    spike = np.eye(1, 16)[0]
    shared = plan([name for name in feature_names("xy") if "mutual_information" in name], "xy")
    entropy = -(np.log(1 / 16) + 15 * np.log(15 / 16)) / 16
    assert shared(np.array([[1e308 * spike, spike]]))[0] == pytest.approx([entropy])


def axes_of(acc):
    return window_axes(acc, [0])


def test_gravity_axes_are_up_and_the_principal_horizontal_directions():
    acc = NOISE.T * (3, 1, 1) + (0, 0, 9.81)
    vertical, major, minor = axes_of(acc)[0]
    acc = signal.sosfiltfilt(signal.butter(4, 20, fs=100, output="sos"), acc, axis=0)
    up = acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0))
    assert vertical == pytest.approx(acc @ up)
    assert np.linalg.norm((major, minor), axis=1) == pytest.approx(np.linalg.svd(acc - np.outer(acc @ up, up))[1][:2])


@given(st.integers(0, 2**32))
def test_no_feature_along_gravity_axes_depends_on_the_mounting(seed):
    whole = plan(feature_names(CHANNELS), CHANNELS)
    acc = NOISE.T * (3, 1, 1) + (0, 0, 9.81)
    turned = Rotation.random(random_state=seed % 2**32).apply(acc)
    # A horizontal channel's mean is zero but for rounding, and this one feature divides by it.
    kept = [not name.endswith("or.variation_coefficient") for name in feature_names(CHANNELS)]
    expected = whole(axes_of(acc))[0, kept]
    assert whole(axes_of(turned))[0, kept] == pytest.approx(expected, rel=1e-6, abs=1e-9)
