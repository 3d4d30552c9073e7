"""Invented inputs on which a converged fit once gave a wrong answer, and what a caution does."""

import io
import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import tmmp_explorer as tx
from tmmp_explorer.fits.base import cautions_of, predating
from tmmp_explorer.fitting.naming import marked, named

CASES = Path(__file__).with_name("cases")
IDENTITY = tx.preset("general").replace(link="identity")


@pytest.fixture(scope="module")
def above_one():
    return tx.fit(IDENTITY, CASES / "coverage_near_100.csv")


@pytest.mark.parametrize(
    ("case", "link", "high"),
    [("coverage_near_100", tx.Logit(), 1), ("falling_mortality", tx.Log(), np.inf)],
)
def test_the_general_model_stays_in_range(tmmp, tmp_path, case, link, high):
    out = tmp_path / "f.nc"
    status, _, err = tmmp("fit", CASES / f"{case}.csv", "--model", "general", "--out", out)
    fit = tx.load(out)
    table = fit.estimates()
    assert status == 0 and f"the link is the {link.kind}" in err and fit.model.link == link
    assert table["year"].max() == 2035 and table["lower_95"].min() > 0
    assert table["upper_95"].max() < high
    assert fit.converged and fit.cautions == () and (table["caution"] == "").all()


def test_a_stated_link_is_obeyed_and_just_the_rows_out_of_range_are_cautioned(above_one):
    table, (caution,) = above_one.estimates(), above_one.cautions
    assert above_one.converged and table["median"].max() > 1.2
    assert caution.startswith("Ghana, Kenya, Nepal: ") and "logit" in caution
    outside = (table["upper_95"] > 1) | (table["lower_95"] < 0)
    assert (table["caution"] != "").equals(outside) and not outside.all()
    assert above_one.estimates("Kenya")["caution"].iloc[-1].startswith("Kenya: ")


def test_negative_mortality_names_the_log():
    (caution,) = tx.fit(IDENTITY, CASES / "falling_mortality.csv").cautions
    assert "Peru" in caution and "use the log link" in caution


def test_percentages_that_pass_100_name_the_way_to_read_them():
    rows = tx.read(CASES / "coverage_near_100.csv").frame
    fit = tx.fit("general", rows.assign(value=100 * rows["value"]))
    assert fit.model.link == tx.Log() and "percent=True" in fit.cautions[0]


def test_cautions_travel_into_files_exports_and_labels(above_one, tmmp, tmp_path):
    above_one.save(path := tmp_path / "f.nc")
    assert tx.load(path).cautions == above_one.cautions
    assert "logit" in tx.load(path).draws.attrs["cautions"]
    _, out, err = tmmp("export", path, "diagnostics")
    assert pd.read_csv(io.StringIO(out))["cautions"].item() == above_one.cautions[0]
    assert f"Caution: {above_one.cautions[0]}" in err
    exported = pd.read_csv(io.StringIO(tmmp("export", path, "estimates")[1]), keep_default_na=False)
    assert exported["caution"].tolist() == above_one.estimates()["caution"].tolist()
    assert marked("a", above_one) == "a [caution]" and marked("a", above_one, ["Peru"]) == "a"
    assert list(named(above_one)) == ["general"]


def test_a_total_names_only_its_own_members(above_one):
    cautions = cautions_of(above_one)
    assert cautions.cell(["Kenya", "Peru"], 2035).startswith("Kenya: the")
    assert cautions.cell(["Kenya", "Ghana"], 2005) == ""


def test_a_fit_that_predates_a_ruling(above_one, tmp_path):
    stale = predating(above_one, ["Nepal"])
    stale.save(tmp_path / "f.nc")
    table = tx.load(tmp_path / "f.nc").estimates()
    assert table["caution"].str.contains("predates").equals(table["population"] == "Nepal")
    assert len(above_one.cautions) == 1 and predating(stale, []).cautions == above_one.cautions


def test_every_row_of_a_rough_fit_says_so():
    fit = tx.fit("general", CASES / "coverage_near_100.csv", quick=True)
    assert fit.cautions == () and fit.estimates()["caution"].str.contains("approximate").all()


def test_one_country_is_told_to_borrow_from_the_world():
    fit = tx.fit("mcpr-spline", CASES / "one_country.csv")
    table = fit.estimates()
    assert "Kenya: too few data" in fit.verdict and "`tmmp refit mcpr-spline`" in fit.cautions[0]
    assert (table["caution"] == "").equals(table["year"].between(1992, 2016))
    assert tx.refit("mcpr-spline", "Kenya", CASES / "one_country.csv").cautions == ()


def test_values_that_never_vary(tmmp, tmp_path):
    status, _, err = tmmp(
        "fit", CASES / "constant.csv", "--model", "general", "--out", tmp_path / "f"
    )
    assert status != 0 and "never vary (Cuba is always 0.99" in err and "Sampling" not in err
    with_errors = tx.read(CASES / "constant.csv").frame.assign(se=0.004)
    assert "Cuba, Oman: the values never vary" in tx.fit("general", with_errors, quick=True).verdict


@pytest.mark.parametrize(("lowest", "cautioned"), [(0, "abcdefgh"), (-5, "h")])
def test_limits_far_beyond_the_data(lowest, cautioned):
    """A known random walk, whose 95% limits are 3.92 × 0.1 √h apart after h years.

    After 8 years that passes the first range, and its half the quartiles' distance of 0.55.
    """
    values = np.exp(np.r_[lowest, np.linspace(0, 1.1, 8)[1:]])
    rows = pd.DataFrame({"population": list("abcdefgh"), "year": 2000, "value": values})
    model = tx.Model(
        link="log",
        systematic=tx.Level(level=tx.Separate()),
        smoother=tx.RW1(sd=tx.Fixed(0.1)),
        data_model=tx.NormalErrors(scale="link", source_sd=tx.Fixed(1e-3)),
        timeline=tx.Timeline(start=2000, end=2020, step=1),
    )
    table = tx.fit(model, rows).estimates()
    said = table["caution"].str.contains("far beyond any value")
    assert "".join(table["population"][said & (table["year"] == 2010)]) == cautioned
    assert not said[table["year"] <= 2006].any()


def test_a_rising_model_of_falling_data(surveys):
    falling = surveys.frame.assign(value=1 - surveys.frame["value"])
    fit = tx.fit("mcpr-logistic", falling, quick=True)
    assert any("the data fall, but this model describes a rise" in text for text in fit.cautions)


def test_two_series_that_conflict():
    fit, other = (tx.refit("mcpr-nos", "Togo", CASES / "two_series.csv", seed=s) for s in (1, 2))
    higher = [(f.draws.posterior["eta"].sel(year=2021) > 0.27).mean().item() for f in (fit, other)]
    assert higher[0] == pytest.approx(higher[1], abs=0.1) and other.cautions == fit.cautions
    (caution,), rows = fit.cautions, fit.outliers()
    assert caution.startswith("Togo: two series conflict: National survey (0.17 in 2019")
    assert "against National survey (0.35 in 2019" in caution
    assert rows["needs_review"].sum() >= 5 and not rows["needs_review"][rows["year"] < 2019].any()


def test_gross_errors_that_a_source_absorbs_need_review(normal_fit):
    rows = normal_fit.outliers().query("source == 'MICS' and needs_review")
    (caution,) = normal_fit.cautions
    assert "'MICS' has swollen to take in Chavela 2007, Chavela 2016" in caution
    assert {("Chavela", 2007), ("Chavela", 2016)} <= set(
        zip(rows["population"], rows["year"], strict=True)
    )


def test_a_known_value_stands_beside_the_projection_that_replaced_it(tfr_fit):
    known = tx.read("gapminder-tfr-all").frame.query("population == 'Italy'").iloc[-1]
    row = tfr_fit.estimates("Italy").set_index("year").loc[known["year"]]
    assert row["known_value"] == known["value"] != row["median"]
    assert "Italy: finished the fertility decline" in row["caution"]
    assert (tfr_fit.estimates("Kenya")["caution"] == "").all()


@pytest.mark.parametrize("table", ["estimates", "transitions", "outliers", "parameters"])
def test_every_table_says_when_its_fit_is_in_doubt(nos_fit, table):
    def said(**attrs):
        tree = nos_fit.draws.copy(deep=False)
        tree.attrs = tree.attrs | {"cautions": "[]"} | attrs
        return set(getattr(tx.Fit(tree), table)()["caution"])

    slow = {"max_r_hat": 1.2, "min_ess_bulk": 30, "divergent_share": 0, "slowest": "tau"}
    assert said() == {""}
    assert said(approximation="a quick fit.") == {"The fit is approximate: see its verdict."}
    assert said(convergence=json.dumps(slow)) == {"The fit has not converged: see its verdict."}


def test_a_caution_goes_with_its_populations_surveys_and_curve(normal_fit):
    stale = predating(normal_fit, ["Bemara"])
    for table, column in ((stale.outliers(), "population"), (stale.transitions(), "name")):
        assert (table["caution"].str.contains("predates") == (table[column] == "Bemara")).all()


@pytest.mark.parametrize("verdict", ["trust", "outlier"])
def test_a_ruling_settles_a_survey(normal_fit, verdict):
    tree, rows = normal_fit.draws.copy(), normal_fit.outliers()
    doubted = rows.index[rows["needs_review"]]
    ruling = np.where(rows.index == doubted[0], verdict, "").astype(object)
    tree["screening"]["ruling"] = tree["screening"]["ruling"].copy(data=ruling)
    for table in (tx.Fit(tree).outliers(), tx.verdicts(tx.Fit(tree))):
        assert table["needs_review"].sum() == len(doubted) - 1
        assert (table["review_reason"] != "").sum() == len(doubted)


def test_published_exact_values_may_surprise_but_need_no_review(tfr_fit):
    rows = tfr_fit.outliers()
    assert rows["flagged"].any() and not rows["needs_review"].any()


def test_a_slip_among_exact_values_needs_review():
    rows = pd.DataFrame(
        list(product("ABCDEFGH", range(2000, 2012))), columns=["population", "year"]
    )
    rows["value"] = 7 - 0.2 * (rows["year"] - 2000) + np.random.default_rng(1).normal(0, 0.03, 96)
    slips = {("A", 2005), ("B", 2011)}
    rows.loc[
        [cell in slips for cell in zip(rows["population"], rows["year"], strict=True)], "value"
    ] -= 1
    rows.loc[(rows["population"] == "C") & (rows["year"] > 2005), "value"] -= 1  # a real fall
    model = tx.Model(link="identity", smoother=tx.RW1(sd=tx.Fixed(0.05)), data_model=tx.Exact())
    found = tx.fit(model, rows, quick=True).outliers().set_index(["population", "year"])
    assert set(found.index[found["needs_review"]]) == slips and found["flagged"]["C", 2006]


def test_counts_whose_path_goes_through_one_sources_errors():
    rows = pd.DataFrame(
        list(product("ABCDEFGH", range(2000, 2009))), columns=["population", "year"]
    )
    rows["source"] = np.where(rows.index % 18 == 4, "Other", "DHS")
    planted = rows["source"] == "Other"
    share = expit(0.05 * (rows["year"] - 2010) + 0.8 * planted)
    rows = rows.assign(trials=2000, events=np.random.default_rng(1).binomial(2000, share))
    fit = tx.fit(tx.Model(link="logit", data_model=tx.Binomial()), rows, quick=True)
    (caution,) = fit.cautions
    assert caution.startswith("A, C, E, G: the estimate follows A 2004, C 2004")
    assert fit.outliers()["needs_review"].tolist() == planted.tolist()
