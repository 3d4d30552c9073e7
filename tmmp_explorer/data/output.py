"""Tables as CSV that a spreadsheet can open safely."""

import pandas as pd

from tmmp_explorer.data.text import FORMULA


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which text that looks like a formula gets a leading quote, which `read` removes."""
    safe = table.rename(columns=_escape)
    for position, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_escape))
    return safe.to_csv(index=False, lineterminator="\n")


def _escape(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # The CSV writer of Python before 3.13 leaves a bare carriage return unquoted.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if FORMULA.match(text) else text
