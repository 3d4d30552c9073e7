import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx


def draws(fit, population):
    return fit.draws["posterior"]["eta"].sel(population=population)


def test_the_chance_is_the_share_of_draws(normal_fit):
    level = normal_fit.estimates("Esandi").query("year == 2030")["upper_80"].item()
    table = tx.reaching(normal_fit, level, 2030).set_index("population")
    assert table["probability"]["Esandi"] == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize(
    ("year", "label"), [(2029, 2028), (2030, 2033), (2032, 2033), (2035, 2038), (2040, 2038)]
)
def test_a_year_is_answered_from_the_period_that_holds_it(tfr_fit, year, label):
    row = tx.reaching(tfr_fit, 3, year, direction="below").set_index("population").loc["Kenya"]
    assert row["year"] == label
    assert row["probability"] == pytest.approx(
        (draws(tfr_fit, "Kenya").sel(year=label) <= 3).mean()
    )


def test_ever_counts_paths_that_have_come_back(tfr_fit):
    paths = draws(tfr_fit, "Albania").sel(year=slice(2013, 2038))
    table = tx.reaching(tfr_fit, 1.4, 2038, direction="below", ever=True).set_index("population")
    assert table["probability"]["Albania"] == pytest.approx((paths.min("year") <= 1.4).mean())
    assert table["probability"]["Albania"] > (paths[..., -1] <= 1.4).mean()


def test_no_population_is_dropped_without_a_word(tfr_fit):
    table = tx.reaching(tfr_fit, 6, 1968).set_index("population")
    assert sorted(table.index) == tfr_fit.populations
    assert np.isnan(table["probability"]["Uganda"])
    assert "Uganda has no estimate before" in table["caution"]["Uganda"]


def test_ever_carries_the_cautions_of_every_year_that_it_asks_about():
    fit = tx.load(Path(__file__).parents[2] / "promises" / "stored" / "1" / "tmmp.nc")
    name, end = fit.populations[0], int(fit.estimates()["year"].max())
    start = int(fit.data.frame.query("population == @name")["year"].max())
    spans = {"Before.": [0, start - 1], "Meanwhile.": [start, end - 1]}
    fit.draws.attrs["cautions"] = json.dumps(
        [{"kind": "test", "text": text, "spans": {name: [span]}} for text, span in spans.items()]
    )
    then, ever = (
        tx.reaching(tx.Fit(fit.draws), 0.5, end, ever=own).set_index("population")["caution"][name]
        for own in (False, True)
    )
    assert "Meanwhile." not in then and ever.count("Meanwhile.") == 1 and "Before." not in ever


def test_cautions_reach_targets(tfr_fit):
    cautions = tx.reaching(tfr_fit, 2.1, 2038).set_index("population")["caution"]
    assert "finished the fertility decline" in cautions["Italy"] and not cautions["Kenya"]


@pytest.mark.parametrize(
    ("level", "year", "message"),
    [
        (75, 2030, r"For 75%, give 0\.75"),
        (-1, 2030, "run from 0 to 1"),
        (np.nan, 2030, "must be a number"),
        (0.5, 2031, "2031 is beyond the fit"),
        (0.5, "soon", "A year must be a number"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(normal_fit, level, year, message):
    with pytest.raises(tx.InputError, match=message):
        tx.reaching(normal_fit, level, year)


def test_a_change_is_made_draw_by_draw(normal_fit):
    paths = draws(normal_fit, "Esandi")
    rise = paths.sel(year=2030) - paths.sel(year=2025)
    row = tx.change(normal_fit, 2025, 2030).set_index("population").loc["Esandi"]
    wanted = [*np.quantile(rise, [0.5, 0.025, 0.975]), (rise > 0).mean().item()]
    assert row[["median", "lower_95", "upper_95", "probability_of_rise"]].tolist() == (
        pytest.approx(wanted)
    )


def test_a_change_needs_two_periods_in_order(tfr_fit):
    with pytest.raises(tx.InputError, match="2031 lies in the same period as 2034"):
        tx.change(tfr_fit, 2031, 2034)
    with pytest.raises(tx.InputError, match="2030 comes after 2010"):
        tx.change(tfr_fit, 2030, 2010)


def test_the_commands_give_the_same(normal_fit, tmmp, tmp_path):
    normal_fit.save(saved := tmp_path / "fit.nc")
    for command, options, wanted in (
        (
            "target",
            "--below 0.5 --year 2030",
            tx.reaching(normal_fit, 0.5, 2030, direction="below"),
        ),
        ("change", "--start 2010 --end 2030", tx.change(normal_fit, 2010, 2030)),
    ):
        found = pd.read_csv(io.StringIO(tmmp(command, saved, *options.split())[1]))
        np.testing.assert_allclose(*(t.select_dtypes("number") for t in (found, wanted)), atol=1e-4)
    status, _, err = tmmp("target", saved, "--year", 2030)
    assert status == 2 and "--above or --below" in err
