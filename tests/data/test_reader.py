import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tmmp_explorer as tx
from tmmp_explorer.data import Upload, limits, to_csv

CLEAN = pd.DataFrame(
    {
        "population": ["Côte d'Ivoire", "Namibia", "Namibia"],
        "year": [2005, 2006, 2013],
        "value": [0.08, 0.534, 0.553],
        "se": [0.01, np.nan, 0.012],
        "source": ["DHS", "None", "DHS"],
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")


def read(content, **options):
    return tx.read(
        Upload("t.csv", content.encode() if isinstance(content, str) else content), **options
    )


def assert_clean(data):
    pd.testing.assert_frame_equal(data.frame[list(CLEAN)], CLEAN, check_dtype=False)


def zipped():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("Metadata.csv", "a,b\n1,2")
        archive.writestr("table.csv", TEXT)
    return buffer.getvalue()


AS_SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-le"),
    "code page": TEXT.encode("cp1252"),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped(),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "declared delimiter": "sep=|\n" + TEXT.replace(",", "|"),
    "old mac": TEXT.replace("\n", "\r"),
    "title and footnotes": "Table 3, final\n\n"
    + TEXT.replace("\nNam", "\n,,,,\nNam")
    + "\nSource: DHS, MICS, 2020\n* draft",
    "header repeated": TEXT.replace(
        "\nNamibia,2013", "\npopulation,year,value,se,source\nNamibia,2013"
    ),
    "case and spaces": TEXT.replace("population,year,value", " Country , YEAR,Estimate ").replace(
        "Namibia,2006", " NAMIBIA ,2006"
    ),
    "missing marks": TEXT.replace(",,", ",..,") + "Namibia,2020,n/a,,DHS\n",
    "iso2": TEXT.replace("Namibia", "NA").replace("Côte d'Ivoire", "CI"),
    "m49": TEXT.replace("population", "M49")
    .replace("Namibia", "516")
    .replace("Côte d'Ivoire", "384"),
    "an aggregate": TEXT + "World,2010,0.5,,DHS\nSub-Saharan Africa,2010,0.2,,DHS\n",
    "percent header": "country,year,mCPR (%),SE,source\nIvory Coast,2005,8,1,DHS\n"
    "Namibia,2006,53.4,,None\nNAM,2013,55.3,1.2,DHS",
    "percent signs": TEXT.replace("0.08", "8%")
    .replace("0.534", "53.4 %")
    .replace("0.553", "55.3%"),
    "ranges": TEXT.replace("2005", "2005–06").replace("2006", "2006/2007"),
    "dates": TEXT.replace("2005", "2005-03-01")
    .replace("2006", "31/12/2006")
    .replace("2013", "June 2013"),
    "row names": CLEAN.to_csv(),
    "a head count": CLEAN.rename(columns={"population": "country"})
    .assign(population=[4, 8, 12])
    .to_csv(index=False),
}


@pytest.mark.parametrize("kind", AS_SAVED)
def test_as_saved(kind):
    assert_clean(read(AS_SAVED[kind]))


@pytest.mark.parametrize("kind", ["xlsx", "dta", "sav", "parquet", "rds", "rda"])
def test_formats(kind, tmp_path):
    import pyreadstat
    import rdata

    path, coded = tmp_path / f"t.{kind}", CLEAN.assign(source=[1, 2, 1])
    labels = {"source": {1: "DHS", 2: "None"}}
    plain = CLEAN.astype({"population": object, "source": object})
    plain.columns = plain.columns.astype(object)
    {
        "xlsx": lambda: CLEAN.to_excel(path, index=False, startrow=3, startcol=1),
        "dta": lambda: coded.astype({"value": "float32"}).to_stata(
            path, version=118, write_index=False, value_labels=labels
        ),
        "sav": lambda: pyreadstat.write_sav(coded, str(path), variable_value_labels=labels),
        "parquet": lambda: CLEAN.to_parquet(path),
        "rds": lambda: rdata.write_rds(path, plain),
        "rda": lambda: rdata.write_rda(path, {"surveys": plain, "other": np.arange(3.0)}),
    }[kind]()
    assert_clean(tx.read(path))
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(tx.InputError, match=rf"t\.{kind}"):
        tx.read(path)


def test_a_sheet_is_chosen_only_when_there_is_no_doubt(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        for name, frame in {"Notes": CLEAN, "Women": CLEAN, "Men": CLEAN.assign(value=0)}.items():
            frame.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(tx.InputError, match="'Women', 'Men'"):
        tx.read(path)
    assert_clean(tx.read(path, sheet="women"))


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
        ("state,year,value\nGeorgia,2000,1\n", {"region": None}),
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
        ("country;year;value\nKenya;2000;2.695\n", "decimal mark or a thousands separator"),
        (b"country,year,value\nR\xe9union,2000,1\nC\xc3\xb4te,2000,1\n", "line 2: the encoding"),
        (TEXT.replace("Namibia", "Nami\0bia"), "NUL"),
        ("<!DOCTYPE html><html>", "a web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_wrong_or_ambiguous_is_named(text, message):
    with pytest.raises(tx.InputError, match=message):
        read(text)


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
    ("limit", "content"),
    [
        ("FILE_BYTES", TEXT),
        ("UNPACKED_BYTES", AS_SAVED["gzip"]),
        ("UNPACKED_BYTES", AS_SAVED["zip"]),
        ("ROWS", TEXT),
        ("POPULATIONS", TEXT),
    ],
    ids=lambda value: str(value)[:14],
)
def test_limits(limit, content, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(tx.InputError, match="which is the limit"):
        read(content)


def test_formulas_go_out_as_text_and_come_back():
    frame = CLEAN.assign(population=["=1+1", "@SUM(A1)", "-x"], value=-CLEAN["value"])
    rows = list(csv.reader(io.StringIO(to_csv(frame))))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "'@SUM(A1)", "'-x"] and rows[1][2] == "-0.08"
    assert read(to_csv(frame)).frame["population"].tolist() == frame["population"].tolist()


NAMES = st.text("abcxyzéñ ,;'\"|", max_size=8).map(lambda text: " ".join(f"Zone {text} q".split()))


@settings(derandomize=True, deadline=None, max_examples=120, database=None)
@given(
    rows=st.lists(
        st.tuples(NAMES, st.integers(1950, 2030), st.floats(-1e4, 1e4).map(lambda v: round(v, 4))),
        min_size=1,
        max_size=8,
    ),
    dialect=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (",", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations([0, 1, 2]),
    title=st.booleans(),
)
def test_random_tables_in_random_dialects_come_back(
    rows, dialect, encoding, ending, quoting, order, title
):
    writer = csv.writer(
        text := io.StringIO(), delimiter=dialect[0], lineterminator=ending, quoting=quoting
    )
    writer.writerows([["Table 1"], []] * title)
    cells = [
        ("District", "Year", "Estimate"),
        *((n, y, f"{v:.4f}".replace(".", dialect[1])) for n, y, v in rows),
    ]
    writer.writerows([row[k] for k in order] for row in cells)
    frame = read(text.getvalue().encode(encoding)).frame
    assert list(frame[["population", "year", "value"]].itertuples(index=False, name=None)) == rows
