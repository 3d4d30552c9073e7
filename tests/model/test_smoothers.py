"""Every smoother against the formulas of Susmann, Alexander and Alkema (2022)."""

import numpy as np
import pandas as pd
import pytest
from examples import members
from scipy.interpolate import BSpline

import tmmp_explorer as tx
from tmmp_explorer.analysis.lab import Experiment
from tmmp_explorer.model.component import Setting

TAU, RHO, THETA, LENGTH = 0.3, 0.7, 0.4, 5.0
SD, TIMES = tx.Fixed(TAU), np.arange(-4, 9)
LAG = np.abs(TIMES[:, None] - TIMES)


def arma(h):
    first = (1 + RHO * THETA) * (RHO + THETA) * RHO ** (h - 1.0)
    return np.where(h == 0, 1 + 2 * RHO * THETA + THETA**2, first) / (1 - RHO**2)


def matern(nu, factor):
    z = np.sqrt(2 * nu) * LAG / LENGTH
    return tx.Matern(nu=nu, sd=SD, length_scale=tx.Fixed(LENGTH)), factor(z) * np.exp(-z)


def walk(times, order):
    """The covariance of a path whose differences are independent, and which is 0 at 0 (and −1)."""
    pins = [times == pin for pin in (0, -1)[:order]]
    root = np.linalg.inv(np.vstack([np.diff(np.eye(len(times)), order, axis=0), *pins]))[:, :-order]
    return root @ root.T


def p_spline(order):
    knots = np.arange(-9, 10)
    splines = np.array(
        [BSpline.basis_element(k + np.arange(-2, 3), False)(TIMES / 2.5) for k in knots]
    )
    splines = np.nan_to_num(splines)
    return tx.PSpline(order=order, sd=SD), splines.T @ walk(knots, order) @ splines


CASES = [
    (tx.WhiteNoise(sd=SD), 1.0 * (LAG == 0)),
    (tx.AR1(sd=SD, rho=tx.Fixed(RHO)), RHO**LAG / (1 - RHO**2)),
    (tx.ARMA11(sd=SD, rho=tx.Fixed(RHO), theta=tx.Fixed(THETA)), arma(LAG)),
    matern(0.5, lambda z: 1),
    matern(1.5, lambda z: 1 + z),
    matern(2.5, lambda z: 1 + z + z**2 / 3),
    (
        tx.SquaredExponential(sd=SD, length_scale=tx.Fixed(LENGTH)),
        np.exp(-((LAG / LENGTH) ** 2) / 2),
    ),
    (tx.RW1(sd=SD), walk(TIMES, 1)),
    (tx.RW2(sd=SD), walk(TIMES, 2)),
    p_spline(1),
    p_spline(2),
]


@pytest.mark.parametrize(("smoother", "kernel"), CASES, ids=lambda case: getattr(case, "kind", ""))
def test_simulated_covariance(smoother, kernel):
    timeline = tx.Timeline(start=1996, end=2008, reference=2000, step=1)
    model = tx.Model(systematic=tx.Level(level=tx.Fixed(0)), smoother=smoother, timeline=timeline)
    data = pd.DataFrame({"population": ["A"], "year": 2000, "value": 1.0})
    paths = tx.simulate(model, data, draws=40_000).draws["prior"]["eta"].to_numpy()[0, :, 0]
    error = np.sqrt((np.outer(kernel.diagonal(), kernel.diagonal()) + kernel**2) / len(paths))
    assert np.all(np.abs(np.cov(paths.T) / TAU**2 - kernel) <= 4.5 * error + 1e-9)


@pytest.mark.parametrize(
    ("smoother", "variance"),
    [
        (tx.WhiteNoise(), lambda h: 1.0 * (h > 0)),
        (tx.AR1(rho=tx.Fixed(RHO)), lambda h: (1 - RHO ** (2 * h)) / (1 - RHO**2)),
        (
            tx.ARMA11(rho=tx.Fixed(RHO), theta=tx.Fixed(THETA)),
            lambda h: (
                (h > 0) * (1 + (RHO + THETA) ** 2 * (1 - RHO ** (2.0 * h - 2)) / (1 - RHO**2))
            ),
        ),
        (tx.Matern(nu=0.5, length_scale=tx.Fixed(LENGTH)), lambda h: 1 - np.exp(-2 * h / LENGTH)),
        (tx.RW1(), lambda h: h),
        (tx.RW2(), lambda h: h * (h + 1) * (2 * h + 1) / 6),
    ],
    ids=lambda case: getattr(case, "kind", ""),
)
def test_projection_variance(smoother, variance):
    table = Experiment(smoother, np.arange(56), size=TAU, matched=False).widths()
    expected = 2 * 1.959964 * TAU * np.sqrt(variance(table["horizon"].to_numpy()))
    np.testing.assert_allclose(table["width"], expected, rtol=2e-3, atol=0.01)


@pytest.mark.parametrize(
    ("smoother", "kernel"),
    [case for case in CASES if case[0].kind in ("matern", "squared-exponential", "p-spline")],
    ids=lambda case: getattr(case, "kind", ""),
)
def test_projection_variance_where_only_the_kernel_has_a_formula(smoother, kernel):
    seen, noise = TIMES <= 2, 0.05**2 * np.eye(7)
    basis = smoother.basis(4, 8, smoother.typical_shape(Setting(tx.Identity())))[0]
    expected = kernel - kernel[:, seen] @ np.linalg.solve(
        kernel[seen][:, seen] + noise, kernel[seen]
    )
    normals = np.linalg.inv(np.eye(basis.shape[1]) + basis[seen].T @ basis[seen] / 0.05**2)
    np.testing.assert_allclose(np.diag(basis @ normals @ basis.T), np.diag(expected), rtol=5e-3)


@pytest.mark.parametrize("on_rate", [False, True])
@pytest.mark.parametrize(
    "smoother",
    [s for s in members("smoother") if s.kind not in ("level-noise", "scaled-ar1")],
    ids=str,
)
def test_matching_gives_the_ten_year_change(smoother, on_rate):
    factor = Experiment(smoother, np.arange(30), size=0.7, on_rate=on_rate).factor
    assert np.linalg.norm(factor[10] - factor[0]) == pytest.approx(0.7)


@pytest.mark.parametrize("smoother", [tx.Matern(nu=2.5), tx.RW2(), tx.PSpline()], ids=str)
def test_conditioning_is_that_of_a_gaussian_process(smoother):
    points = pd.DataFrame({"year": [3, 9, 14], "value": [0.2, -0.1, 0.5], "se": [0.05, 0.2, 0.1]})
    experiment = Experiment(smoother, np.arange(30))
    kernel, at = experiment.factor @ experiment.factor.T + 15.0**2, points["year"].to_numpy()
    gain = kernel[:, at] @ np.linalg.inv(kernel[np.ix_(at, at)] + np.diag(points["se"] ** 2))
    table, _ = experiment.fan(points, seed=1)
    np.testing.assert_allclose(table["median"], 0.2 + gain @ (points["value"] - 0.2), atol=1e-7)
    sd = np.sqrt(np.diag(kernel - gain @ kernel[at]))
    np.testing.assert_allclose(table["upper_95"] - table["median"], 1.959964 * sd, rtol=1e-5)


def test_paths_deform_with_a_slider_instead_of_jumping():
    points = pd.DataFrame({"year": [3, 9], "value": [0.2, -0.1], "se": 0.1})
    near, nearer = (
        Experiment(tx.AR1(rho=tx.Fixed(rho)), np.arange(30)).fan(points, 1)[1]
        for rho in (0.8, 0.801)
    )
    assert 0 < np.abs(near - nearer).max() < 0.01
