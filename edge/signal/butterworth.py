"""Butterworth filters as second-order sections. They equal scipy's, which is too large to load on a gateway."""

from functools import cache

import numpy as np
from numba import njit

from protocols.samples import RATE_HZ, Floats

MEASURING_CUTOFF_HZ = 20.0  # With the fourth order, the filter of Khalil et al. 2024: body movement lies below it.

Triple = tuple[float, float, float]


@cache
def butterworth(cutoff_hz: float, order: int = 4, *, high_pass: bool = False) -> Floats:
    """Rows of (b0, b1, b2, 1, a1, a2) for an even order, by the bilinear transform."""
    if order % 2 or not 0 < cutoff_hz < RATE_HZ / 2:
        raise ValueError(f"need an even order and a cutoff below {RATE_HZ / 2} Hz, not {order} and {cutoff_hz}")
    warped = np.tan(np.pi * cutoff_hz / RATE_HZ)
    numerator = np.array([1.0, -2.0, 1.0]) if high_pass else warped**2 * np.array([1.0, 2.0, 1.0])
    sections = []
    for pair in reversed(range(order // 2)):
        damping = 2 * np.sin(np.pi * (2 * pair + 1) / (2 * order)) * warped
        denominator = np.array([1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2])
        sections.append(np.concatenate((numerator, denominator)) / denominator[0])
    shared = np.array(sections)
    shared.flags.writeable = False
    return shared


@njit(cache=True, inline="always")
def filter_step(sections: Floats, state: Floats, value: float) -> float:
    """One sample through the cascade, in transposed direct form II. `state` has two values per section."""
    for k in range(len(sections)):
        out: float = sections[k, 0] * value + state[k, 0]
        state[k, 0] = sections[k, 1] * value - sections[k, 4] * out + state[k, 1]
        state[k, 1] = sections[k, 2] * value - sections[k, 5] * out
        value = out
    return value


@njit(cache=True)
def settle(sections: Floats, state: Floats, value: float) -> None:
    """Set `state` as if `value` had always been the input, so that gravity causes no start-up swing."""
    for k in range(len(sections)):
        b0, b1, b2, _, a1, a2 = sections[k]
        out = value * (b0 + b1 + b2) / (1 + a1 + a2)
        state[k, 0] = out - b0 * value
        state[k, 1] = b2 * value - a2 * out
        value = out


def zero_phase(
    signal: Floats, cutoff_hz: float = MEASURING_CUTOFF_HZ, order: int = 4, *, high_pass: bool = False
) -> Floats:
    """Filter along the first axis, forward and back, as `scipy.signal.sosfiltfilt` does.

    A segment too short for scipy's padding gets as much padding as it allows.
    """
    if not len(signal):
        return signal.copy()
    columns = np.ascontiguousarray(signal, np.float64).reshape(len(signal), -1)
    return _each_column(butterworth(cutoff_hz, order, high_pass=high_pass), columns).reshape(signal.shape)


@njit(cache=True)
def _each_column(sections: Floats, columns: Floats) -> Floats:
    out, signal = np.empty(columns.shape), np.empty(len(columns))
    for column in range(columns.shape[1]):
        for i in range(len(signal)):
            signal[i] = columns[i, column]
        filtered = both_ways(sections, signal)
        for i in range(len(signal)):
            out[i, column] = filtered[i]
    return out


@njit(cache=True, fastmath={"contract"})
def both_ways(sections: Floats, signal: Floats) -> Floats:
    """`zero_phase` of one signal, for kernels. Two sections share a sweep, as each mostly waits for its last result."""
    padded, pad = _padded(sections, signal)
    for start, stop, way in ((0, len(padded), 1), (len(padded) - 1, -1, -1)):
        for k in range(0, len(sections), 2):
            is_pair = k + 1 < len(sections)
            first, first_state = _settled(sections[k], padded[start])
            second, second_state = _settled(sections[k + is_pair], first_state[0])
            for index in range(start, stop, way):
                i = np.uintp(index)  # Spares the test for a negative index.
                first_state = _advanced(first, first_state, padded[i])
                second_state = _advanced(second, second_state, first_state[0])
                padded[i] = second_state[0] if is_pair else first_state[0]
    return padded[pad : pad + len(signal)]


@njit(cache=True, fastmath={"contract"})
def three_both_ways(sections: Floats, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
    """Three signals of one length, each through its own second-order row of `sections`, in about the time of one."""
    count = len(x)
    (x, pad), (y, _), (z, _) = _padded(sections[:1], x), _padded(sections[1:2], y), _padded(sections[2:], z)
    for start, stop, way in ((0, len(x), 1), (len(x) - 1, -1, -1)):
        of_x, x_state = _settled(sections[0], x[start])
        of_y, y_state = _settled(sections[1], y[start])
        of_z, z_state = _settled(sections[2], z[start])
        for index in range(start, stop, way):
            i = np.uintp(index)
            x_state = _advanced(of_x, x_state, x[i])
            y_state = _advanced(of_y, y_state, y[i])
            z_state = _advanced(of_z, z_state, z[i])
            x[i], y[i], z[i] = x_state[0], y_state[0], z_state[0]
    return x[pad : pad + count], y[pad : pad + count], z[pad : pad + count]


@njit(cache=True)
def _padded(sections: Floats, signal: Floats) -> tuple[Floats, int]:
    """Mirrored through each end, and by how many samples. It takes the gain of both sweeps, which spares them that."""
    count, gain = len(signal), 1.0
    for k in range(len(sections)):
        gain *= sections[k, 0] ** 2
    pad = max(min(3 * (2 * len(sections) + 1), count - 1), 0)
    padded = np.empty(count + 2 * pad)
    middle = padded[pad:]
    for i in range(count):
        middle[i] = gain * signal[i]
    for i in range(1, pad + 1):
        padded[pad - i] = 2 * middle[0] - middle[i]
        middle[count - 1 + i] = 2 * middle[count - 1] - middle[count - 1 - i]
    return padded, pad


@njit(cache=True, error_model="numpy")
def _settled(section: Floats, value: float) -> tuple[Triple, Triple]:
    """The weights of a section whose numerator is (1, ±2, 1), and its state if `value` had always been the input."""
    b1, a1, a2 = section[1] / section[0], section[4], section[5]
    inner = value / (1 + a1 + a2)
    return (b1, -a1, -a2), ((2 + b1) * inner, inner, inner)


@njit(cache=True, fastmath={"contract"})
def _advanced(weights: Triple, state: Triple, value: float) -> Triple:
    """One sample in direct form II. A state is the output and the last two inner values; a tuple stays in registers."""
    _, last, before = state
    inner = value + weights[2] * before + weights[1] * last
    return inner + (before + weights[0] * last), inner, last
