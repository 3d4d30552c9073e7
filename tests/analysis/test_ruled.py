"""Rulings reach validation and the search."""

import gaussian
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.analysis import validation
from tmmp_explorer.analysis.holdout import without_excluded
from tmmp_explorer.analysis.search import race

RULINGS = [
    tx.Ruling("A", 2004, "exclude"),
    tx.Ruling("A", 2012, "exclude"),
    tx.Ruling("C", 2001, "trust"),
    tx.Ruling("C", 2012, "trust"),
]


def test_an_excluded_survey_is_neither_fitted_nor_scored(tmmp, tmp_path):
    data, model, rulings, out = (tmp_path / n for n in ("d.csv", "m.toml", "r.csv", "p.csv"))
    gaussian.ROWS.to_csv(data, index=False)
    model.write_text(gaussian.model().to_toml())
    pd.DataFrame(map(dict, RULINGS)).iloc[:, :3].to_csv(rulings, index=False)
    options = "--cutoff", 2006, "--rulings", rulings, "--predictions", out, "--workspace", tmp_path
    assert tmmp("validate", data, "--model", model, *options)[0] == 0
    row = pd.read_csv(out).query("population == 'A'")
    assert row[["year", "horizon"]].to_numpy().tolist() == [[2008, 8]]
    assert [fit.rulings for fit in tx.Workspace(tmp_path).fits()] == [(RULINGS[2],)]


def test_a_search_fits_under_the_rulings(monkeypatch):
    seen = []

    def fit(model, data, rulings, **_):
        seen.append((gaussian.of(data.frame, "A")["year"].tolist(), rulings))
        raise tx.FitError("stopped")

    monkeypatch.setattr(validation, "fit", fit)
    monkeypatch.setattr(race, "_FEWEST_ROWS", 1)
    tx.search(gaussian.ROWS, start=gaussian.model(), cutoffs=[2006], rulings=RULINGS)
    assert seen == [([2000], [RULINGS[2]])]


def test_a_ruling_on_no_survey_is_refused():
    with pytest.raises(tx.InputError, match="matches no row"):
        tx.validate(None, gaussian.ROWS, cutoffs=2006, rulings=tx.Ruling("A", 1999, "exclude"))


def test_an_excluded_survey_keeps_its_covariates():
    data = tx.read(gaussian.ROWS.assign(income=range(len(gaussian.ROWS))))
    left = without_excluded(data, RULINGS)
    assert len(left) == len(data) - 2 and left.unobserved["income"].tolist() == [1, 3]
