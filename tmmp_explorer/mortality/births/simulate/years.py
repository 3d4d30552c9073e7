"""Lives in whole years, as in the paper: every birth is on 1 January."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tmmp_explorer.mortality.births.simulate.truth import (
    AGES,
    BETA,
    FERTILITY,
    NEONATAL_SHARE,
    PERIODS,
    PHI,
    YEAR,
)


def true_u5mr(shift: float) -> np.ndarray:
    infant, child, _ = expit(BETA[:, None] + PHI + shift)
    return 1 - (1 - infant) * (1 - child) ** 4


def dead_by_age(shift: float) -> np.ndarray:
    """Row a − 1, column j: the chance that a child born a years ago is dead after age j."""
    ago, age = np.ogrid[1 : len(AGES), : len(AGES) - 1]
    period = np.digitize(YEAR - ago + age, PERIODS) - 1
    band = np.digitize(age, [1, 5])
    risk = expit(BETA[band] + PHI[band, period] + shift) * (age < ago)
    return 1 - np.cumprod(1 - risk, axis=1)


def lives(
    ages: np.ndarray, shift: float, random: np.random.Generator
) -> tuple[np.ndarray, pd.DataFrame]:
    """As `months.lives`."""
    gives_birth = (random.random((len(ages), len(AGES))) < FERTILITY) & (ages[:, None] > AGES)
    mother, when = np.nonzero(gives_birth)
    ago, size = ages[mother] - AGES[when], len(mother)
    survived = (random.random((size, 1)) >= dead_by_age(shift)[ago - 1]).sum(axis=1)
    infant = random.integers(1, 12, size) * (random.random(size) > NEONATAL_SHARE)
    month = np.where(survived == 0, infant, random.integers(0, 12, size))
    died = np.where(survived < ago, 12 * survived + month, np.nan)
    return 12 * ages, pd.DataFrame({"mother": mother, "months_ago": 12 * ago, "died": died})
