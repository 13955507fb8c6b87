"""The feature catalogue, per value, beside tsfel and pycatch22 on four-second windows of real acceleration.

A feature is in common if it has the same value in both, up to a scale, and this checks that it has. The peers'
spectral and fractal features are left out: they weigh by amplitude, or use no taper or many more scales.
"""

import json
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.peers import ONE_THREAD, PYTHON
from benchmarks.rows import NotMeasured, Row, faster
from benchmarks.speed.pipeline import best_rounds, timed
from edge.features.catalogue import OF_ONE_CHANNEL, plan
from edge.features.gravity_axes import WINDOW
from edge.signal.butterworth import zero_phase
from protocols.samples import ACC, RATE_HZ

TIMER = Path(__file__).parents[1] / "peers" / "feature_timer.py"
MAX_WINDOWS = 600
MIN_TIMES = {"tsfel": 50, "pycatch22": 1}
BESSEL = WINDOW / (WINDOW - 1)

# Our feature, the peer's function, and the factor between their units.
IN_COMMON = {
    "tsfel": (
        ("mean", "calc_mean", 1),
        ("min", "calc_min", 1),
        ("max", "calc_max", 1),
        ("range", "pk_pk_distance", 1),
        ("median", "calc_median", 1),
        ("mode", "hist_mode", 1),
        ("interquartile_range", "interq_range", 1),
        ("median_abs_deviation", "median_abs_deviation", 1),
        ("mean_abs_deviation", "mean_abs_deviation", 1),
        ("sd", "calc_std", BESSEL**0.5),
        ("variance", "calc_var", BESSEL),
        ("skewness", "skewness", 1),
        ("kurtosis", "kurtosis", 1),
        ("rms", "rms", 1),
        ("energy", "abs_energy", 1 / RATE_HZ),
        ("waveform_length", "sum_abs_diff", 1),
        ("mean_abs_rate", "mean_abs_diff", RATE_HZ),
    ),
    "pycatch22": (("mean", "DN_mean", 1), ("sd", "DN_Spread_std", 1), ("mode", "DN_HistogramMode_10", 1)),
}
MIN_AGREEING = 0.95  # Of windows. Where two bins tie for the mode, each has a rule of its own.


def measure(readings):
    windows = _windows(readings)
    for peer, common in IN_COMMON.items():
        yield from _in_common(peer, common, windows)
    at_once, _ = _ours(list(OF_ONE_CHANNEL), windows)
    with _peer("pycatch22", ["catch22_all"], windows) as (run, values):
        ours_s, peer_s = best_rounds(timed(at_once), run)
    counts = len(OF_ONE_CHANNEL), len(values[0][0]["values"])
    work = f"All {counts[0]} features of a channel, per value"
    ours_s, peer_s = ours_s / len(windows) / counts[0], peer_s / len(windows) / counts[1]
    yield faster(work, ours_s, f"pycatch22's {counts[1]}", peer_s)


def _windows(readings):
    """Returns windows of each filtered axis of acceleration, as rows."""
    signals = zero_phase(readings.values[: len(readings.values) // WINDOW * WINDOW, ACC]).T
    windows = signals.reshape(-1, WINDOW)
    windows = windows[windows.std(axis=1) > 1e-6]
    if not len(windows):
        raise NotMeasured("the recording has no four seconds of acceleration")
    return np.ascontiguousarray(windows[:: -(-len(windows) // MAX_WINDOWS)])


def _ours(names, windows):
    """Returns two functions that compute the features: all windows at once as for a file, and singly as when live."""
    compute, stack = plan([f"x.{name}" for name in names], ["x"]), windows[:, np.newaxis]
    compute(stack[:1])
    return lambda: compute(stack), lambda: [compute(window) for window in stack[:, np.newaxis]]


def _in_common(peer, common, windows):
    names, functions, factors = zip(*common, strict=True)
    at_once, singly = _ours(names, windows)
    with _peer(peer, functions, windows) as (run, values):
        costs_s = np.array(best_rounds(timed(at_once), timed(singly), run)) / (len(windows) * len(names))
    theirs = np.array(values, float) * factors
    if peer == "pycatch22":  # Its mode is of the z-scored signal, with bins moved by a millionth of their width.
        theirs[:, 2] = theirs[:, 0] + theirs[:, 1] * theirs[:, 2]
    agreeing = np.isclose(at_once(), theirs, rtol=1e-6, atol=1e-6 * windows.std(axis=1, keepdims=True)).mean(axis=0)
    work = f"{len(names)} features in common with {peer}"
    yield faster(f"{work}, per value", costs_s[0], peer, costs_s[2], MIN_TIMES[peer])
    yield faster("The same, one window a call", costs_s[1], peer, costs_s[2], MIN_TIMES[peer])
    worst = "" if agreeing.min() == 1 else f" for {names[agreeing.argmin()]}, the worst"
    figure, met = f"{agreeing.min():.1%}{worst}", bool(agreeing.min() >= MIN_AGREEING)
    yield Row("Windows in which their values agree", figure, met, limit=f"≥ {MIN_AGREEING:.0%}")


@contextmanager
def _peer(peer, functions, windows):
    """Gives a function that runs the peer and returns its CPU seconds, and the values of a first run."""
    if not PYTHON.exists():
        raise NotMeasured(f"{peer} is not installed: run make peers")
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, windows)
        command = [PYTHON, "-I", "-Wignore", TIMER, file.name, peer, *functions]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, env=os.environ | ONE_THREAD, **pipes) as timer:

            def ask():
                os.write(timer.stdin.fileno(), b"\n")
                if not (answer := timer.stdout.readline()):
                    raise NotMeasured(f"{peer} failed, as told above: run make peers")
                return json.loads(answer)

            yield lambda: ask()[0], ask()[1]
