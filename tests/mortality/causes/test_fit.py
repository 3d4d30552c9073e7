import io

import numpy as np
import pandas as pd

from tmmp_explorer import mortality

CELL = ["region", "age", "cause", "year"]


def test_the_truth_is_recovered(fit, truth):
    found = fit.parameters().set_index("parameter")
    assert fit.converged
    for name, value in {"sigma_gamma": 0.03, "sigma_epsilon": 0.2}.items():
        assert (
            value / 2
            < found.loc[name, "lower_95"]
            < value
            < found.loc[name, "upper_95"]
            < 2 * value
        )
    cells = truth.merge(fit.estimates(), on=CELL)
    assert cells["rate"].between(cells["lower_95"], cells["upper_95"]).mean() > 0.9
    assert 0.4 < cells["rate"].between(cells["lower_50"], cells["upper_50"]).mean() < 0.6
    assert 0.8 < fit.residuals()["scaled_residual"].std() < 1.1


def test_fractions_sum_to_one_and_structural_zeros_stay_zero(fit):
    np.testing.assert_allclose(fit.fraction_draws().sum("cause"), 1)
    assert not fit.rate_draws(layer="noisy").sel(age="12-23m", cause="prematurity").any()


def test_export_gives_the_rates_with_their_projections(fit, tmmp, tmp_path):
    fit.save(tmp_path / "c.nc")
    table = pd.read_csv(io.StringIO(tmmp("export", tmp_path / "c.nc", "estimates")[1]))
    pd.testing.assert_frame_equal(table, fit.estimates(), check_dtype=False)
    spread = np.log(table["upper_95"] / table["lower_95"]).groupby(table["year"]).mean()
    assert list(table)[:5] == [*CELL, "median"] and spread[2019] < spread[2020] < spread[2021]


def test_shared_draws_narrow_the_multistage_intervals(tiny):
    counts, widths = tiny, {}
    for way in ("independent", "shared"):
        fit = mortality.fit_causes(
            counts, mortality.CauseModel(multistage=way, smoother=None), draws=200
        )
        table = fit.estimates(layer="noisy")
        widths[way] = np.log(table["upper_95"] / table["lower_95"]).mean()
    assert widths["shared"] < 0.9 * widths["independent"] and "too narrow" in fit.verdict
