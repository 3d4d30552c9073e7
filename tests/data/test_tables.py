"""What columns and cells mean, and what is said when that is in doubt."""

import numpy as np
import pandas as pd
import pytest
from tables import TEXT, read

import tmmp_explorer as tx
from tmmp_explorer.data import Upload, preview


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("country,1950-1955,1955-1960\nKenya,7.5,\n", {"year": [1953], "value": [7.5]}),
        ("iso3,X2000,X2001\nKEN,5,4\n", {"year": [2000, 2001], "code": [404, 404]}),
        ("area,value_2000,se_2000\nKenya,5,0.1\n", {"value": [5], "se": [0.1]}),
        ("country,start,end,value\nKenya,2008.9,2009.3,1\n", {"year": [2009], "time": [2009.1]}),
        ("country,year,value\nKenya,2008-06,1\nKenya,2005-06,1\n", {"year": [2008, 2005]}),
        ("country,year,value,lower,upper\nKenya,2000,5,3.040036,6.959964\n", {"se": [1]}),
        ("country,year,value,lower_80,upper_80\nKenya,2000,5,3.718448,6.281552\n", {"se": [1]}),
        ("country,year,value,n\nKenya,2000,0.5,100\n", {"se": [0.05]}),
        ('country,year,deaths,exposure\nKenya,2000,5,"1,000.0"\n', {"value": [0.005]}),
        ("country;year;value;exposure\nKenya;2000;0,5;1.250\n", {"exposure": [1250]}),
        (
            "population,year,value\nNiger,2000,1\nKano,2000,1\nLagos,2000,1\n",
            {"population": ["Niger", "Kano", "Lagos"], "region": None},
        ),
        ("population,year,value\n3,2000,1\n4,2000,1\n5,2000,1\n", {"population": ["3", "4", "5"]}),
        ("country,year,value\nKenya,2000,45 [42 – 48]\n", {"value": [45], "se": [6 / 3.919928]}),
        ("country,year,value\nKenya,2000,-1 (90% CI: -2 to 0)\n", {"se": [2 / 3.289708]}),
        ("country,year,value\nKenya,2000,1.33 b\n", {"value": [1.33], "flag": ["b"]}),
        ("country,year,value\nKenya,MICS 2008-09,1\n", {"year": [2008], "source": ["MICS"]}),
        ("country,year,Estimate (95% CI)\nKenya,2000,45 (42-48)\n", {"value": [45]}),
        ("country,year,tfr,tfr_lo,tfr_hi\nKenya,2000,5,3.040036,6.959964\n", {"se": [1]}),
        ("country,year,value,low,high\nPeru,2000,5,4,6\n* 90% CI", {"se": [2 / 3.289708]}),
        ("country,year,value\nKingdom of Spain,2000,1\nAfrica (SDG),2000,1\n", {"code": [724]}),
        ("state,year,value\nGeorgia,2000,1\n", {"region": None}),
        ("county,Fiscal year,value\nA,FY 2018/19,1\nA,FY99/00,1\n", {"year": [2018, 1999]}),
        ("county,2018,2019 (prov.),2020p\nA,1,2,3\n", {"year": [2018, 2019, 2020]}),
        ("county,2018,,2019,\n,Estimate,SE,Estimate,SE\nA,4,1,5,2\n", {"se": [1, 2]}),
        ("county,year,value\nA,2000,1\nSub-total,2000,1\nAll counties,2000,1\n", {"value": [1]}),
        ("county,year,value,90% CI\nA,2000,5,4-6\n", {"se": [2 / 3.289708]}),
        ("county,year,value,Age interval\nA,2000,17,15-19\n", {"Age interval": ["15-19"]}),
        (
            "pays;année;valeur;IC 95% inf;IC 95% sup\nMali;2000;5,5;4,5;6,5\n",
            {"se": [1 / 1.959964]},
        ),
        (
            "county,year,cases,n,prevalence\nA,2000,3,1000,0.3\nA,2001,5,1000,0.5\n",
            {"value": [0.003, 0.005]},
        ),
        (
            "county,year,prevalence,n,tested\nA,2000,50,50,100\nA,2001,10,90,900\n",
            {"se": [0.05, 0.01]},
        ),
        (
            "country,year,value\nTanzania,2000,1\nTZA,2001,1\n",
            {"subregion": ["Eastern Africa"] * 2, "code": [834] * 2},
        ),
    ],
)
def test_as_laid_out(text, expected):
    frame = read(text).frame
    for column, values in expected.items():
        assert (
            column not in frame
            if values is None
            else frame[column].tolist() == pytest.approx(values)
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("population,year,value\n", "no rows"),
        (TEXT.replace("2013", "20100"), "row 4: year '20100' is not a year"),
        (TEXT.replace("2013", "1513"), "row 4: year '1513' makes the data span"),
        (TEXT.replace("0.553", "0.55*"), r"row 4: value '0.55\*' is not a number"),
        (TEXT.replace("0.553", "0,553"), "row 4: 'DHS' lies beyond the last column"),
        (TEXT.replace("0.553", "55.3%"), "row 2: value '0.08' has no % sign"),
        (TEXT.replace("0.012", "-1"), "row 4: se '-1' is below 0"),
        (TEXT.replace("Namibia,2013", ",2013"), "row 4: population '' is empty"),
        (TEXT.replace("Namibia,2013", '"Namibia,2013'), "row 4: a quote is never closed"),
        (TEXT.replace(",se,", ",Value,"), "2 columns named 'value'"),
        ('country,year,value\nKenya,2000,"1,234"\n', "decimal mark or a thousands separator"),
        ("country,year,mean,median\nKenya,2000,1,2\n", "'mean', 'median' could each be the value"),
        ("country,year,rate (%)\nKenya,2000,0.4\n", "no value is above 1"),
        (
            "country,year,sex,value\nKenya,2000,F,1\nKenya,2000,M,2\n",
            "'sex' separates them: 'F', 'M'",
        ),
        ("country,year,indicator,value\nKenya,2000,a,1\nKenya,2001,b,2\n", "'indicator' separates"),
        (
            "country,year,Geschlecht,value\nKenya,2000,w,1\nKenya,2000,m,2\n",
            "'Geschlecht' separates",
        ),
        ("country,year,Type of residence,value\nPeru,2000,U,1\nPeru,2000,R,2\n", "separates"),
        ("country,year,Provider,value\nPeru,2000,Public,1\nPeru,2000,Private,2\n", "separates"),
        ("country,year,Background,value\nPeru,2000,U,1\nPeru,2000,R,2\n", "separates"),
        ("country;year;value\nKenya;2000;2.695\n", "decimal mark or a thousands separator"),
        (b"country,year,value\nR\xe9union,2000,1\nC\xc3\xb4te,2000,1\n", "line 2: the encoding"),
        ("country,year,value\nKenya,2000,1.3 m\n", "'1.3 m' is not a number"),
        ("country,year,unit,value\nPeru,2000,%,1\nPeru,2001,people,9\n", "'unit' separates"),
        (TEXT.replace("Namibia", "Nami\0bia"), "NUL"),
        ("<!DOCTYPE html><html>", "a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message):
    with pytest.raises(tx.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("columns", "rows", "se", "in_doubt"),
    [
        ("use (%),se", ["40,1.2", "45,0.05", "50,1.1"], [0.012, 0.0005, 0.011], False),
        ("use (%),se", ["40,0.012", "45,0.11", "50,0.01"], [0.012, 0.11, 0.01], False),
        ("use (%),se", ["1.2,0.08", "0.1,0.002"], [0.0008, 0.00002], False),
        ("use (%),se", ["0.1,0.002", "0.1,0.002", "2,0.01"], [2e-5, 2e-5, 1e-4], False),
        ("use (%),se", ["120,0.05"], [0.0005], False),
        ("use (%),se", ["40,0.08"], [0.08], True),
        ("use (%),se", ["40,0.12"], [0.0012], True),
        ("use (%),se (%)", ["40,0.08"], [0.0008], False),
        ("use (%),se (proportion)", ["40,0.12"], [0.12], False),
        ("use (%),se", ["40,0.08%"], [0.0008], False),
        ("use (%),se,n", ["40,0.08,400000"], [0.0008], False),
        ("use (%),se,n", ["40,0.12,30"], [0.12], False),
        ("use (%),se,lower,upper", ["40,0.08,39.8,40.2"], [0.0008], False),
        ("use (%),se,lower,upper", ["40,0.08,24,56"], [0.08], False),
        ("value,se (%)", ["0.4,1.2"], [0.012], False),
        ("value,se (%)", ["0.4,0.012"], [0.012], False),
    ],
)
def test_the_unit_of_a_shares_errors_is_told_or_doubted(columns, rows, se, in_doubt):
    lines = [f"Kenya,{2000 + k},{row}" for k, row in enumerate(rows)]
    data = read("\n".join([f"country,year,{columns}", *lines]))
    assert data.frame["se"].tolist() == pytest.approx(se)
    assert ("in doubt" in " ".join(data.notes)) == in_doubt


def test_a_ministrys_table_under_a_title_and_a_merged_heading():
    data = read(
        "Table 4.2: Skilled attendance (%),,,,,\n"
        "No.,Region,Financial year,,,\n"
        ",,FY16/17,2017/18,2018/19¹,2019/20*\n"
        "1,Hills,61,63,66,70\n"
        "2,Lakes,55,57,59,n/a\n"
        ",National,58,60,62,64\n"
        "* Provisional,,,,,\n"
    )
    assert data.populations == ["Hills", "Lakes"]
    assert data.frame["year"].tolist() == [2016, 2017, 2018, 2019, 2016, 2017, 2018]
    assert data.frame["value"].tolist() == [0.61, 0.63, 0.66, 0.7, 0.55, 0.57, 0.59]


def test_a_coverage_above_100_is_not_told_to_divide_again():
    data = read("district,year,coverage (%)\nA,2000,80\nA,2001,103\n")
    with pytest.raises(tx.InputError, match="row 3: value '103' is outside") as refusal:
        tx.NormalErrors().check_data(data, tx.Logit())
    assert "--percent" not in str(refusal.value)


def test_options_settle_it_and_check_says_what_was_left_out(tmmp, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "Land,Jahr,sex,x\nKenya,2000,F,40\nKenya,2000,M,2\nWorld,2000,F,3\nPeru,2001,F,\n"
    )
    status, out, err = tmmp("check", path, "--column", "percent=x", "--where", "sex=f")
    assert status == 0 and out.splitlines()[1:] == [
        "Kenya,2000,0.4,,unknown,404,Africa,Eastern Africa,F"
    ]
    for words in (
        "asked for (row 3)",
        "such as World (row 4)",
        "no value (row 5)",
        "'Jahr' as year",
    ):
        assert words in err


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("country,year,value,upper\nKenya,2000,5,6\n", "Did not use the limits in 'upper'"),
        ("country,year,value,id\nKenya,2000,5,a\nKenya,2000,5,b\n", "count twice (row 3)"),
        ("country,year,value\nAfrica,2000,5\nAsia,2000,5\n", "aggregates or parts: Africa, Asia"),
        ("country,year,value\nPeru,2000,5\nNarnia,2000,5\n", "kept as they are: Narnia"),
        ("state,year,value\nGoa,2000,5\nIndia,2000,5\n", "so named: India"),
        ("county,2018,2019,2020 so far\nA,1,2,3\n", "Did not take '2020 so far' for a time"),
        ("county,year,value\nA,2000,31\nA,2001,-99\nA,2002,999\n", "as data (row 3–4)"),
        ("county,year,mcpr\nA,2000,31\nA,2001,33\nA,2002,0.35\n", "30-fold at row 4"),
        ("county,year,coverage\nA,2000,80\nA,2001,103\n", "since it reaches 103"),
        ("county,year,value,se\nA,2000,0.4,0.01\nA,2001,0.4,1.2\n", "a survey's (row 3)"),
        ("county,year,mcpr,se\nA,2000,40,1.2\nA,2001,40,0.01\n", "a survey's (row 3)"),
    ],
)
def test_what_may_not_be_meant_gets_a_note(text, note):
    assert note in " ".join(read(text).notes)


def test_a_smooth_value_for_every_year_is_taken_for_estimates_and_yearly_surveys_are_not():
    years = np.arange(1990, 2020)
    smooth = pd.DataFrame({"country": "Peru", "year": years, "value": 0.97 ** (years - 1990)})
    noisy = smooth.assign(value=smooth["value"] + np.random.default_rng(1).normal(0, 0.02, 30))
    assert "published estimates" in " ".join(tx.read(smooth).notes)
    assert tx.read(smooth).indicator.modelled and not tx.read(noisy).indicator.modelled


@pytest.mark.parametrize(
    ("text", "question"),
    [
        ("country,year,mean,median\nPeru,2000,1,2\n", ("columns", "value", ["mean", "median"])),
        ("country,year,note,anc\nPeru,2000,a,2\n", ("columns", "value", ["anc"])),
        ("kind,where,year,value\na,Peru,2000,2\n", ("columns", "population", ["where", "kind"])),
        ("country,year,sex,value\nPeru,2000,F,1\nPeru,2000,M,2\n", ("where", "sex", ["F", "M"])),
        ("country,year,rate (%)\nPeru,2000,0.4\n", ("percent", "rate (%)", ["percent", "value"])),
        (
            "country,region,year,value\nPeru,Lima,2000,1\nPeru,Puno,2000,2\n",
            ("columns", "population", ["region"]),
        ),
    ],
)
def test_an_ambiguity_comes_as_a_question_whose_answer_settles_it(text, question):
    file, (option, about, choices) = Upload("t.csv", text.encode()), question
    assert preview(file, columns={}, where={}).questions == [question]
    answer = (
        {"columns": {choices[0]: about}} if option == "percent" else {option: {about: choices[0]}}
    )
    assert len(tx.read(file, **answer))


def test_a_lone_column_of_numbers_is_the_value_if_it_gives_its_unit():
    text = "Province,Year,Skilled attendance (%)\nCoast,2010,45\n"
    assert read(text).frame["value"].tolist() == [0.45]
    with pytest.raises(tx.InputError) as refusal:
        read(text.replace(" (%)", ""))
    assert "columns={'value': 'Skilled attendance'}" in refusal.value.__notes__[0]
