"""Verdicts, rulings, refits, and what is worked out from several fits."""

import numpy as np
import pandas as pd
import pytest

import tmmp_explorer as tx


@pytest.fixture(scope="module")
def worst(nos_fit):
    return nos_fit.outliers().sort_values("outlier_probability").iloc[-1]


def at(fit, row):
    return fit.estimates(row["population"]).set_index("year").loc[row["year"], "median"]


def test_gross_errors_are_flagged_and_passed_over(nos_fit, normal_fit, surveys):
    rows, gross = nos_fit.outliers(), surveys.frame["gross_error"]
    assert nos_fit.converged and normal_fit.converged
    assert rows["flagged"][gross].mean() >= 0.7 and rows["flagged"][~gross].mean() <= 0.04
    assert (rows["reason"] != "").equals(rows["possible_outlier"])
    parts = rows[["sampling_sd", "source_sd", "characteristic_sd", "outlier_sd"]]
    np.testing.assert_allclose(np.linalg.norm(parts, axis=1), rows["total_sd"])
    errors = (surveys.frame["value"] - surveys.frame["truth"])[gross]
    assert (np.sign(normal_fit.outliers()["residual"][gross]) == np.sign(errors)).all()


def test_a_trusted_row_pulls_the_estimate(nos_fit, worst):
    ruling = tx.Ruling(
        worst["population"], int(worst["year"]), "trust", source=worst["source"], note="checked"
    )
    after = nos_fit.refit(worst["population"], rulings=[ruling])
    assert abs(at(after, worst) - worst["value"]) < 0.9 * abs(at(nos_fit, worst) - worst["value"])
    row = after.outliers().query("ruling == 'trust'").iloc[0]
    assert (row["possible_outlier"], row["ruling_note"], after.rulings) == (
        False,
        "checked",
        (ruling,),
    )
    undone = after.refit(worst["population"], rulings=[])
    assert at(undone, worst) == pytest.approx(at(nos_fit, worst), abs=0.01)


def test_a_refit_of_unchanged_data_gives_back_the_global_fit(normal_fit, tmp_path):
    normal_fit.refit("Bemara").save(tmp_path / "one.nc")
    alone, whole = tx.load(tmp_path / "one.nc"), normal_fit.estimates("Bemara")
    table = alone.estimates()
    assert alone.converged and "already seen" in alone.verdict
    np.testing.assert_allclose(table["median"], whole["median"], atol=0.02)
    ratio = (table["upper_95"] - table["lower_95"]) / (whole["upper_95"] - whole["lower_95"])
    assert ratio.median() == pytest.approx(1, abs=0.1)
    assert len(alone.outliers()) and len(alone.transitions())


def test_a_population_region_and_source_that_the_fit_never_saw(tfr_fit, nos_fit):
    peru = tfr_fit.refit("Peru", "gapminder-tfr")
    assert peru.estimates()["year"].max() == 2038 and peru.converged
    new = pd.DataFrame(
        {
            "population": "Novia",
            "region": "Moon",
            "year": [2000, 2035],
            "value": [0.2, 0.5],
            "se": 0.01,
            "source": ["DHS", "Phone"],
        }
    )
    fit = nos_fit.refit("Novia", new)
    assert "no region 'Moon'" in fit.verdict
    assert at(fit, new.iloc[0]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("preset", ["mcpr-nos", "mcpr-spline"])
def test_the_shipped_global_fits(preset, surveys, tmmp, tmp_path):
    rows = surveys.frame.query("population == 'Akoria'").drop(columns=["region", "subregion"])
    if preset == "mcpr-spline":  # only NOS is meant to pass over the planted gross error
        rows = rows[(rows["value"] - rows["truth"]).abs() < 0.1]
    rows.assign(population="KEN").to_csv(tmp_path / "k.csv", index=False)
    status, _, err = tmmp(
        "refit",
        preset,
        "--population",
        "Kenya",
        "--data",
        tmp_path / "k.csv",
        "--out",
        tmp_path / "k.nc",
    )
    assert status == 0 and "Converged" in err
    both = rows.merge(tx.load(tmp_path / "k.nc").estimates(), on="year").query("source == 'DHS'")
    np.testing.assert_allclose(both["median"], both["truth"], atol=0.025)


def test_the_readers_doubts_stay_in_the_verdict(tmp_path):
    rows = {"country": "Kenya", "year": [2003, 2009, 2014], "percent": [32, 39, 53], "se": 0.08}
    tx.refit("mcpr-nos", "Kenya", pd.DataFrame(rows).assign(source="DHS")).save(tmp_path / "a.nc")
    fit = tx.load(tmp_path / "a.nc")
    for own in fit, fit.refit("Kenya"):
        assert own.verdict.count("To check: The unit of se is in doubt") == 1
