"""Lives as they are lived: births on any day, and a risk that changes every month.

None of the joint model's shortcuts is used here, so these are a fair test of it.
"""

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline
from scipy.special import log_expit

from tmmp_explorer.mortality.births.simulate.truth import (
    AGES,
    BETA,
    FERTILITY,
    NEONATAL_SHARE,
    PERIODS,
    PHI,
    YEAR,
)

_MONTHS = np.arange(12 * len(AGES))
_TAPER = np.arange(1, 12) ** -0.5
_FIRST_YEAR = np.r_[NEONATAL_SHARE, (1 - NEONATAL_SHARE) * _TAPER / _TAPER.sum()]


def hazard(age: np.ndarray, date: np.ndarray, shift: float) -> np.ndarray:
    """Per month, at an age in months. The paper's risks hold in the middle of their periods."""
    band = np.digitize(age, [12, 60])
    trend = np.choose(band, make_interp_spline(PERIODS + 2.5, PHI, k=1, axis=1)(date))
    share = np.where(age < 12, _FIRST_YEAR[age % 12], 1 / 12)
    return -log_expit(-(BETA[band] + trend + shift)) * share


def true_u5mr(shift: float) -> np.ndarray:
    """Of a child who meets, at each month of age, the mean hazard of the period's months."""
    dates = PERIODS[:, None, None] + (_MONTHS[:60, None] + 0.5) / 12
    return -np.expm1(-hazard(_MONTHS[:60], dates, shift).mean(axis=1).sum(axis=1))


def lives(
    ages: np.ndarray, shift: float, random: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    """How many months before the survey's each woman was born, and a row for each child.

    That has its `mother`, the same `months_ago`, and the age in months at which it `died` (or NaN).
    """
    exact_ages = 12 * (ages + random.random(len(ages)))
    mother, year = np.nonzero(random.random((len(ages), len(AGES))) < FERTILITY)
    since = exact_ages[mother] - 12 * (AGES[year] + random.random(len(mother)))
    mother, since = mother[since > 0], since[since > 0]

    # A child dies in the month in which its cohort's summed hazard passes its own allowance.
    cohort, allowance = since.astype(int), random.exponential(size=len(since))
    dates = np.minimum(YEAR + (_MONTHS - _MONTHS[:, None] - 0.5) / 12, YEAR)
    summed = hazard(_MONTHS, dates, shift).cumsum(axis=1)
    died = np.full(len(since), np.nan)
    doomed = allowance < summed[cohort, cohort]
    died[doomed] = (summed[cohort[doomed]] < allowance[doomed, None]).sum(axis=1)
    # Newborns die mostly in their first days.
    day = random.random(len(since)) ** np.where(died == 0, 5, 1)
    died[died + day > since] = np.nan
    children = pd.DataFrame({"mother": mother, "months_ago": cohort + 1, "died": died})
    return np.floor(exact_ages).astype(int), children
