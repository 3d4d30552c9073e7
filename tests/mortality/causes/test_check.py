import numpy as np
import pytest
from scipy import integrate, stats

from tmmp_explorer import mortality, plots
from tmmp_explorer.mortality.causes.check.criteria import log_poisson_lognormal


@pytest.mark.slow
def test_the_criteria_prefer_the_true_model_and_the_last_year_is_predicted(fit, truth):
    worse = mortality.fit_causes(
        truth, mortality.CauseModel(interactions=False, smoother=None), draws=200
    )
    assert (
        fit.criteria()[["dic", "waic", "minus_log_cpo"]]
        < worse.criteria()[["dic", "waic", "minus_log_cpo"]]
    ).all(axis=None)
    held = fit.holdout()
    assert held["inside_95"].mean() > 0.85
    points = plots.cause_holdout(held).Points.I.dframe().query("deaths > 0")
    np.testing.assert_allclose(points["y"], 1000 * held["observed"][held["deaths"] > 0])


@pytest.mark.parametrize("deaths", [0, 3, 400])
def test_the_quadrature_of_the_cpo(deaths):
    def integrand(x):
        return stats.poisson.pmf(deaths, np.exp(x)) * stats.norm.pdf(x, centre, 0.45)

    centre = np.log(deaths + 2)
    exact = integrate.quad(integrand, centre - 4, centre + 4, points=[centre])[0]
    assert log_poisson_lognormal(*np.array([[deaths], [centre], [0.45]])) == pytest.approx(
        np.log(exact), abs=1e-6
    )
