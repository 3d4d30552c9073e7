"""The blocked sampler's draws against posteriors that can be worked out."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tmmp_explorer as tx

YEARS = np.arange(2000, 2011)
AR1 = 0.1**2 / (1 - 0.7**2) * 0.7 ** np.abs(YEARS[:, None] - YEARS)
BASE = tx.Model(
    link="logit",
    systematic=tx.Level(level=tx.Separate(prior=tx.Normal(-1, 0.5))),
    smoother=tx.AR1(rho=tx.Fixed(0.7), sd=tx.Fixed(0.1)),
    timeline=tx.Timeline(start=2000, end=2010),
)


def surveys(years, x, se, **columns):
    value = stats.logistic.cdf(x)
    frame = {"population": "A", "year": years, "value": value, "se": se * value * (1 - value)}
    return pd.DataFrame(frame | columns)


def x_of(fit):
    return stats.logistic.ppf(fit.draws.posterior["eta"].to_numpy()).reshape(-1, len(YEARS))


def test_a_normal_posterior_is_found():
    years, y = np.array([2001, 2002, 2006, 2009]), np.array([-1.2, -0.9, -0.6, -0.8])
    errors = tx.NormalErrors(scale="link", source_sd=tx.Fixed(0.06))
    fit = tx.fit(BASE.replace(data_model=errors), surveys(years, y, 0.08), draws=1000)
    prior, seen = 0.5**2 + AR1, years - 2000
    gain = np.linalg.solve(prior[np.ix_(seen, seen)] + 0.1**2 * np.eye(4), prior[seen]).T
    assert fit.diagnostics()["engine"].item() == "blocked"
    np.testing.assert_allclose(x_of(fit).mean(axis=0), -1 + gain @ (y + 1), atol=0.01)
    np.testing.assert_allclose(np.cov(x_of(fit).T), prior - gain @ prior[seen], atol=0.002)


@pytest.mark.parametrize("seed", [1, 2])
def test_two_conflicting_series_get_their_true_weights(seed):
    years, y = np.tile([2003, 2004, 2005], 2), np.repeat([-1.3, -0.2], 3)
    errors = tx.NOS(
        source_error=False, outlier_scale=tx.Fixed(0.05), outlier_slab=tx.Fixed(1), trend_share=0
    )
    data = surveys(years, y, 0.02, source="Other", possible_outlier=True)
    fit = tx.fit(BASE.replace(data_model=errors), data, seed=seed)

    # Given the γ all is normal. They are summed over a wide log-uniform proposal.
    gamma = np.exp(np.random.default_rng(1).uniform(-5, 7, (100_000, 6)))
    outlier = 1 / (1 + (0.05 * gamma) ** -2)
    prior = (0.5**2 + AR1)[np.ix_(years - 2000, years - 2000)]
    covariance = prior + (0.02**2 + outlier)[:, None] * np.eye(6)
    solved = np.linalg.solve(covariance, y + 1)
    weight = np.exp(-(solved @ (y + 1) + np.linalg.slogdet(covariance)[1]) / 2)
    weight *= np.prod(gamma / (1 + gamma**2), axis=1)
    upper = np.average(-1 + solved @ prior[1] > -0.75, weights=weight)

    assert 0.15 < upper < 0.35
    assert np.mean(x_of(fit)[:, 4] > -0.75) == pytest.approx(upper, abs=0.06)
