from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tmmp_explorer as tx
from tmmp_explorer.analysis.tables import rounded, save_estimates
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.fits.summaries import QUANTILES

ROUGH = Path(__file__).parents[1] / "promises" / "stored" / "1" / "tmmp.nc"


@pytest.mark.parametrize("name", ["all.csv", "all.xlsx"])
def test_a_table_has_every_estimate_with_its_caution(tmmp, tmp_path, name):
    assert tmmp("table", ROUGH, "--out", tmp_path / name)[0] == 0
    table = (pd.read_csv if name.endswith("csv") else pd.read_excel)(tmp_path / name)
    exact = tx.load(ROUGH).estimates()
    assert table["population"].tolist() == exact["population"].tolist()
    np.testing.assert_allclose(table[list(QUANTILES)], exact[list(QUANTILES)], atol=5e-5)
    assert table["median"].map(lambda value: len(repr(value))).max() <= 7
    assert table["caution"].str.contains("pproximate").all()


def test_no_cell_is_a_formula(tmp_path):
    fits = {"=1+1\x07": tx.load(ROUGH)}
    save_estimates(fits, tmp_path / "a.xlsx")
    save_estimates(fits, tmp_path / "a.csv")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert any(str(cell.value).startswith("=1+1") for cell in cells)
    assert not any(cell.data_type == "f" for cell in cells)
    assert pd.read_csv(tmp_path / "a.csv")["model"].str.startswith("'=").all()


@pytest.mark.parametrize(
    ("median", "reach", "expected"),
    [(0.391234, 0.1, 0.3912), (72.34567, 0.002, 72.3457), (123456.7, 9000, 123457), (0, 0, 0)],
)
def test_rounding_keeps_what_the_interval_can_tell(median, reach, expected):
    row = {name: median + (2 * share - 1) * reach for name, share in QUANTILES.items()}
    assert rounded(pd.DataFrame([row | {"population": "A"}]))["median"].item() == expected


def test_values_are_written_as_people_read_them():
    percent, births = Unit("Use", "%"), Unit("Total fertility", "births per woman")
    assert (percent.text(0.3912), percent.change(-0.0123)) == ("39.1%", "1.2 percentage points")
    assert (births.text(3.456), Unit("Value", "").text(12345.6)) == (
        "3.46 births per woman",
        "12,346",
    )
