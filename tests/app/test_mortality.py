import io
from pathlib import Path

import pandas as pd
import pytest

import tmmp_explorer as tx

STORED = Path(__file__).parents[1] / "promises" / "stored" / "1"


def drawn(visitor, page, *views):
    """The names of the charts in these views, none of which may fail."""
    names = set()
    for view in views:
        visitor.do(page, view)
        charts = visitor.charts()
        assert not visitor.errors and not [c["problem"] for c in charts.values() if "problem" in c]
        names |= set(charts)
    return names


def test_other_estimates_are_set_beside_the_visitors_own_broad_ages(session):
    fit = tx.load(STORED / "causes.nc")
    visitor = session(fit).open("?page=causes&causes=broad")
    for age in fit.data.labels("age"):
        visitor.do(f"Broad group of {age}", "children")
    cause, year = fit.data.frame[["cause", "year"]].iloc[0]
    visitor.upload("Add other estimates", "un.csv", f"cause,year,value\nflu,{year},0.1".encode())
    assert "flu" in visitor.errors[0]
    visitor.upload(
        "Add other estimates", "un.csv", f"cause,year,value\n{cause},{year},0.1".encode()
    )
    table = pd.read_csv(io.BytesIO(visitor.do("Table"))).dropna(subset="value")
    assert table[["age", "source", "value"]].to_numpy().tolist() == [["children", "un.csv", 0.1]]


@pytest.mark.slow
def test_the_causes_page_fits_the_teaching_set_and_draws_every_picture(session):
    visitor = session().open("?page=causes")
    assert drawn(visitor, "Causes", "counts", "study") == {"observed_fractions", "cause_study"}
    visitor.do("Fit")
    assert "Converged" in visitor.text
    visitor.do("Causes", "checks")
    visitor.do("Hold out")
    assert len(drawn(visitor, "Causes", "rates", "ages", "broad", "checks")) == 6


@pytest.mark.slow
def test_the_births_page_fits_uploaded_histories_and_draws_every_picture(session, tmp_path):
    tx.mortality.simulate_births(survey_women=200, census_women=500).save(tmp_path)
    visitor = session().open("?page=births")
    visitor.do("Use my own histories")
    files = {
        "Births recode": "births.csv",
        "Women's recode": "women.csv",
        "Summary histories": "census.csv",
        "Neighbours or GeoJSON map": "map.geojson",
    }
    for label, name in files.items():
        visitor.upload(label, name, (tmp_path / name).read_bytes())
    visitor.do("What was read")
    assert "no region shares a border with Pearl Island" in visitor.text
    visitor.do("Fit")
    methods = pd.read_csv(io.BytesIO(visitor.do("Estimates")))["method"]
    assert set(methods) == {"direct", "Brass", "Full histories", "Full and summary"}
    views = ["estimates", "regions", "maps", "trends", "reported", "fertility"]
    assert len(drawn(visitor, "Births", *views)) == 9

    tomorrow = session().open("?page=births")
    tomorrow.do("An earlier fit", "Full and summary")
    assert drawn(tomorrow, "Births", "regions") == {"u5mr_regions", "u5mr_strata"}


def test_a_fit_is_not_shown_for_other_counts_with_the_same_total(session):
    fit = tx.load(STORED / "causes.nc")
    visitor, frame = session(fit).open("?page=causes"), fit.data.frame
    visitor.upload("Upload counts", "same.csv", frame.to_csv(index=False).encode())
    assert "Broad ages" in visitor.text
    frame.loc[[frame["deaths"].idxmax(), frame["deaths"].idxmin()], "deaths"] += [-1, 1]
    visitor.upload("Upload counts", "recoded.csv", frame.to_csv(index=False).encode())
    assert "recoded.csv" in visitor.text and "Broad ages" not in visitor.text
