"""Every population's estimates as a file to hand on."""

import io
import os
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.data import to_csv
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import check_writable, replacing
from tmmp_explorer.fits.summaries import QUANTILES
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits

FORMATS = ("csv", "xlsx")
_DIGITS = 4
_WIDEST_COLUMN = 110  # characters


def save_estimates(fits: Fits, path: str | os.PathLike[str]) -> None:
    """Write every population's estimates, rounded and with their cautions, as .csv or .xlsx."""
    suffix = check_writable(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"Cannot write {path}: a table's name must end in .csv or .xlsx.")
    content = estimates_file(fits, suffix)
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def estimates_file(fits: Fits, format: str, *, populations: Sequence[str] | None = None) -> bytes:
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    chosen = provenance.of_one_indicator(fits)
    tables = [rounded(fit.estimates()).assign(model=label) for label, fit in chosen.items()]
    table = pd.concat(tables, ignore_index=True)
    table = table[["model", *table.columns.drop("model")]]
    if populations is not None:
        table = table[table["population"].isin(provenance.populations_in(chosen, populations))]
    if format == "csv":
        return to_csv(table).encode("utf-8-sig")  # without the mark, Excel garbles Côte d'Ivoire
    return _workbook({"Estimates": table, "About": _about(chosen)})


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """To four digits of a population's largest median, or two of the 95% width if that is finer."""
    size = table["median"].abs().groupby(table["population"]).transform("max").replace(0, 1)
    width = (table["upper_95"] - table["lower_95"]).to_numpy()
    width = np.where(width > 1e-6 * size, width, size)
    places = np.maximum(_DIGITS - 1 - np.floor(np.log10(size)), 1 - np.floor(np.log10(width)))
    decimals = np.maximum(places, 0).astype(int).tolist()
    return table.assign(
        **{name: list(map(round, table[name].tolist(), decimals)) for name in QUANTILES}
    )


def _about(fits: dict[str, Fit]) -> pd.DataFrame:
    first = next(iter(fits.values()))
    unit = Unit.of(first.model, first.data)
    rows = [
        ("Indicator", unit.name),
        (
            "Unit",
            "A proportion: 0.39 is 39%" if unit.symbol == "%" else unit.symbol,
        ),
        ("Columns", "The posterior median, and the limits of 95, 80 and 50% credible intervals."),
        ("Data", provenance.data_of(fits)),
    ]
    for label, fit in fits.items():
        rows += [(label, provenance.model_of(fit)), ("Verdict", fit.verdict)]
        rows += [("Caution", sentence) for sentence in fit.cautions]
    return pd.DataFrame(rows, columns=["item", "text"])


def _workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    book, file = Workbook(write_only=True), io.BytesIO()
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for place, column in enumerate(table, start=1):
            longest = max(len(column), *(len(str(cell)) for cell in table[column].unique()))
            sheet.column_dimensions[get_column_letter(place)].width = min(
                longest + 2, _WIDEST_COLUMN
            )
        for row in [table.columns, *table.itertuples(index=False)]:
            cells = [None if pd.isna(value) or value == "" else value for value in row]
            for place, value in enumerate(cells):
                if isinstance(value, str):
                    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                    cell.data_type = "s"  # or one that starts with = would be a formula
                    cells[place] = cell
            sheet.append(cells)
    book.save(file)
    return file.getvalue()
