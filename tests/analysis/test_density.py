import numpy as np
import pytest
from scipy import stats

from tmmp_explorer.analysis import density


@pytest.mark.parametrize(
    ("truth", "shares", "tolerance"),
    [
        (stats.norm(3, 2), [1e-4, 0.02, 0.5, 0.9], 0.3),
        (stats.t(5), [0.005, 0.1, 0.5, 0.98], 0.25),
        (stats.skewnorm(4), [0.03, 0.5, 0.99], 0.25),
    ],
)
def test_a_density_from_draws_and_its_error(truth, shares, tolerance):
    value = np.tile(truth.ppf(shares), 20)
    found, error = density.smoothed(truth.rvs((2000, len(value)), random_state=1), value)
    miss, error = (own.reshape(20, -1) for own in (found - truth.logpdf(value), error))
    assert np.sqrt((miss**2).mean(axis=0)).max() < tolerance
    ratio = np.sqrt((error**2).mean(axis=0)) / miss.std(axis=0)
    assert ((ratio > 0.5) & (ratio < 2)).all()


def test_a_mean_of_densities_is_used_only_where_many_draws_carry_it():
    eta, sd = np.random.default_rng(1).normal(size=(2000, 1)), np.array([1, 0.001])
    (found, error), carried = density.averaged(stats.norm.logpdf(0.7, eta, sd))
    assert carried.tolist() == [True, False]
    assert found[0] == pytest.approx(stats.norm.logpdf(0.7, 0, 2**0.5), abs=0.03)
    assert 0.003 < error[0] < 0.03
