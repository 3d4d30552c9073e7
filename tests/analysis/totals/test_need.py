import io

import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx


def test_the_three_shares_sum_to_one(normal_fit, nos_fit):
    table = tx.shares(normal_fit, nos_fit)
    np.testing.assert_allclose(table.groupby(["population", "year"])["mean"].sum(), 1)
    use, ratio = (
        fit.draws["posterior"]["eta"].sel(population="Akoria", year=2030).mean()
        for fit in (normal_fit, nos_fit)
    )
    unmet = table.query("population == 'Akoria' and year == 2030 and share == 'unmet'")[
        "mean"
    ].item()
    assert unmet == pytest.approx(((1 - use) * ratio).item(), abs=0.003)


def test_demand_satisfied_is_use_over_use_and_need(normal_fit, nos_fit):
    use, ratio = (
        fit.draws["posterior"]["eta"].sel(population="Akoria", year=2020).to_numpy().ravel()[::4]
        for fit in (normal_fit, nos_fit)
    )
    met = use[:, None] / (use[:, None] + (1 - use[:, None]) * ratio)  # every pair of draws
    table = tx.demand_satisfied(normal_fit, nos_fit, target=np.quantile(met, 0.3), year=2020)
    row = table.set_index("population").loc["Akoria"]
    assert len(table) == 9
    assert row["median"] == pytest.approx(np.median(met), abs=0.005)
    assert row["probability"] == pytest.approx(0.7, abs=0.05)


def test_demand_satisfied_refuses_what_is_not_a_share(normal_fit, tfr_fit):
    with pytest.raises(tx.InputError, match=r"For 75%, give 0\.75"):
        tx.demand_satisfied(normal_fit, normal_fit, target=75)
    with pytest.raises(tx.InputError, match="tfr-spline is not a fit of a proportion"):
        tx.demand_satisfied(normal_fit, tfr_fit)


def test_the_command_gives_the_same(normal_fit, nos_fit, tmmp, tmp_path):
    normal_fit.save(modern := tmp_path / "modern.nc")
    nos_fit.save(unmet := tmp_path / "unmet.nc")
    out = tmmp("demand", modern, unmet, "--year", 2030)[1]
    wanted = tx.demand_satisfied(normal_fit, nos_fit, year=2030)["probability"]
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["probability"], wanted, atol=1e-4)
