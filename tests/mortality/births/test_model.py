"""The joint model against the paper's exact values, and against its formulas written plainly."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import expit

from tmmp_explorer import engines, mortality
from tmmp_explorer.mortality.births.model import effects
from tmmp_explorer.mortality.births.model.study import align
from tmmp_explorer.mortality.births.read.periods import Periods
from tmmp_explorer.mortality.births.simulate import truth as simulation
from tmmp_explorer.mortality.births.simulate import years

U5MR = [0.46012, 0.40753, 0.32729, 0.28618, 0.25728, 0.21199, 0.17180]
DEAD_BY_NOW = {1: 0.072908, 2: 0.098687, 5: 0.171803, 6: 0.194615, 10: 0.222724, 34: 0.525010}
PROPORTION_DEAD = {16: 0.072908, 20: 0.123052, 25: 0.153986, 35: 0.221632, 49: 0.340224}


def test_the_scale_of_the_rw2():
    assert effects.typical_variance(effects.rw2_covariance(7)) == pytest.approx(0.623056, abs=5e-7)


def test_the_scale_of_the_icar_on_kenya(reference_data):
    kenya = mortality.read_neighbours(reference_data / "mortality/kenya_county_edges.csv")
    covariance = effects.icar_covariance(kenya.adjacency)
    assert effects.typical_variance(covariance) == pytest.approx(0.368063, abs=5e-7)


def test_the_exact_values_of_the_simulator():
    dead = years.dead_by_age(0)[:, -1]
    assert_allclose(years.true_u5mr(0), U5MR, rtol=0, atol=5e-6)
    assert_allclose(dead[np.array([*DEAD_BY_NOW]) - 1], [*DEAD_BY_NOW.values()], rtol=0, atol=5e-7)
    births, deaths = np.sum(
        [
            4000 * share * simulation.FERTILITY[age - ago - 15] * np.array([1, dead[ago - 1]])
            for age, share in zip(simulation.AGES, simulation.AGE_SHARES, strict=True)
            for ago in range(1, age - 14)
        ],
        axis=0,
    )
    assert (births, deaths) == pytest.approx((10_486.5, 2_344.7), abs=0.05)


def test_the_exact_values_of_the_model(build):
    world = mortality.simulate_births(survey_women=200, census_women=100, whole_years=True)
    census = pd.DataFrame({"mother_age": range(15, 50), "ceb": 1, "cd": 0, "year": 2010})
    full = mortality.read_full_histories(world.births.drop(columns=["v024", "v025"]))
    model, timing = build(full, mortality.read_summary_histories(census))
    likelihood = model.summary_likelihood(timing)
    assert (len(model.full_likelihood().cell), likelihood.observed.sum()) == (20, 34)

    logits = (simulation.BETA[:, None] + simulation.PHI).ravel()
    dead = 1 - np.exp(likelihood.years_lived[0] @ np.log(expit(-logits)))
    assert_allclose(dead[np.array([*DEAD_BY_NOW]) - 1], [*DEAD_BY_NOW.values()], rtol=0, atol=5e-7)
    proportions = (likelihood.births[0] @ dead)[np.array([*PROPORTION_DEAD]) - 16]
    assert_allclose(proportions, [*PROPORTION_DEAD.values()], rtol=0, atol=5e-7)

    x = np.linalg.lstsq(model.predictor.baseline, logits)[0]
    draws = dict(
        zip(["fixed", "random"], np.split(x, [len(model.predictor.fixed_sd)]), strict=True)
    )
    derived = model.derive(draws | {"sd_time": 1.0, "kappa_iid": 1.0})
    assert_allclose(derived["u5mr_stratum"].ravel(), U5MR, rtol=0, atol=5e-6)


def test_a_year_of_age_counts_only_if_it_would_have_ended_by_the_interview():
    births = pd.DataFrame(
        [  # Interviews are in June 2006, and 1261 is January 2005.
            (1254, None),  # two whole years, both begun in different periods
            (1255, 13),  # died in a second year that would not have ended
            (1260, 2),  # born in December 2004, so its one year belongs to 2000-2004
            (1270, 0),  # would not yet be one
            (1150, 100),  # died aged 8
        ],
        columns=["b3", "b7"],
    ).assign(v008=1278, v001=1)
    full = mortality.read_full_histories(births)

    def counted(whole_years):
        study = align(full, None, None, Periods(), urban=True, whole_years=whole_years)
        cells = study.child_years().set_index(["period", "age"])[["trials", "deaths"]]
        return dict(zip(cells.index, map(tuple, cells.to_numpy()), strict=True))

    # By default a year goes by the date of its risk, which for two of them is in the next period.
    assert counted(None) == {
        **{(1995, age): (1, 0) for age in range(4)},
        (2000, 0): (2, 0),
        (2000, 4): (1, 0),
        (2000, 5): (4, 1),
        (2005, 0): (1, 1),
        (2005, 1): (1, 0),
    }
    assert counted(True) == {
        **{(1995, age): (1, 0) for age in range(5)},
        (2000, 0): (3, 1),
        (2000, 5): (4, 1),
        (2005, 1): (1, 0),
    }


def scaled_inverse(structure):
    inverse = np.linalg.pinv(structure, rtol=1e-10, hermitian=True)
    return inverse / stats.gmean(np.diag(inverse))


def test_stan_has_the_density_of_the_papers_formulas(build):
    # A chain of three, a separate pair and an island.
    edges = pd.DataFrame({"region_a": [*"ABDF"], "region_b": ["B", "C", "E", ""]})
    world = mortality.simulate_births(
        edges, survey_women=100, census_women=300, whole_years=True, seed=2
    )
    census = world.summary.assign(year=2008)[::4]
    hiv = pd.DataFrame({"survey": ["DHS2010", "Census"], "year": [2002, 1997], "ratio": [0.8, 0.6]})
    full = mortality.read_full_histories(world.births)
    summary = mortality.read_summary_histories(census)
    model, timing = build(full, summary, world.neighbours, hiv=hiv, age_classes=6)
    job = replace(model.job(timing, seed=1, chains=2, draws=2), warmup=5, keep=None)
    run = engines.sample(job)
    posterior = model.posterior(model.derive(run.draws))
    assert posterior["period"][0] == "1970-1974"

    second_differences = np.diff(np.eye(8), 2, axis=0)
    time = scaled_inverse(second_differences.T @ second_differences)
    chain, pair = [[1, -1, 0], [-1, 2, -1], [0, -1, 1]], [[1, -1], [-1, 1]]
    space = block_diag(scaled_inverse(np.array(chain)), scaled_inverse(np.array(pair)), 1)
    mothers = census.groupby(["region", "urban", "mother_age"])[["ceb", "cd"]].sum()

    def density(draw):
        p = {name: values.to_numpy() for name, values in draw.items()}

        def risk(age, year, region, urban, summary):
            period = (year - 1970) // 5
            logit = p["beta"][np.minimum(age, 5)] + p["phi"][np.digitize(age, [1, 5]), period]
            logit += p["region_effect"]["ABCDEF".index(region)] + urban * p["beta_urban"]
            if summary:
                logit += p["beta_summary"] + urban * p["beta_summary_urban"]
            return expit(logit + np.log(0.6 if summary else 0.8) * (period == 6 - summary))

        total = 0.0
        for child in world.births.itertuples():
            born = 1900 + child.b3 // 12
            ages = np.arange(2010 - born if child.b5 else child.b7 // 12 + 1)
            h = risk(ages, born + ages, child.v024, child.v025 == 1, False)
            total += np.log1p(-h[:-1]).sum() + np.log(1 - h[-1] if child.b5 else h[-1])
        for (region, urban), rows in mothers.query("ceb > 0").groupby(["region", "urban"]):
            lives = (np.arange(ago) for ago in range(1, 35))
            q = [1 - np.prod(1 - risk(j, 2008 - len(j) + j, region, urban, True)) for j in lives]
            for (*_, age), ceb, cd in rows.itertuples():
                f = simulation.FERTILITY[: age - 15][::-1]
                total += stats.poisson.logpmf(cd, ceb * np.average(q[: age - 15], weights=f))

        for phi in p["phi"]:
            line = np.polyval(np.polyfit(range(8), phi, 1), range(8))
            bends = stats.multivariate_normal(cov=time / p["kappa_time"], allow_singular=True)
            total += bends.logpdf(phi - line) + stats.norm.logpdf(line[-1] - line[0], scale=10)
        regions = space / p["kappa_space"] + np.eye(6) / p["kappa_iid"]
        total += stats.multivariate_normal.logpdf(p["region_effect"], cov=regions)
        total += stats.norm.logpdf([*p["beta"], p["beta_urban"]], scale=10).sum()
        total += stats.norm.logpdf([p["beta_summary"], p["beta_summary_urban"]], 0, 10**0.5).sum()
        sds = np.array([p["kappa_time"], p["kappa_space"]]) ** -0.5
        total += stats.expon.logpdf(sds, scale=1 / 4.605).sum()
        total += stats.gamma.logpdf(p["kappa_iid"], 1, scale=200)
        return total + np.log([*sds, p["kappa_iid"]]).sum()  # Stan samples their logarithms

    cells = list(np.ndindex(2, 2))
    expected = [density(posterior.isel(chain=c, draw=d)) for c, d in cells]
    found = (run.stats["lp"] - np.log(run.draws["spread"]).sum(axis=-1)).ravel()
    assert np.ptp(expected) > 1
    assert_allclose(found - found[0], expected - expected[0], atol=1e-6)
    assert_allclose(posterior["phi"].sum("period"), 0, atol=1e-10)
