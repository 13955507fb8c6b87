"""Gets models and kernels ready before the first sample. As a program, it compiles the kernels into numba's cache."""

import logging
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from edge.features import catalogue, phone
from edge.features.gravity_axes import WINDOW
from edge.models.aggregator import aggregators_for
from edge.models.model import Model, load_model
from edge.models.needs import CHANNEL_SETS
from edge.pipeline.compiling import (
    ChildCompiler,
    NotCached,
    before_compiling,
    compiling_quickly,
    from_cache_only,
    naming_each_kernel,
)
from edge.pipeline.pipeline import Pipeline
from firmware_bridge import simulator
from protocols.clinical import HAND_TESTS
from protocols.samples import GRAVITY_MPS2, ON_ARM, ON_BODY, RATE_HZ, Placement, Readings, Stream

DURATION_S = 12.0  # Long enough to be measured.
SWAY_MPS2 = 0.05
STEP_HZ, STEP_MPS2 = 2.0, 2.0

log = logging.getLogger(__name__)


class WarmUp:
    """Loads `models` by name, and the cached kernels that they and these placements need. It compiles nothing yet.

    Raises `KinegateError` for a model that cannot be loaded, or whose features a gateway cannot measure.
    """

    def __init__(
        self, model_names: Sequence[str], placements: Collection[Placement], *, with_features: bool = False
    ) -> None:
        self.models = [load_model(name) for name in model_names]
        aggregators_for(self.models)  # Which checks their features.
        self._run_kernels = partial(_run_every_kernel, self.models, placements, with_features=with_features)
        self._compiler = ChildCompiler(__name__, [str(with_features), ",".join(placements), *model_names])
        self.is_done = False
        """Whether every kernel is loaded. If not, call `finish` before the first sample."""
        with suppress(NotCached), from_cache_only():
            self._run_kernels()
            self.is_done = True

    def finish(self, on_progress: Callable[[str], object]) -> None:
        """Compile the missing kernels in a child process, and load them. `on_progress` is given a phrase for each."""
        if self.is_done:
            return
        log.info("compiling for this computer, which is done once for each kind of work and can take minutes on a Pi")
        self._compiler.run(on_progress)
        with suppress(NotCached), before_compiling(self._stop_if_cancelled):  # If the child failed, this compiles.
            self._run_kernels()
            self.is_done = True

    def cancel(self) -> None:
        """Make `finish` return soon, on whichever thread it runs, and leave no child."""
        self._compiler.cancel()

    def _stop_if_cancelled(self, kernel: str) -> None:
        if self._compiler.is_cancelled:
            raise NotCached(kernel)


def prepare(
    model_names: Sequence[str],
    *,
    with_features: bool = False,
    placements: Collection[Placement] = ON_BODY,
    on_progress: Callable[[str], object] = log.debug,
) -> list[Model]:
    """Do a whole `WarmUp`, waiting for any compiling, and return its models."""
    warm_up = WarmUp(model_names, placements, with_features=with_features)
    warm_up.finish(on_progress)
    return warm_up.models


def _run_every_kernel(models: Sequence[Model], placements: Collection[str], *, with_features: bool) -> None:
    """Play simulated movement through every detector that these placements and models use."""
    models = [
        model
        for model in models
        if model.manifest.task != "freeze" or model.freeze_manifest.domain.placement in placements
    ]
    if "pocket" in placements:  # This finds no TUG, so the lower back's movements are played for a pocket too.
        _play(Stream("warm-up", "pocket", simulated=True), models, _joined(list(simulator.readings(0.0))))
    if any(placement in ON_ARM for placement in placements):
        _warm_up_hand(models, with_features=with_features)
    if any(placement not in ON_ARM for placement in placements):
        _warm_up_mobility(models, with_features=with_features)


def _wanted_features(models: Sequence[Model], *, of_hand: bool) -> set[str]:
    wanted = [each for aggregator in aggregators_for(models) for each in aggregator.features.items()]
    return {name for (test, _), names in wanted if (test in HAND_TESTS) == of_hand for name in names}


def _joined(packets: Sequence[Readings]) -> Readings:
    return Readings(np.concatenate([each.time_s for each in packets]), np.vstack([each.values for each in packets]))


def _play(stream: Stream, models: Sequence[Model], readings: Readings) -> None:
    pipeline = Pipeline(stream, models)
    pipeline.push(readings)
    pipeline.close()


def _quiet_standing() -> Readings:
    time_s = np.arange(0, DURATION_S, 1 / RATE_HZ)
    values = SWAY_MPS2 * np.sin(time_s[:, None] + np.arange(6))
    values[:, 2] += GRAVITY_MPS2
    return Readings(time_s, values)


def _steady_walking() -> Readings:
    time_s = np.arange(0, DURATION_S, 1 / RATE_HZ)
    values = np.zeros((len(time_s), 6))
    values[:, :3] = STEP_MPS2 * np.sin(2 * np.pi * time_s[:, None] * (STEP_HZ, STEP_HZ / 2, STEP_HZ) + (1.5, 1.5, 0))
    values[:, 2] += GRAVITY_MPS2
    return Readings(time_s, values)


def _warm_up_hand(models: Sequence[Model], *, with_features: bool) -> None:
    """Recognition, a held task and a repeated one each have kernels of their own."""
    packets = list(simulator.readings(0.0, pose=simulator.wrist_pose))
    with_features |= bool(_wanted_features(models, of_hand=True))
    _play(Stream("warm-up", "wrist", simulated=True), models, _joined(packets))
    for test in ("rest", "pronation"):
        stream = Stream("warm-up", "wrist", simulated=True, test=test, with_features=with_features)
        _play(stream, (), _joined(packets[: len(packets) // 4] if test == "rest" else packets[len(packets) // 2 :]))


def _warm_up_mobility(models: Sequence[Model], *, with_features: bool) -> None:
    """The simulated wearer does everything that there is a detector for, but stand still and walk far."""
    stream = Stream("warm-up", "lower_back", simulated=True, with_features=with_features)
    _play(stream, models, _joined(list(simulator.readings(0.0))))
    _play(stream, models, _quiet_standing())
    _play(stream, models, _steady_walking())
    if wanted := _wanted_features(models, of_hand=False):  # The simulated wearer does no named test.
        noise = np.random.default_rng(0)
        for channels in CHANNEL_SETS:
            catalogue.measure({channel: noise.normal(size=WINDOW) for channel in channels}, wanted)
        if not wanted.isdisjoint(phone.NAMES):
            axes = {name: noise.normal(size=phone.WINDOW) for names in phone.AXES.values() for name in names}
            phone.window_features({sensor: noise.normal(size=(phone.WINDOW, 3)) for sensor in phone.AXES}, axes)


if __name__ == "__main__":
    with compiling_quickly(), naming_each_kernel():
        _run_every_kernel(
            [load_model(name) for name in sys.argv[3:]], sys.argv[2].split(","), with_features=sys.argv[1] == "True"
        )
