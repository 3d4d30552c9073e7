"""Phase II of the fertility transition, by the rules of bayesTFR (Alkema et al. 2011)."""

import numpy as np

_FLAT = 0.001  # a smaller step is no change
_NEAR_MAXIMUM = 0.53
_PRE_TRANSITION = 5.0
_RECOVERY_BELOW = 2.0


def phase_two(tfr: np.ndarray) -> tuple[slice, bool]:
    """The decline within one country's five-year values, and whether it has ended."""
    steps = np.diff(tfr)
    rises = steps >= _FLAT
    peaks = np.r_[True, rises] & np.r_[~rises, True]
    start = int(np.flatnonzero(peaks & (tfr.max() - tfr < _NEAR_MAXIMUM))[-1])
    while start < len(steps) and abs(steps[start]) < _FLAT:
        start += 1
    if tfr[start] < _PRE_TRANSITION:  # the decline began before the data
        start = 0
    for t in range(start + 1, len(steps)):
        if tfr[t - 1] < tfr[t] < tfr[t + 1] < _RECOVERY_BELOW:
            return slice(start, t + 1), True
    return slice(start, len(tfr)), False


def phases(tfr: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each value's phase: 1 before the decline, 2 in it, 3 after it. And whether it has ended."""
    span, ended = phase_two(tfr)
    position = np.arange(len(tfr))
    return 1 + (position >= span.start) + (position >= span.stop).astype(int), ended
