"""Every feature by name.

A name is `channel.feature`, or `channel+channel.feature` for a pair: `acc_v.rms`, `acc_v+acc_ml.cross_correlation`.
The three axes of acceleration are joined likewise.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np

from edge.features import amplitude, amplitude_spectrum, complexity, dynamics, pairs, resultant, spectral
from edge.features.plan import Feature, Plan
from edge.signal.butterworth import zero_phase
from protocols.errors import KinegateError
from protocols.samples import Floats

VERSION = 1  # Rises when a name's value changes, since models were fitted to the old one. Not for a new feature.

_SINGLE_KERNELS = (
    *amplitude.KERNELS,
    *dynamics.KERNELS,
    *complexity.KERNELS,
    *spectral.KERNELS,
    *amplitude_spectrum.LARGEST,
    *amplitude_spectrum.KERNELS,
)
OF_ONE_CHANNEL = {name: kernel for kernel in _SINGLE_KERNELS for name in kernel.names}
OF_TWO_CHANNELS = {name: kernel for kernel in pairs.KERNELS for name in kernel.names}
OF_THREE_AXES = {name: kernel for kernel in resultant.KERNELS for name in kernel.names}


def feature_names(channels: Iterable[str]) -> list[str]:
    """List the names of the whole catalogue for these channels."""
    channels = list(channels)
    singles = [f"{channel}.{name}" for channel in channels for name in OF_ONE_CHANNEL]
    paired = [f"{one}+{other}.{name}" for one, other in combinations(channels, 2) for name in OF_TWO_CHANNELS]
    axes = [channel for channel in channels if channel.startswith("acc_")]
    return singles + paired + [f"{'+'.join(axes)}.{name}" for name in OF_THREE_AXES if len(axes) == 3]


def measure(channels: Mapping[str, Floats], only: Container[str] | None = None) -> dict[str, float]:
    """Filter one segment's `channels`, and return every feature by name, or `only` these. An undefined one is NaN."""
    names = [name for name in feature_names(channels) if only is None or name in only]
    if not names:
        return {}
    signals = zero_phase(np.column_stack(list(channels.values()))).T
    return dict(zip(names, plan(names, list(channels))(signals[np.newaxis])[0].tolist(), strict=True))


def plan(names: Sequence[str], channels: Sequence[str]) -> Plan:
    """Return a function that computes the features `names` of filtered windows with these `channels`.

    Raises `KinegateError` for a name that is not in the catalogue.
    """
    return Plan([_parse(name, channels) for name in names], len(channels))


def _parse(name: str, channels: Sequence[str]) -> Feature:
    prefix, _, feature = name.rpartition(".")
    parts = prefix.split("+")
    kernel = {1: OF_ONE_CHANNEL, 2: OF_TWO_CHANNELS, 3: OF_THREE_AXES}.get(len(parts), {}).get(feature)
    if kernel is None or not set(parts) <= set(channels):
        raise KinegateError(f"there is no feature {name!r} of the channels {', '.join(channels)}")
    return Feature(kernel, tuple(channels.index(part) for part in parts), feature)
