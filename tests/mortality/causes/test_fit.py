import io

import numpy as np
import pandas as pd
import pytest

from tmmp_explorer import mortality
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.causes.model.multistage import sample_stages

CELL = ["region", "age", "cause", "year"]


def test_the_truth_is_recovered(fit):
    found = fit.parameters().set_index("parameter")
    assert fit.converged and not fit.cautions
    for name, value in {"sigma_gamma": 0.03, "sigma_epsilon": 0.2}.items():
        assert (
            value / 2
            < found.loc[name, "lower_95"]
            < value
            < found.loc[name, "upper_95"]
            < 2 * value
        )
    assert 0.8 < fit.residuals()["scaled_residual"].std() < 1.1


def test_the_intervals_cover_the_true_rates(fit, truth):
    """A set's cells err together, so that its share is anywhere from 89 to 99%: it takes a few."""
    sets = [mortality.simulate_causes(births=20_000, seed=seed) for seed in (3, 4, 5)]
    fits = [(truth, fit), *((own, mortality.fit_causes(own, draws=300, chains=2)) for own in sets)]
    cells = pd.concat(own.merge(fitted.estimates(), on=CELL) for own, fitted in fits)
    assert cells["rate"].between(cells["lower_95"], cells["upper_95"]).mean() > 0.9
    assert 0.4 < cells["rate"].between(cells["lower_50"], cells["upper_50"]).mean() < 0.6


def test_fractions_sum_to_one_and_structural_zeros_stay_zero(fit):
    np.testing.assert_allclose(fit.fraction_draws().sum("cause"), 1)
    assert not fit.rate_draws(layer="noisy").sel(age="12-23m", cause="prematurity").any()


def test_export_gives_the_rates_with_their_projections(fit, tmmp, tmp_path):
    fit.save(tmp_path / "c.nc")
    table = pd.read_csv(
        io.StringIO(tmmp("export", tmp_path / "c.nc", "estimates")[1]), keep_default_na=False
    )
    pd.testing.assert_frame_equal(table, fit.estimates(), check_dtype=False)
    spread = np.log(table["upper_95"] / table["lower_95"]).groupby(table["year"]).mean()
    assert list(table)[:5] == [*CELL, "median"] and spread[2019] < spread[2020] < spread[2021]


def test_shared_draws_narrow_the_multistage_intervals(tiny, monkeypatch):
    counts, widths, stages = tiny, {}, {}

    def sampled_once(*arguments):
        stages.update(stages or sample_stages(*arguments))
        return stages

    monkeypatch.setattr("tmmp_explorer.mortality.causes.fit.sample_stages", sampled_once)
    for way in ("independent", "shared"):
        fit = mortality.fit_causes(
            counts, mortality.CauseModel(multistage=way, smoother=None), draws=200
        )
        table = fit.estimates(layer="noisy")
        widths[way] = np.log(table["upper_95"] / table["lower_95"]).mean()
    assert widths["shared"] < 0.9 * widths["independent"] and "too narrow" in fit.verdict


def test_broad_ages_are_expected_deaths_over_exposure_in_each_draw(fit, truth):
    rows = truth.query("year == 2010 and cause == 'injuries' and age != '0-6d'")
    rates = fit.rate_draws().sel(year=2010, cause="injuries")
    deaths = sum(r.exposure * rates.sel(region=r.region, age=r.age) for r in rows.itertuples())
    cell = "region == 'All' and age == 'older' and cause == 'injuries' and year == 2010"
    found = fit.broad_ages().query(cell)[["lower_95", "median"]].iloc[0]
    np.testing.assert_allclose(found, np.quantile(deaths / rows["exposure"].sum(), [0.025, 0.5]))


def test_estimates_from_elsewhere_join_their_cells(fit):
    theirs = pd.DataFrame({"Cause": "Injuries", "year": [2010, 1990], "value": 0.2})
    options = {"groups": {"infants": ["0-6d", "1-5m"]}, "measure": "fraction"}
    table = fit.broad_ages(**options, beside=theirs)
    assert table.dropna()[CELL].to_numpy().tolist() == [["All", "infants", "injuries", 2010]]
    assert "the fit has no such year" in table.attrs["notes"][0]
    with pytest.raises(InputError, match="not percentages"):
        fit.broad_ages(**options, beside=theirs.assign(value=20))
    with pytest.raises(InputError, match="has no column 'age'"):
        fit.broad_ages(beside=theirs)


def test_the_command_prints_the_observed_fractions_and_refuses_the_blocked_sampler(tmmp, tmp_path):
    table = pd.read_csv(io.StringIO(tmmp("causes", "causes-teaching", "--observed")[1]))
    deaths = (
        mortality.simulate_causes().query("year == 2005").groupby("cause", sort=False)["deaths"]
    )
    np.testing.assert_allclose(table["fraction"][:4], deaths.sum() / deaths.sum().sum())
    status, _, err = tmmp(
        "causes", "causes-teaching", "--engine=blocked", "--out", tmp_path / "c.nc"
    )
    assert status == 2 and "The blocked sampler fits only" in err
