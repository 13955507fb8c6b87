"""Cuts a run into the windows by which activity is judged, on the gateway and in the trainer alike."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, WINDOW, window_axes
from edge.features.plan import Plan
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import ACC, SPACING, Floats, samples_in

STEP = WINDOW // 2
LAG = (WINDOW - STEP) // 2  # From the end of a window's middle step to its own.
BLOCK = samples_in(0.5)  # A mean over this long keeps tilt and sway, and little of a step or a vibration.
MOVING_MPS2 = 0.2  # The spread of acceleration. The slowest walk has more.

# A body that moves also drifts in tilt, and walking is mostly a vertical bounce. What does neither is a machine.
MAX_MACHINE_DRIFT_MPS2 = 0.04  # Horizontal, below 0.5 Hz: a quarter of a degree.
MAX_MACHINE_BOUNCE_SHARE = 0.3  # Of all power, the vertical part from 0.5 to 3 Hz.
MIN_VAULT_MPS2, MIN_VAULT_SHARE = 0.5, 0.7  # That part again, and its share of the vertical. A saddle allows less.
_MACHINE_SIGNS = (
    *("acc_major.posture_power", "acc_minor.posture_power", "acc_v.stride_power", "acc_v.step_power"),
    *("acc_v.sd", "acc_major.sd", "acc_minor.sd"),
)

Vector = Sequence[float]


class Window(NamedTuple):
    start: int
    """A window stands for the samples from here to `stop`: its middle half, and at a run's start all before."""
    stop: int
    gravity_mps2: Vector
    """The mean acceleration over its middle half."""
    sway_mps2: float
    """The spread of half-second means of acceleration."""
    is_in_domain: bool
    features: Floats | None = None
    """None unless the wearer moves."""
    is_vaulting: bool = False
    """Whether the trunk goes smoothly up and down at the pace of steps."""


class WindowMeasurer:
    def __init__(self, ring: Ring, features: Sequence[str], domain: Domain) -> None:
        self._ring, self._domain = ring, domain
        self._plan, self._width = _plan((*features, *_MACHINE_SIGNS)), len(features)
        self._next_start = self._covered_to = ring.first_index

    def measure(self, until: int) -> list[Window]:
        """Return the new windows that are whole before the sample `until`. Each is whole `LAG` after its `stop`."""
        count = (until - self._next_start - WINDOW) // STEP + 1
        if count <= 0:
            return []
        rows = self._ring.cut_ahead(self._next_start, self._next_start + (count + 1) * STEP)
        acc_mps2 = np.asfortranarray(rows[:, ACC])
        blocks = acc_mps2.T.reshape(3, -1, BLOCK)
        means = (blocks.sum(axis=2) / BLOCK).T.reshape(count + 1, -1, 3)  # By step, block and axis.
        means = np.concatenate((means[:-1], means[1:]), axis=1)  # By window, block and axis.
        centres = means.mean(axis=1)
        lengths2 = np.vecdot(centres, centres)
        sways_mps2 = np.sqrt(np.abs(np.vecdot(means, means).mean(axis=1) - lengths2))
        squares = _over_windows(np.vecdot(blocks, blocks).sum(axis=0), count)
        rates_hz = _over_windows(1 / rows[:, SPACING], count)
        low, high = self._domain.mean_acceleration_mps2
        in_domain = (rates_hz.round() >= self._domain.min_source_rate_hz) & (lengths2 >= low**2) & (lengths2 <= high**2)

        movement: dict[int, tuple[Floats, bool]] = {}
        if moving := (in_domain & (squares - lengths2 > MOVING_MPS2**2)).nonzero()[0].tolist():
            values = self._plan(window_axes(acc_mps2, [k * STEP for k in moving]))
            for k, row, signs in zip(moving, values, values[:, self._width :].tolist(), strict=True):
                if not _is_machine(*signs):
                    movement[k] = row[: self._width], _is_vaulting(*signs[2:5])
        middles = means[:, LAG // BLOCK : -LAG // BLOCK].mean(axis=1)
        windows = []
        for k, summary in enumerate(zip(middles.tolist(), sways_mps2.tolist(), in_domain.tolist(), strict=True)):
            stop = self._next_start + k * STEP + WINDOW - LAG
            windows.append(Window(self._covered_to, stop, *summary, *movement.get(k, (None, False))))
            self._covered_to = stop
        self._next_start += count * STEP
        return windows


def _over_windows(terms: Floats, count: int) -> Floats:
    """The mean for each sample of each window, from terms that add up to the sum over all the steps."""
    by_step = terms.reshape(count + 1, -1).sum(axis=1)
    means: Floats = (by_step[:-1] + by_step[1:]) / WINDOW
    return means


def _is_machine(major_drift: float, minor_drift: float, stride_power: float, step_power: float, *sds: float) -> bool:
    bounces = stride_power + step_power > MAX_MACHINE_BOUNCE_SHARE * sum(sd * sd for sd in sds)
    return major_drift + minor_drift < MAX_MACHINE_DRIFT_MPS2**2 and not bounces


def _is_vaulting(stride_power: float, step_power: float, vertical_sd: float) -> bool:
    return stride_power + step_power > max(MIN_VAULT_MPS2**2, MIN_VAULT_SHARE * vertical_sd**2)


@lru_cache(maxsize=4)
def _plan(features: tuple[str, ...]) -> Plan:
    return catalogue.plan(features, CHANNELS)
