from pathlib import Path

import holoviews as hv
import numpy as np
import pytest

import tmmp_explorer as tx
from tmmp_explorer.analysis.findings import differences, error_densities, smoother_sd, spline_parts

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


@pytest.fixture(scope="module")
def rough():
    return tx.load(STORED / "tmmp.nc")


def test_a_transition_is_its_basis_times_its_coefficients():
    chosen = [0.3, 0.05, 0.2, 0.01]
    function, path, _ = spline_parts("mcpr-spline", chosen)
    np.testing.assert_allclose(function.filter(like="basis") @ chosen, function["rate"])
    steps = np.diff(np.log(path["eta"] / (1 - path["eta"])))
    expected = np.interp(path["eta"][:-1], function["eta"], function["rate"])
    np.testing.assert_allclose(steps, expected, atol=1e-3)


def test_fertility_falls_to_its_floor():
    function, path, _ = spline_parts("tfr-spline", [1, 0.5, 2])
    np.testing.assert_allclose(function.filter(like="basis") @ [1, 0.5, 2], -function["rate"])
    assert path["eta"].is_monotonic_decreasing and 1 <= path["eta"].iloc[-1] < 1.5


def test_the_stationary_sd_of_an_autoregression(rough):
    drawn = rough.draws["posterior"]
    expected = np.median(drawn["tau"] / np.sqrt(1 - drawn["rho"] ** 2))
    assert smoother_sd(rough)["median"].item() == pytest.approx(expected)


def test_differences_put_the_widest_gap_first(rough):
    tree, name = rough.draws.copy(deep=True), rough.populations[1]
    tree["posterior"]["eta"].loc[{"population": name}] -= 0.02
    table = differences({"a": rough, "b": tx.Fit(tree)}, 2020, most=2)
    assert table["population"].tolist()[:2] == [name, name] and len(table) == 4
    assert table["difference"].iloc[0] == pytest.approx(-0.02)
    assert hv.render(tx.plots.differences(table)).title.text.endswith("2020")


def test_the_density_of_outlier_errors_is_that_of_simulated_ones(rough):
    rng, drawn = np.random.default_rng(1), rough.draws["posterior"]
    scale, slab = (drawn[f"outlier_{name}"].to_numpy().ravel() for name in ("scale", "slab"))
    wide = (scale * rng.standard_cauchy((2000, len(scale)))) ** 2
    errors = rng.normal(0, np.sqrt(wide * slab**2 / (wide + slab**2)))
    table = error_densities(rough)
    tail = table.query("error == 'Outlier' and size > 0.2")
    share = ((errors > tail["size"].min()) & (errors < 2)).mean()
    assert np.trapezoid(tail["density"], tail["size"]) == pytest.approx(share, rel=0.05)
    hv.render(tx.plots.error_densities(table))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: spline_parts("general"), "no spline"),
        (lambda fit: spline_parts("mcpr-spline", [0.1, 5, 0.1, 0.1]), "4 coefficients"),
        (lambda fit: differences([fit], 2020), "two fits"),
        (lambda fit: differences([fit, fit], 2300), "beyond the fit"),
        (lambda fit: error_densities(tx.load(STORED / "exact.nc")), "NOS"),
    ],
)
def test_what_has_no_answer_is_refused(rough, call, message):
    with pytest.raises(tx.InputError, match=message):
        call(rough)
