"""The published method that ours is set beside."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, detrend, find_peaks, sosfiltfilt

from protocols.samples import RATE_HZ


def wavelet_events(case, scale):
    """Finds heel strikes and toe-offs by Dimitrov 2022, §4.3.1. A Gaussian wavelet is a smoothed derivative."""
    time_s = np.arange(0, case.time_s[-1], 1 / RATE_HZ)
    up = case.acc_mps2.mean(axis=0)
    vertical_mps2 = detrend(np.interp(time_s, case.time_s, case.acc_mps2 @ up / np.linalg.norm(up)))
    rising_mps = cumulative_trapezoid(sosfiltfilt(butter(4, 10, fs=RATE_HZ, output="sos"), vertical_mps2), initial=0)
    sigma = scale / np.sqrt(2)
    first = -gaussian_filter1d(rising_mps, sigma, order=1)
    # The thesis's second transform, taken as the same wavelet once more: the second order of the integrated signal.
    second = gaussian_filter1d(first, sigma, order=1)
    events_s = []
    for signal, keep_later in ((-first, False), (second, True)):
        peaks = find_peaks(signal, height=0)[0]
        peaks_s = time_s[peaks[signal[peaks] > 0.25 * signal[peaks].mean()]]
        apart = np.diff(peaks_s) >= 0.25  # Of a double peak, the first is the strike and the second the toe-off.
        events_s.append(peaks_s[np.r_[apart, True] if keep_later else np.r_[True, apart]])
    return events_s
