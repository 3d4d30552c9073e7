import io

import holoviews as hv
import pandas as pd
import pytest
from gaussian import ROWS, model, of, posterior

import tmmp_explorer as tx


def check_against_the_formula(table, rows, year):
    mean, sd = posterior(rows, year)
    assert len(table) == len(rows)
    for row in table.itertuples():
        without, wider = posterior(rows[rows["year"] != row.year], year)
        assert row.shift == pytest.approx(mean - without, abs=4 * row.mcse)
        assert row.width_ratio == pytest.approx(sd / wider, rel=0.15)
        assert row.mcse < 0.1 * wider


@pytest.mark.parametrize("alone", [False, True])
def test_both_methods_agree_with_the_formula(walk, alone):
    table = tx.influence(walk.refit("A") if alone else walk, "a", year=2013)
    check_against_the_formula(table, of(ROWS, "A"), 2013)
    assert set(table["method"]) == {"importance sampling", "refit"}
    assert table.attrs["summary"].startswith("Survey 2012 does most to A's estimate for 2013")
    assert "A in 2013" in hv.render(tx.plots.influence(table)).title.text


def test_without_its_only_survey_a_population_has_the_prior(walk):
    check_against_the_formula(tx.influence(walk, "B", year=2010), of(ROWS, "B"), 2010)


def test_a_lone_population_is_fitted_whole_and_an_excluded_row_has_no_say():
    rows = of(ROWS, "A")
    fit = tx.fit(model(), rows, rulings=tx.Ruling("A", 2004, "exclude"))
    check_against_the_formula(tx.influence(fit, "A"), rows[rows["year"] != 2004], 2015)


def test_the_command(tmmp, walk, tmp_path):
    walk.save(path := tmp_path / "walk.nc")
    picture = tmp_path / "a.html"
    status, out, err = tmmp("influence", path, "--population", "B", "--picture", picture)
    columns = ["year", "source", "value", "shift", "width_ratio"]
    assert status == 0 and list(pd.read_csv(io.StringIO(out)))[:5] == columns
    assert "raises it" in err and "B in 2015" in picture.read_text("utf-8")
    assert "beyond the fit" in tmmp("influence", path, "--population", "B", "--year", 2090)[2]
