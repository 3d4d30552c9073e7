import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tmmp_explorer import mortality
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.base import tables_of
from tmmp_explorer.mortality.births.model.effects import spatial_part
from tmmp_explorer.mortality.births.simulate import truth as simulation


@pytest.mark.parametrize("name", ["alone", "joint"])
def test_the_truth_is_recovered(request, world, name):
    fit = request.getfixturevalue(name)
    assert fit.converged and not fit.cautions
    found = fit.estimates().merge(world.truth)
    assert len(found) == 70
    assert found["u5mr"].between(found["lower_95"], found["upper_95"]).mean() >= 0.9
    infant, child, older = simulation.BETA
    truth = {"beta[0]": infant, "beta[3]": child, "beta[5+]": older, "beta_urban": np.log(0.75)}
    if name == "joint":
        truth |= {"beta_summary": np.log(1.2), "beta_summary_urban": 0}
    parameters = fit.parameters().set_index("parameter").loc[list(truth)]
    assert (abs(parameters["mean"] - pd.Series(truth)) < 3 * parameters["sd"]).all()


def test_summary_histories_sharpen_every_region(alone, joint):
    latest = joint.gain_over(alone).query("period == '2005-2009' and region != 'All'")
    assert len(latest) == 9 and (latest["excess"] > 0.3).all()
    assert (joint.uses_summary, alone.uses_summary) == (True, False)


def test_strata_and_regions_are_combined_by_the_census_births(world, joint):
    draw = joint.draws["posterior"].to_dataset().isel(chain=0, draw=0, period=-1)
    births = world.summary.groupby(["urban", "region"])["ceb"].sum().unstack().to_numpy()
    strata = draw["u5mr_stratum"].to_numpy()
    assert_allclose(draw["u5mr"], np.average(strata, axis=0, weights=births))
    assert_allclose(draw["u5mr_total"], np.average(strata, weights=births))
    assert len(joint.strata()) == 9 * 2 * 7


def test_the_trends_hold_the_truth(joint):
    trends = joint.trends()
    truth = np.exp(simulation.PHI).ravel()
    assert ((trends["lower_95"] < truth) & (truth < trends["upper_95"])).mean() > 0.8


def test_the_spatial_part_is_drawn_from_its_conditional_distribution():
    pair = np.array([[False, True], [True, False]])
    total, space, iid = np.array([0.5, -0.1]), 0.04, 0.01
    draws = spatial_part(pair, np.tile(total, (20_000, 1)), *np.full((20_000, 2), [space, iid]).T)
    prior = space * np.array([[1, -1], [-1, 1]])
    gain = prior @ np.linalg.inv(prior + iid * np.eye(2))
    assert_allclose(draws.mean(axis=0), gain @ total, atol=0.002)
    assert_allclose(np.cov(draws.T), prior - gain @ prior, rtol=0.04)


def test_children_by_age_are_the_womens_own_totals(world, full):
    women = world.women.assign(weight=world.women["v005"] / 1e6).query("v012 == 30")
    (row,) = (
        mortality.children_by_age(full).query("region == 'All' & mother_age == 30").itertuples()
    )
    born, dead = women["weight"] @ women["v201"], women["weight"] @ women.eval("v206 + v207")
    assert_allclose([row.parity, row.proportion_dead], [born / women["weight"].sum(), dead / born])


def test_a_saved_fit_gives_the_same_tables(joint, tmp_path):
    joint.save(tmp_path / "fit.nc")
    again = mortality.BirthsFit(storage.read(tmp_path / "fit.nc"))
    for table in tables_of(joint):
        pd.testing.assert_frame_equal(getattr(again, table)(), getattr(joint, table)())


def test_one_region_one_period_and_no_strata(world):
    births = world.births.drop(columns=["v024", "v025"]).query("b3 > 1260")
    fit = mortality.fit_births(births, age_classes=3, draws=300)
    (row,) = fit.estimates().itertuples()
    assert fit.converged and (row.region, row.period) == ("All", "2005-2009")
    truth = world.truth.query("region == 'All'")["u5mr"].iloc[-1]
    assert row.lower_95 < truth < row.upper_95


@pytest.mark.slow
def test_the_command_with_shares_hiv_and_a_region_without_data(tmmp, tmp_path):
    assert tmmp("births", "--example", tmp_path)[0] == 0
    files = {name: tmp_path / f"{name}.csv" for name in ("births", "hiv", "shares", "truth")}
    truth = pd.read_csv(files["truth"]).query("region != 'All'")
    pd.read_csv(files["births"]).query("v024 != 'Midlands'").to_csv(files["births"], index=False)
    pd.DataFrame({"year": range(1975, 2010), "ratio": 0.5}).to_csv(files["hiv"], index=False)
    shares = pd.DataFrame({"region": truth["region"].unique(), "urban": 1, "births": 10})
    shares.to_csv(files["shares"], index=False)
    status, _, err = tmmp(
        *("births", files["births"], "--neighbours", tmp_path / "map.geojson", "--draws", 300),
        *("--hiv", files["hiv"], "--shares", files["shares"], "--out", tmp_path / "fit.nc"),
    )
    assert status == 0 and "Converged" in err and "No data for Midlands" in err
    fit = mortality.BirthsFit(storage.read(tmp_path / "fit.nc"))
    regions, strata = fit.estimates().query("region != 'All'"), fit.strata()
    assert_allclose(regions["median"], strata.query("stratum == 'urban'")["median"])
    assert regions.query("date > 2005").set_index("region")["sd_logit"].idxmax() == "Midlands"
    # If half the odds are reported, the true ones are twice those simulated.
    infant = fit.parameters().set_index("parameter").loc["beta[0]"]
    assert abs(infant["mean"] - simulation.BETA[0] - np.log(2)) < 3 * infant["sd"]
    assert "already exists" in tmmp("births", "--example", tmp_path)[2]


def test_the_command_prints_tables(small, tmmp, tmp_path):
    small.save(tmp_path)
    full = mortality.read_full_histories(small.births)
    summary = mortality.read_summary_histories(small.summary)
    births, census = tmp_path / "births.csv", tmp_path / "census.csv"

    def table(*options):
        return pd.read_csv(io.StringIO(tmmp("births", births, *options)[1]))

    direct = mortality.direct_estimates(full)
    pooled = mortality.pool_estimates(direct, mortality.brass(summary, family="north"))
    found = table("--method", "pooled", "--summary", census, "--family", "north")
    assert_allclose(found["u5mr"], pooled["u5mr"])
    assert_allclose(table("--method", "cohort")["se"], mortality.cohort_rates(full)["se"])
    assert table("--method", "direct", "--observations")["population"].nunique() == 9
    children = table("--method", "children", "--summary", census).query("region == 'All'")
    assert children.query("source == 'Census'")["cd"].sum() == small.summary["cd"].sum()
    assert table("--method", "fertility", "--women", tmp_path / "women.csv")["approximate"].all()
    refusal = tmmp("births", births, "--engine", "blocked", "--out", tmp_path / "fit.nc")
    assert refusal[0] == 2 and "The blocked sampler fits only" in refusal[2]
    assert "--out FIT.nc" in tmmp("births", births)[2]
    assert "--summary does not apply" in tmmp("births", "--method=direct", "--summary", census)[2]
    status, _, err = tmmp("births", "--summary", census, "--out", tmp_path / "fit.nc")
    assert status == 2 and "Bias terms cannot be estimated without full histories" in err


def test_a_region_missing_from_the_neighbour_list_is_named(world, full):
    edges = world.neighbours.frame.query("region_b != ''")
    with pytest.raises(InputError, match="'Pearl Island' of DHS2010 is missing from the neighbour"):
        mortality.fit_births(full, neighbours=edges)
    with pytest.raises(InputError, match=r"'Delta' .* Did you mean 'Deltta'"):
        mortality.fit_births(full, neighbours=world.neighbours.frame.replace("Delta", "Deltta"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda census: census.assign(mother_age=census["mother_age"] // 5 * 5), "single years"),
        (lambda census: census.drop(columns="year"), "Census has no date"),
        (lambda census: census.drop(columns="region"), "Census has no column of regions"),
        (lambda census: census.assign(region="Elsewhere"), "none in common"),
        (lambda census: census.assign(source="DHS2010"), "would count twice"),
        (lambda census: census.assign(ceb=census["ceb"] * 1.1), "fractions of children"),
    ],
)
def test_summary_histories_that_the_model_cannot_use(world, full, change, message):
    with pytest.raises(InputError, match=message):
        mortality.fit_births(full, summary=change(world.summary[::50]))


def test_fertility_needs_the_womens_recode(small):
    summary = mortality.read_summary_histories(small.summary)
    with pytest.raises(InputError, match="childless women have no row"):
        mortality.fit_births(small.births, summary=summary)
    with pytest.raises(InputError, match="childless women have no row"):
        mortality.estimate_fertility(small.births)
    mismatched = mortality.read_full_histories(small.births, women=small.women[:125])
    with pytest.raises(InputError, match="recodes do not match"):
        mortality.fit_births(mismatched, summary=summary)
