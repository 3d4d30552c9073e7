import numpy as np
import pytest
from examples import Program
from scipy import stats

from tmmp_explorer import mortality
from tmmp_explorer.mortality.causes.model.design import Design
from tmmp_explorer.mortality.causes.model.guide import find_guide
from tmmp_explorer.mortality.causes.model.program import write_program
from tmmp_explorer.mortality.causes.model.walks import Walks


@pytest.mark.parametrize(
    "options", [{}, {"smoother": "ar1"}, {"smoother": "matern", "correlated": True}], ids=str
)
def test_any_guide_gives_the_density_of_the_model(tiny, options):
    """The density in Stan's coordinates is the model's, times a Jacobian found numerically."""
    counts, model = (
        mortality.read_causes(tiny),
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


def test_the_papers_design(reference_data):
    design = Design.of(
        mortality.read_causes(reference_data / "mortality" / "mchss_simulated.csv"),
        mortality.CauseModel(),
    )
    assert (len(design.walks), len(design.effects), (design.exposure > 0).sum()) == (72, 107, 5040)
