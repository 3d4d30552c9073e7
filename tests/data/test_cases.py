"""Invented twins of publishers' files, each with a kind of fault met in real downloads."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.data import Upload, to_csv

CASES = {path.name.partition("_")[0]: path for path in Path(__file__).parent.glob("cases/*/*")}
MODERN = '--column year=Survey --column "percent=Married women using a modern method"'
MEDIAN = '--where "Uncertainty bounds*=Median"'
# The options; the rows and populations; one row's population, year, value and se; words of a note.
EXPECTED = [
    ("01", "--column value=Q5", 16, 2, ("Kenya", 1983, 140, None), "not surveys"),
    ("02", "", 14, 2, ("Kenya", 2018, 3.9, None), "8 rows: the publisher's projections"),
    ("02", '--where "projected=*"', 22, 2, ("Kenya", 2038, 2.7, None), "They are not data"),
    ("02b", "", 8, 2, ("Kenya", 2023, 3.32, None), "8 rows: the publisher's projections"),
    ("03", "", 6, 3, ("Kenya", 2011, 55, 3.1), "Inclusion is not 1"),
    ("03", "--column value=Estimates", 6, 3, ("Türkiye", 2016, 13, 2), "Inclusion is not 1"),
    ("05a", "", 10, 5, ("Peru", 2020, 1.4, None), "Sub-Saharan Africa (SDG)"),
    ("05b", "--column value=NumericValue", 8, 4, ("Kenya", 2010, 60, 0.5102), "AFR, SEAR, WB_LI"),
    ("06", "", 6, 2, ("Kenya", 2018, 50, 3.344), "taken as 90%"),
    ("07a", "", 6, 2, ("Kenya", 2004, 0.45, 0.01531), "taken as 95%"),
    ("07a", "--column value=FactValueNumeric", 6, 2, ("Kenya", 2004, 0.45, 0.01531), "95%"),
    ("07a", "--column value=Value", 6, 2, ("Kenya", 2004, 0.45, 0.01531), "95%"),
    ("07b", MODERN, 6, 2, ("Kenya", 2008, 0.38, None), "divided by 100"),
    ("07b", "", 6, 2, ("Kenya", 2014, 51, None), "say --percent"),
    ("07c", "", 10, 4, ("Greece", 2021, 1.33, None), "such as EU27_2020"),
    ("07d", "", 6, 1, ("Akoria", 2010, 1.9, None), "Human Fertility Database"),
    ("07e", "", 6, 2, ("Kenya", 2015, 52, 5.168), "not surveys"),
    ("07e", MEDIAN, 6, 2, ("Kenya", 2015, 52, 5.168), "90%"),
    ("07f", "", 6, 2, ("Kenya", 1998, 0.3, None), "as one header"),
    ("07f", '--column "value=Any method"', 6, 2, ("Kenya", 1998, 0.35, None), "divided by 100"),
    ("08a", "", 4, 2, ("Capital", 2014, 0.56, 0.01655), "--where LevelRank=2"),
    ("08a", "--where LevelRank=2", 3, 3, ("Dunes", 2014, 0.31, 0.01542), "divided by 100"),
    ("08b", "", 8, 4, ("Central (Ghana)", 2008, 0.16, 0.01222), "CountryName"),
    ("08c", "--column population=district", 8, 4, ("Central (Kenya)", 2008, 0.61, None), "country"),
    ("09a", "--where IndicatorId=CN_BFSS_C_EBF", 3, 1, ("Kenya", 2003, 0.2, 0.01633), "by 100"),
    ("09a", "--where IndicatorId=RH_DELP_C_NUM", 3, 1, ("Kenya", 2003, 4000, None), "DHS"),
    ("09b", "--percent", 20, 5, ("Kenya", 2016, 0.88, None), "divided by 100"),
    ("09b", "--column percent=value", 20, 5, ("Kenya", 2016, 0.88, None), "divided by 100"),
    ("09c", "--column value=anc_prop", 5, 3, ("Kenya", 2006, 0.48, 0.01), "'obs_year' as year"),
    ("11b", "", 16, 3, ("Kenya", 1992, 0.224, 0.012), "in the future, and is taken as data: 2104"),
    ("11c", "", 9, 5, ("North", 2005, 0.25, 0.01), "Ségou and Segou, Homa Bay and Homa-Bay"),
]


@pytest.mark.parametrize(("case", "options", "rows", "populations", "row", "note"), EXPECTED)
def test_case(tmmp, case, options, rows, populations, row, note):
    status, out, err = tmmp("check", CASES[case], *shlex.split(options))
    assert status == 0 and note in err
    frame = pd.read_csv(io.StringIO(out))
    assert (len(frame), frame["population"].nunique()) == (rows, populations)
    found = frame.set_index(["population", "year"]).loc[[row[:2]], ["value", "se"]]
    wanted = [row[2], float("nan") if row[3] is None else row[3]]
    assert found.to_numpy().ravel().tolist() == pytest.approx(wanted, rel=1e-3, nan_ok=True)
    # What is printed reads back unchanged, whichever of the publisher's columns it carries.
    again = tx.read(Upload("checked.csv", out.encode()))
    assert to_csv(again.frame.iloc[:, :5]) == to_csv(tx.read(frame.iloc[:, :5]).frame.iloc[:, :5])
    assert again.frame["value"].tolist() == pytest.approx(frame["value"].tolist())


def test_sources_times_and_places():
    igme = tx.read(CASES["03"]).frame
    assert igme["source"][0] == "DHS" and igme["subregion"].iloc[-1] == "Western Asia"
    assert igme[["survey", "method", "survey_date"]].iloc[2].tolist() == [
        "Survey C 2017-2018", "Direct", 2018,
    ]  # fmt: skip
    assert tx.read(CASES["07b"]).frame["source"].tolist() == ["DHS"] * 5 + ["MIS"]
    assert tx.read(CASES["07c"]).populations == ["Austria", "France", "Greece", "United Kingdom"]
    assert tx.read(CASES["07e"]).frame["time"][0] == 2015.5
    assert {"Age group", "Survey start year"} <= set(tx.read(CASES["07f"]).frame)
    assert tx.read(CASES["08b"]).frame["CountryName"].nunique() == 2


@pytest.mark.parametrize(
    ("case", "name", "unit", "credit"),
    [
        ("01", "Total fertility", "births per woman", "World Population Prospects"),
        ("06", "Under-five mortality rate", "per 1,000 live births", "UNICEF"),
        ("07a", "Visits made", "%", "World Health Organization"),
    ],
)
def test_the_indicator_is_kept(case, name, unit, credit):
    data = tx.read(CASES[case])
    for own in (data, tx.read(data, where={"population": "Kenya"}, percent=unit == "%")):
        assert (own.indicator.name, own.indicator.unit) == (name, unit)
        assert credit in own.indicator.credit and own.frame["value"][0] == data.frame["value"][0]


@pytest.mark.parametrize(("case", "rows"), [("08c", 8), ("09a", 3), ("09c", 5)])
def test_a_refusals_advice_can_be_pasted(tmmp, case, rows):
    status, _, err = tmmp("check", CASES[case])
    advice = re.search(r"--(where|column) .*", " ".join(err.split()))[0]
    assert status == 2
    assert tmmp("check", CASES[case], *shlex.split(advice))[1].count("\n") == rows + 1


@pytest.mark.slow
def test_projections_are_not_fitted_as_data():
    estimates = tx.fit("tfr-spline", CASES["02"], quick=True).estimates()
    row = estimates.set_index(["population", "year"]).loc["Kenya", 2038]
    assert row["upper_95"] - row["lower_95"] > 0.3


def test_the_message_for_percentages_names_the_option(tmmp, tmp_path):
    status, _, err = tmmp("fit", CASES["09b"], "--model", "mcpr-spline", "--out", tmp_path / "f.nc")
    assert status == 2 and "--percent" in err


@pytest.mark.parametrize(
    ("case", "pattern", "replacement"),
    [
        ("02", r"(?m)^(\d+),", r"\1.0,"),
        ("02", r"\n?\Z", "\nTotal,,,,,48252,116.0"),
        ("03", r"(?m),([01])$", r",\1.0"),
        ("03", r"Total(?=,Direct,DHS,5,2011.5)", "TOTAL"),
        ("03", r"2011\.5", "2.0115E+03"),
        ("07e", r"2015\.5", "2.0155E+03"),
        ("07e", r"2015\.5", "２０１５．５"),
    ],
)
def test_a_spreadsheets_slips_change_nothing(case, pattern, replacement):
    text = CASES[case].read_text("utf-8")
    changed = re.sub(pattern, replacement, text.rstrip("\n"))
    assert changed != text.rstrip("\n")
    found, wanted = (tx.read(Upload(CASES[case].name, t.encode())).frame for t in (changed, text))
    pd.testing.assert_frame_equal(found.iloc[:, :5], wanted.iloc[:, :5])
