"""A plain table that remembers its file and row numbers, so that errors can name a cell."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data.text import MISSING_MARKS, as_text, each, key, listing
from tmmp_explorer.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """`cells` are as typed, indexed by the row number that a spreadsheet shows."""

    cells: pd.DataFrame
    name: str = "data"
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Every column as numbers if it holds nothing else, or as text."""
        return pd.DataFrame({column: self.typed(column) for column in self.columns})

    def subset(self, keep: ArrayLike) -> "Table":
        return replace(self, cells=self.cells[np.asarray(keep, dtype=bool)])

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, whatever its case, spaces and punctuation."""
        keys = {key(column): column for column in self.columns}
        return next((keys[key(name)] for name in names if key(name) in keys), None)

    def require(self, *names: str) -> str:
        """As `find`, but the column must be there."""
        if column := self.find(*names):
            return column
        raise InputError(f"{self.name} has no column {names[0]!r}: {listing(self.columns)}.")

    def quote(self, position: int, column: str) -> str:
        """Name a cell: `deaths.csv, row 7: exposure '-3'`."""
        cell = as_text(self.cells[column].iloc[position])
        return f"{self.name}, row {self.cells.index[position]}: {column} {cell!r}"

    def refuse(self, bad: ArrayLike, column: str, reason: str) -> None:
        """Raise for the first bad row, if there is one. The reason follows the quoted cell."""
        if len(rows := np.flatnonzero(np.asarray(bad))):
            raise InputError(f"{self.quote(rows[0], column)} {reason}.")

    def text(self, column: str, *, required: bool = False) -> pd.Series:
        """A column as trimmed text, empty where missing."""
        text = each(self.cells[column], as_text)
        self.refuse(required & (text == ""), column, "is empty")
        return text

    def numbers(
        self,
        column: str,
        *,
        required: bool = False,
        whole: bool = False,
        minimum: float = -np.inf,
        maximum: float = np.inf,
    ) -> pd.Series:
        """A column as floats, NaN where missing."""
        values = self.cells[column]
        if not pd.api.types.is_numeric_dtype(values):
            text = self.text(column)
            missing = each(text, lambda cell: cell.lower() in MISSING_MARKS, bool)
            values = pd.to_numeric(text.mask(missing), errors="coerce")
            self.refuse(values.isna() & ~missing, column, "is not a number")
        values = values.astype(float)
        self.refuse(required & values.isna(), column, "is missing")
        self.refuse(whole & (values % 1 > 0), column, "is not a whole number")
        self.refuse(values < minimum, column, f"is below {minimum:g}")
        self.refuse(values > maximum, column, f"is above {maximum:g}")
        return values

    def flags(self, column: str) -> pd.Series:
        """A yes-or-no column as booleans. Missing is no."""
        return self.text(column).str.lower().isin(["true", "1", "yes", "y"])

    def typed(self, column: str) -> pd.Series:
        try:
            values = self.numbers(column)
        except InputError:
            return self.text(column)
        return values.astype(int) if (values % 1 == 0).all() else values
