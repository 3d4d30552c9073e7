"""ArviZ on every kind of fit: version 0.23 under Python 3.11, and 1 under later ones."""

from pathlib import Path

import arviz_stats
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import tmmp_explorer as tx

STORED = Path(__file__).parents[1] / "promises" / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tmmp", "exact", "refit", "causes", "births"])
def test_arviz_takes_a_saved_fit(name):
    import arviz

    fit = tx.load(path := STORED / "2" / f"{name}.nc")
    draws = arviz.from_netcdf(path)
    pyplot.switch_backend("agg")
    own = fit.parameters().query("sd > 0 and not parameter.str.contains('[', regex=False)").iloc[0]
    summary = arviz.summary(draws, var_names=[own["parameter"]], round_to=8)
    assert summary["mean"].item() == pytest.approx(own["mean"], rel=1e-4)
    assert np.isfinite(arviz.loo(draws, pointwise=True).pareto_k).all()
    assert arviz.compare({"a": draws, "b": draws})["weight"].sum() == pytest.approx(1)
    arviz.plot_trace(draws, var_names=[own["parameter"]])
    if arviz.__version__.startswith("0."):
        arviz.plot_ppc(draws, num_pp_samples=5)
    else:
        arviz.plot_ppc_dist(draws, num_samples=5)
    assert len(pyplot.get_fignums()) == 2
    pyplot.close("all")


def test_exact_values_are_predicted_from_the_earlier_ones(tfr_fit):
    """The log likelihood is checked against Stan's elsewhere, so it vouches for the draws."""
    draws, frame = tfr_fit.draws, tfr_fit.data.frame
    rows = frame.loc[draws["observed_data"]["row"]]
    assert len(rows) == len(frame) - len(tfr_fit.populations)
    assert (rows["value"].to_numpy() == draws["observed_data"]["value"]).all()
    predicted = draws["posterior_predictive"]["value"].stack(sample=["chain", "draw"]).to_numpy()
    density = np.exp(draws["log_likelihood"]["value"]).mean(["chain", "draw"]).to_numpy()
    roughly = stats.norm.pdf(rows["value"], predicted.mean(axis=1), predicted.std(axis=1))
    assert np.median(abs(np.log(roughly / density))) < 0.05
    assert np.isfinite(arviz_stats.loo(draws).elpd)


def test_the_counts_of_causes_give_the_fits_own_cpo():
    fit = tx.load(STORED / "2" / "causes.nc")
    assert arviz_stats.loo(fit.draws).elpd == pytest.approx(
        -fit.criteria()["minus_log_cpo"][0], rel=0.01
    )


@pytest.mark.parametrize("name", ["causes", "births"])
def test_the_predicted_deaths_add_up_to_those_observed(name):
    draws = tx.load(STORED / "2" / f"{name}.nc").draws
    observed, predicted = (draws[g]["deaths"] for g in ("observed_data", "posterior_predictive"))
    for half in np.array_split(observed["row"].to_numpy(), 2):
        total = observed[half].sum().item()
        assert predicted[..., half].sum("row").mean() == pytest.approx(total, abs=3 * total**0.5)
