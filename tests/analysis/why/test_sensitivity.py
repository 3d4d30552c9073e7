import holoviews as hv
import numpy as np
import pytest
from gaussian import ROWS, model, of, posterior

import tmmp_explorer as tx
from tmmp_explorer.fitting.shipped import shipped_fit


def test_a_prior_in_conflict_matters_early_and_not_late():
    rows = of(ROWS, "A")
    fit = tx.fit(model(level=-4), rows, draws=2000)
    early, late = (tx.sensitivity(fit, year=year) for year in (2000, 2015))
    weaker, stronger = (
        posterior(rows, 2000, level=-4, level_sd=1.5 / np.sqrt(power))[0] for power in (0.99, 1.01)
    )
    slope = (stronger - weaker) / np.log2(1.01 / 0.99)
    assert early["shift"].item() == pytest.approx(slope, abs=4 * early["mcse"].item())
    assert early["mcse"].item() < 0.05 * abs(slope)
    assert early["matters"].item() and not late["matters"].item()
    assert "N(-4, 1.5), matters most" in early.attrs["summary"]
    hv.render(tx.plots.sensitivity(early))


def test_every_stated_prior_of_a_pooled_model_is_asked(tmmp, normal_fit, tmp_path):
    table = tx.sensitivity(normal_fit)
    assert {"change_sd", "source_sd", "level_mean_world", "slope_sd_population"} < set(
        table["prior"]
    )
    assert table["sensitivity"].is_monotonic_decreasing and "rho" not in set(table["prior"])
    name = normal_fit.populations[0]
    normal_fit.refit(name).save(tmp_path / "alone.nc")
    status, out, _ = tmmp("sensitivity", tmp_path / "alone.nc", "--year", 2020)
    assert status == 0 and f"change_sd,{name},2020" in out and "_parent" not in out


def test_a_prior_that_the_population_does_not_use_does_not_matter():
    """Kenya's decline began within its data, and the shipped draws are rounded."""
    table = tx.sensitivity(shipped_fit(), "Kenya", year=2030).set_index("prior")
    assert not table["matters"]["unseen_start"] and table["shift"].abs().max() < 0.1
