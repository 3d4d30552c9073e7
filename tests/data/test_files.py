"""Formats, encodings and dialects."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from tables import CLEAN, TEXT, assert_clean, read

import tmmp_explorer as tx
from tmmp_explorer.data import limits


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


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "北京 上海"),
        ("gbk", "安徽 福建 甘肃"),
        ("gbk", "广东 广西 河北 河南 湖北"),
        ("gbk", "江苏 浙江 四川 云南"),
        ("gbk", "肯尼亚 加纳"),
        ("cp949", "서울 부산"),
        ("cp949", "경기도 강원도 충청북도 제주특별자치도 광주"),
        ("cp1251", "Москва Татарстан Дагестан"),
        ("cp932", "北海道 とうきょう 大阪府"),
    ],
)
def test_a_short_table_in_a_code_page(encoding, names):
    text = "province,year,value\n" + "".join(f"{name},2000,1\n" for name in names.split())
    assert read(text.encode(encoding)).frame["population"].tolist() == names.split()
