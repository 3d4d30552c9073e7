"""The true values of Wilson and Wakefield's simulation."""

import numpy as np

from tmmp_explorer.mortality.births.read.columns import OLDEST, YOUNGEST

# Both surveys are held at the start of 2010.
YEAR = 2010
PERIODS = np.arange(1975, YEAR, 5)
BETA = np.array([-1.90, -2.94, -5.29])  # ages 0, 1-4 and 5+
_TRENDS = np.array(
    [
        [0.70, 0.40, 0.20, 0.0, -0.10, -0.30, -0.60],
        [0.60, 0.50, 0.15, 0.0, -0.15, -0.40, -0.60],
        [0.65, 0.50, 0.10, 0.0, -0.20, -0.40, -0.60],
    ]
)
PHI = _TRENDS - _TRENDS.mean(axis=1, keepdims=True)
KAPPA_SPACE, KAPPA_IID = 45.0, 90.0
AGES = np.arange(YOUNGEST, OLDEST + 1)
AGE_SHARES = np.repeat([160, 160, 160, 120, 80, 64, 56], 5) / 4000
FERTILITY = np.repeat([0.152, 0.269, 0.238, 0.206, *[0.277 / 3] * 3], 5)

NEONATAL_SHARE = 0.4  # of infant deaths; ours, since the paper has no months


def ages_of(women: float) -> np.ndarray:
    """The completed age of each of so many women."""
    return np.repeat(AGES, np.diff(np.round(np.cumsum([0, *AGE_SHARES]) * women)).astype(int))
