"""The guide of a hierarchy: it changes only the coordinates, and it learns what is there."""

from dataclasses import replace

import numpy as np
import pytest
from examples import Program, small_data

import tmmp_explorer as tx
from tmmp_explorer.design.guide import first_guide
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.design.pooled_guide import PooledGuide
from tmmp_explorer.program.writer import write_program

MODEL = tx.Model(
    link=tx.Logit(),
    systematic=tx.RisingSpline(knots=3),
    smoother=tx.WhiteNoise(sd=tx.Fixed(0.5)),
    data_model=tx.Exact(),
)
DESIGN = lay_out(MODEL, small_data())


def any_guide(chain, rng):
    """With nothing leaning on a coefficient that is not yet settled."""
    first = PooledGuide.first(DESIGN, chain)
    lean = rng.normal(0, 2, first.lean.shape)
    for j in range(len(lean)):
        lean[j, 1 + j :] = 0
    return PooledGuide(
        rng.uniform(0.5, 2, first.pull.shape), rng.normal(size=first.pull.shape), lean
    )


def nodes_and_jacobian(program, point):
    def nodes(at):
        values = program.at(at)
        return np.concatenate([values[f"{name}_node"].ravel() for name in DESIGN.hierarchies])

    units = 1e-5 * np.eye(len(point))[np.isin(program.names, ["asymptote_z", "coefficient_z"])]
    return nodes(point), np.array([nodes(point + u) - nodes(point - u) for u in units]).T / 2e-5


def test_a_leaning_guide_leaves_the_density_of_the_nodes_as_it_was():
    rng = np.random.default_rng(1)
    pooled = {name: any_guide(chain, rng) for name, chain in DESIGN.hierarchies.items()}
    plain, steered = (
        Program(write_program(DESIGN, guide))
        for guide in (None, replace(first_guide(DESIGN), pooled=pooled))
    )
    gaps = []
    for seed in (1, 2, 3):
        point = steered.point(seed)
        nodes, jacobian = nodes_and_jacobian(steered, point)
        start, linear = nodes_and_jacobian(plain, point)
        same = point.copy()
        same[np.isin(plain.names, ["asymptote_z", "coefficient_z"])] += np.linalg.solve(
            linear, nodes - start
        )
        gaps.append(
            steered.density(point)
            - np.linalg.slogdet(jacobian)[1]
            - (plain.density(same) - np.linalg.slogdet(linear)[1])
        )
    np.testing.assert_allclose(gaps, gaps[0], atol=1e-4)


def test_a_normal_likelihood_is_learnt_from_its_gradients():
    rng, chain, count = np.random.default_rng(1), DESIGN.hierarchies["coefficient"], 200
    truth, first = any_guide(chain, rng), PooledGuide.first(DESIGN, chain)
    tree, sd = DESIGN.trees[chain.levels], 0.7
    draws = {
        "coefficient_node": rng.normal(size=(count, 2, len(tree.parent))),
        "coefficient_sd_population": np.full((count, 2), sd),
        # Far wider than their bounds, so that the regression's ridge is as nothing.
        "asymptote": rng.normal(size=(count, 3)),
        "coefficient": rng.normal(size=(count, 2, 3)),
    }
    theta = draws["coefficient_node"][..., tree.leaves]
    others = np.hstack([draws["asymptote"][:, None], draws["coefficient"]])
    slope = truth.pull - truth.precision * theta
    slope += (truth.lean * others[:, None, :, np.argsort(tree.leaf)]).sum(axis=2)
    z, gradient = np.zeros((2, *draws["coefficient_node"].shape))
    unexplained = slope + first.precision * theta
    gradient[..., tree.leaves] = unexplained * sd / np.sqrt(1 + sd**2 * first.precision)

    learnt = first.improved(DESIGN, chain, draws, z, gradient)
    for name, expected in vars(truth).items():
        assert getattr(learnt, name) == pytest.approx(expected, abs=0.01)
