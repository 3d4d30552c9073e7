"""A plain table that remembers its file and row numbers, so that errors can name a cell."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data.files import numbers
from tmmp_explorer.data.text import MISSING_MARKS, as_text, count, each, key, listing, runs
from tmmp_explorer.errors import InputError

_TRUTHS = dict.fromkeys(["true", "t", "1", "yes", "y", "x", "oui", "vrai", "wahr", "sí"], True)
_TRUTHS |= dict.fromkeys(["false", "f", "0", "no", "n", "non", "faux", "falsch"], False)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """`cells` are as typed, indexed by the row number that a spreadsheet shows.

    Tables made from this one share its `notes`, and its record of the rows `left_out`, by reason.
    """

    cells: pd.DataFrame
    name: str = "data"
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    title: str = ""  # whatever stood above the header
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def holding(self, cells: pd.DataFrame) -> "Table":
        return replace(self, cells=cells)

    def subset(self, keep: ArrayLike) -> "Table":
        return self.holding(self.cells[np.asarray(keep, dtype=bool)])

    def without(self, rows: ArrayLike, reason: str) -> "Table":
        """Leave rows out, and say so."""
        mask = np.asarray(rows, dtype=bool)
        self.record(self.cells.index[mask], reason)
        return self.subset(~mask) if mask.any() else self

    def record(self, rows: Iterable[int], reason: str) -> None:
        if numbered := [int(row) for row in rows]:
            self.left_out.setdefault(reason, []).extend(numbered)
            self.notes.append(
                f"Left out {count(len(numbered))}: {reason} (row {runs(numbered, 6)})."
            )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, whatever its case, spaces and punctuation."""
        keys = {key(column): column for column in reversed(self.columns)}
        found = (name if name in self.cells else keys.get(key(name) or name) for name in names)
        return next(filter(None, found), None)

    def require(self, *names: str) -> str:
        """As `find`, but the column must be there."""
        if column := self.find(*names):
            return column
        close = difflib.get_close_matches(names[0], self.columns, n=1, cutoff=0.75)
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {listing(self.columns, 15)}."
        raise InputError(f"{self.name} has no column {names[0]!r}. {hint}")

    def quote(self, position: int, column: str) -> str:
        """Name a cell: `deaths.csv, row 7: exposure '-3'`."""
        cell = as_text(self.cells[column].iloc[position])
        return f"{self.name}, row {self.cells.index[position]}: {column} {cell!r:.80}"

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
        """A column as floats, NaN where missing. 12% is 0.12."""
        values = self.cells[column]
        if not pd.api.types.is_numeric_dtype(values):
            text = self.text(column)
            mark = self._decimal_mark(column, text)
            values = each(text, lambda cell: numbers.number(cell, mark), float)
        values = values.astype(float)
        self.refuse(np.isinf(values), column, "is not a number")
        self.refuse(required & values.isna(), column, "is missing")
        self.refuse(whole & (values % 1 > 0), column, "is not a whole number")
        self.refuse(values < minimum, column, f"is below {minimum:g}")
        self.refuse(values > maximum, column, f"is above {maximum:g}")
        return values

    def _decimal_mark(self, column: str, text: pd.Series) -> str:
        """From the column's own cells, or else from the rest of the table."""
        distinct = text.unique()
        commas = [cell for cell in distinct if "," in cell]
        # Where semicolons part the columns, 2.695 may well be thousands.
        if not commas and "," not in self._marks and (self._marks or self.delimiter != ";"):
            return "."
        shown = numbers.marks_shown(distinct) or self._marks
        if not shown and commas and self.delimiter == ";":
            shown = {","}
        if len(shown) != 1:
            self.refuse(
                each(text, numbers.is_ambiguous, bool),
                column,
                "could have a decimal mark or a thousands separator. Write the numbers of this "
                "table with a decimal point and no separator",
            )
        if shown == {","} and any("," in cell or "." in cell for cell in distinct):
            self.note("Read a comma as the decimal mark.")
        return "," if shown == {","} else "."

    @cached_property
    def _marks(self) -> set[str]:
        cells = pd.unique(self.cells.iloc[:200, :200].to_numpy(dtype=object).ravel())
        return numbers.marks_shown(as_text(cell) for cell in cells if isinstance(cell, str))

    def flags(self, column: str) -> pd.Series:
        """A yes-or-no column as booleans, or as objects with None if some are missing."""
        text = self.text(column).str.lower()
        self.refuse(~text.isin([*_TRUTHS, *MISSING_MARKS]), column, "is neither yes nor no")
        return each(text, _TRUTHS.get, bool if text.isin(_TRUTHS).all() else object)

    def typed(self, column: str) -> pd.Series:
        """As truth values or numbers if it holds nothing else, or as text that is None if empty."""
        text = self.text(column)
        kinds = {cell.lower() for cell in text.unique()}
        if kinds - {""} and kinds <= {"true", "false", ""}:
            return self.flags(column)
        if kinds - MISSING_MARKS or not kinds & {"none", "unknown", "nil"}:
            try:
                values = self.numbers(column)
                return (
                    values.astype(int)
                    if ((values % 1 == 0) & (values.abs() < 2**53)).all()
                    else values
                )
            except InputError:
                pass
        return text.where(text != "", None)
