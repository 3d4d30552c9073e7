"""Steering is a change of variables. Where all is normal, that can be checked without sampling."""

from dataclasses import replace

import numpy as np
import pytest
from examples import SMOOTHERS, Program, small_data
from scipy import stats

import tmmp_explorer as tx
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.guide import first_guide
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.program.writer import write_program

STATE_SPACE = [
    s
    for s in SMOOTHERS
    if isinstance(s, tx.StateSpaceSmoother)
    and s.kind not in ("level-noise", "scaled-ar1")
    and s.sd is None
]


class Drift(tx.Transition):
    """A transition whose rate is constant, so that the model stays linear."""

    def formula(self):
        return "f = 0.1"

    def rate(self, eta, values):
        return 0.1 + 0 * eta

    def stan_body(self, setting):
        return "return 0.1 + 0 * eta;"


def integrated(program, seed):
    """Over the standard normals, at random shared parameters: log evidence, mean, and precision."""
    normals = np.char.endswith(program.names, "_z") | np.char.startswith(program.names, "z")
    point = np.zeros(len(normals))
    point[~normals] = np.random.default_rng(seed).normal(-0.5, 0.4, (~normals).sum())
    slope = program.gradient(point)[normals]
    precision = np.array(
        [slope - program.gradient(point + unit)[normals] for unit in np.eye(len(point))[normals]]
    )
    point[normals] = np.linalg.solve(precision, slope)
    return (
        program.density(point) - np.linalg.slogdet(precision)[1] / 2,
        program.at(point),
        precision,
    )


@pytest.mark.parametrize("systematic", [tx.Level(), Drift()], ids=["level", "rate"])
@pytest.mark.parametrize("smoother", STATE_SPACE, ids=str)
def test_any_guide_gives_the_plain_posterior_and_a_good_one_whitens_it(smoother, systematic):
    model = tx.Model(systematic=systematic, smoother=smoother, timeline=tx.Timeline(reference=2005))
    design = lay_out(model, small_data(12))
    good = first_guide(design)
    poor = replace(
        good, value=good.value[::-1] - 3, weight=good.weight * np.linspace(0.1, 9, len(good.weight))
    )
    programs = [Program(write_program(design, guide)) for guide in (None, good, poor)]
    first, second = ([integrated(program, seed) for program in programs] for seed in (1, 2))
    for steered in (1, 2):
        assert first[steered][0] - second[steered][0] == pytest.approx(
            first[0][0] - second[0][0], abs=1e-6
        )
        np.testing.assert_allclose(first[steered][1]["fitted"], first[0][1]["fitted"], atol=1e-6)
    np.testing.assert_allclose(first[1][2], np.eye(len(first[1][2])), atol=1e-6)


def test_sampling_the_ten_year_change_keeps_the_prior_on_tau():
    """With nothing else unknown, the density of (ρ, change_sd) is known in closed form."""
    model = tx.Model(
        systematic=tx.Level(level=tx.Fixed(4)),
        smoother=tx.AR1(sd=tx.HalfNormal(2)),
        data_model=tx.NormalErrors(source_sd=tx.Fixed(0.1)),
    )
    design, gaps = lay_out(model, small_data(12)), []
    program, rows = Program(write_program(design, first_guide(design))), design.setting.rows
    for seed in (1, 2, 3):
        evidence, draws, _ = integrated(program, seed)
        rho, tau = (values_of(design, draws, 1)[name].item() for name in ("rho", "tau"))
        same = rows["population"].to_numpy()[:, None] == rows["population"].to_numpy()
        lag = np.abs(rows["year"].to_numpy()[:, None] - rows["year"].to_numpy())
        covariance = same * tau**2 * rho**lag / (1 - rho**2) + np.diag(rows["se"] ** 2 + 0.01)
        likelihood = stats.multivariate_normal(np.full(len(rows), 4), covariance).logpdf(
            rows["value"]
        )
        gaps.append(
            evidence - likelihood - stats.norm(0, 2).logpdf(tau) - np.log(tau * rho * (1 - rho))
        )
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-7)
