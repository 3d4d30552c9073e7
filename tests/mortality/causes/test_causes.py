import io

import numpy as np
import pandas as pd
import pytest
from examples import Program
from scipy import integrate, stats

import tmmp_explorer as tx
from tmmp_explorer import mortality
from tmmp_explorer.mortality.causes.criteria import log_poisson_lognormal
from tmmp_explorer.mortality.causes.design import Design
from tmmp_explorer.mortality.causes.guide import find_guide
from tmmp_explorer.mortality.causes.program import write_program
from tmmp_explorer.mortality.causes.walks import Walks

CELL = ["region", "age", "cause", "year"]
TINY = {"regions": ["r"], "ages": ["a", "b"], "causes": ["x", "y"], "years": range(2000, 2005)}


@pytest.fixture(scope="module")
def truth():
    return mortality.simulate_causes(births=20_000, seed=2)


@pytest.fixture(scope="module")
def fit(truth):
    return mortality.fit_causes(truth, ahead=2, draws=300)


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


def test_the_criteria_prefer_the_true_model_and_the_last_year_is_predicted(fit, truth):
    worse = mortality.fit_causes(
        truth, mortality.CauseModel(interactions=False, smoother=None), draws=200
    )
    assert (
        fit.criteria()[["dic", "waic", "minus_log_cpo"]]
        < worse.criteria()[["dic", "waic", "minus_log_cpo"]]
    ).all(axis=None)
    assert fit.holdout()["inside_95"].mean() > 0.85


@pytest.mark.parametrize(
    "options", [{}, {"smoother": "ar1"}, {"smoother": "matern", "correlated": True}], ids=str
)
def test_any_guide_gives_the_density_of_the_model(options):
    """The density in Stan's coordinates is the model's, times a Jacobian found numerically."""
    counts, model = (
        mortality.read_causes(mortality.simulate_causes(**TINY)),
        mortality.CauseModel(**options),
    )
    design, walks = Design.of(counts, model), Walks.of(model, 5)
    stan = write_program(design, model, walks, find_guide(design, model, walks))
    program, gaps = Program(stan), []
    # The 2 × 2 root of a correlation matrix has one free element.
    program.names = np.delete(
        program.names, np.flatnonzero(program.names == "correlation_root")[1:]
    )
    raw = np.char.endswith(program.names, "_raw")

    def latent(point):
        draws = program.at(point)
        return np.concatenate([draws[name].ravel() for name in ("beta", "walk_z", "noise_z")])

    for seed in (1, 2):
        point = np.where(raw, program.point(seed), program.point() - 1)
        draws = {name: values[0] for name, values in program.at(point).items()}
        noise = (
            (draws["noise_z"] @ draws["noise_root"].T).ravel("F")
            if model.correlated
            else draws["sigma_epsilon"] * draws["noise_z"]
        )
        log_rate = (
            (design.matrix @ draws["beta"])[:, None] + draws["gamma"][design.walk_of]
        ).ravel()
        cells = design.strata.ravel("F")
        mean = design.exposure.ravel()[cells] * np.exp(log_rate[cells] + noise)
        density = (
            stats.poisson.logpmf(design.deaths.ravel()[cells], mean).sum()
            - (draws["beta"][1:] ** 2).sum() / 2000
        )
        density -= ((draws["walk_z"] ** 2).sum() + (draws["noise_z"] ** 2).sum()) / 2
        jacobian = np.array(
            [latent(point + unit) - latent(point) for unit in np.eye(len(point))[raw]]
        )
        gaps.append(program.density(point) - density - np.linalg.slogdet(jacobian)[1])
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-5)


def test_a_walk_has_the_papers_second_differences_and_sums_to_zero():
    factor = Walks.of(mortality.CauseModel(), 8).factor({"sigma_gamma": np.full((1, 1), 0.3)})[0]
    bends = np.diff(factor, 2, axis=0)
    np.testing.assert_allclose(bends @ bends.T, 0.09 * np.eye(6), atol=1e-9)
    np.testing.assert_allclose(factor.sum(axis=0), 0, atol=1e-9)


def test_shared_draws_narrow_the_multistage_intervals():
    counts, widths = mortality.simulate_causes(**TINY), {}
    for way in ("independent", "shared"):
        fit = mortality.fit_causes(
            counts, mortality.CauseModel(multistage=way, smoother=None), draws=200
        )
        table = fit.estimates(layer="noisy")
        widths[way] = np.log(table["upper_95"] / table["lower_95"]).mean()
    assert widths["shared"] < 0.9 * widths["independent"] and "too narrow" in fit.verdict


@pytest.mark.parametrize("deaths", [0, 3, 400])
def test_the_quadrature_of_the_cpo(deaths):
    def integrand(x):
        return stats.poisson.pmf(deaths, np.exp(x)) * stats.norm.pdf(x, centre, 0.45)

    centre = np.log(deaths + 2)
    exact = integrate.quad(integrand, centre - 4, centre + 4, points=[centre])[0]
    assert log_poisson_lognormal(*np.array([[deaths], [centre], [0.45]])) == pytest.approx(
        np.log(exact), abs=1e-6
    )


def test_the_papers_design(reference_data):
    design = Design.of(
        mortality.read_causes(reference_data / "mortality" / "mchss_simulated.csv"),
        mortality.CauseModel(),
    )
    assert (len(design.walks), len(design.effects), (design.exposure > 0).sum()) == (72, 107, 5040)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"deaths": -1}, [], "row 4: deaths '-1' is negative"),
        ({"exposure": 0, "deaths": 2}, [], "row 4: exposure '0' leaves"),
        ({"year": 2000}, [], "row 4: repeats the cell of row 2"),
        ({}, ["--cause-group", "x=one"], "leaves out 'y'"),
    ],
)
def test_bad_counts_are_named(tmmp, tmp_path, change, options, message):
    rows = mortality.simulate_causes(**TINY)
    rows.loc[2, list(change)] = list(change.values())
    rows.to_csv(tmp_path / "c.csv", index=False, float_format="%g")
    status, _, err = tmmp("causes", tmp_path / "c.csv", "--out", tmp_path / "c.nc", *options)
    assert status == 2 and message in err


def test_rounding_up_is_reported():
    counts = mortality.read_causes(mortality.simulate_causes(**TINY).assign(deaths=2.25))
    assert "adds 15 deaths to 45" in " ".join(counts.notes)
    with pytest.raises(tx.InputError, match="cannot be correlated"):
        mortality.CauseModel(correlated=True, multistage="shared")
