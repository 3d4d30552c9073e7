"""Each count of deaths against the fit, for ArviZ: the full histories', then the summary ones'."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from tmmp_explorer.fits import storage
from tmmp_explorer.mortality.births.model.joint import JointModel


def checking_groups(
    model: JointModel, timing: np.ndarray, coefficients: np.ndarray, seed: int
) -> dict[str, xr.Dataset]:
    """`coefficients` are shaped (chain, draw, coefficient)."""
    x, rng = np.concatenate(coefficients), np.random.default_rng([seed, 5])
    full, summary = model.full_likelihood(), model.summary_likelihood(timing)
    risk, expected = full.risk(model.predictor, x), summary.expected(model.predictor, x)
    dead = summary.deaths[summary.observed]
    densities = (
        stats.binom.logpmf(full.events, full.trials, risk),
        stats.poisson.logpmf(dead, expected),
    )
    return storage.checking_groups(
        "deaths",
        pd.Series(np.concatenate([full.events, dead])),
        np.hstack(densities, dtype=np.float32),
        np.hstack([rng.binomial(full.trials, risk), rng.poisson(expected)]),
        chains=len(coefficients),
    )
