import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.data import Upload


def test_totals_are_made_draw_by_draw(normal_fit):
    names, eta = normal_fit.populations, normal_fit.draws["posterior"]["eta"].sel(year=2010)
    weights = pd.DataFrame(
        [(n, y, 1 + (n == "Galdesh") * (y - 2000)) for n in names for y in (2000, 2020)],
        columns=["country", "year", "women"],
    )
    total = (
        11 * eta.sel(population="Galdesh")
        + eta.sel(population=["Himara", "Istana"]).sum("population")
    ) / 13
    row = tx.aggregate(normal_fit, weights).query("name == 'Asia' and year == 2010").iloc[0]
    assert row["upper_95"] == pytest.approx(np.quantile(total, 0.975))
    with pytest.raises(tx.InputError, match="no weight for Akoria"):
        tx.aggregate(normal_fit, dict.fromkeys(names[1:], 1))
    with pytest.raises(tx.InputError, match=r"women\.csv, row 3: year 'soon'"):
        tx.aggregate(normal_fit, Upload("women.csv", b"country,year,women\nA,2000,1\nB,soon,2\n"))
    level = normal_fit.estimates("Esandi").query("year == 2030")["upper_80"].item()
    assert tx.reaching(normal_fit, level, 2030).query("population == 'Esandi'")[
        "probability"
    ].item() == pytest.approx(0.1, abs=0.002)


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
