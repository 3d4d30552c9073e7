"""A plain table that remembers its file and row numbers, so that errors can name a cell."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data.files import numbers
from tmmp_explorer.data.text import (
    DOUBT,
    MISSING_MARKS,
    as_text,
    as_texts,
    count,
    distinct,
    each,
    key,
    listing,
    runs,
)
from tmmp_explorer.errors import InputError

_WHOLE = re.compile(r"(\d+\.0)?")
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
    footnotes: str = ""
    groups: Mapping[str, str] = field(default_factory=dict)  # the heading above a column's own
    aliases: Mapping[str, str] = field(default_factory=dict)  # by its name in the file, a column

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def holding(self, cells: pd.DataFrame) -> "Table":
        return replace(self, cells=cells)

    def subset(self, keep: ArrayLike) -> "Table":
        mask = np.asarray(keep, dtype=bool)
        return self if mask.all() else self.holding(self.cells[mask])

    def adding(self, columns: Mapping[str, object]) -> "Table":
        """With new columns, or new cells in old ones, in the order of the rows."""
        plain = {n: c.to_numpy() if isinstance(c, pd.Series) else c for n, c in columns.items()}
        cells = self.cells.copy(deep=False)
        for name, own in plain.items():
            cells[name] = pd.Series(own, cells.index, dtype=getattr(own, "dtype", object))
        return self.holding(cells)

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """The old names still find the columns."""
        names = {old: new for old, new in names.items() if new not in self.cells}
        return replace(
            self, cells=self.cells.rename(columns=names), aliases={**self.aliases, **names}
        )

    def without(self, rows: ArrayLike, reason: str) -> "Table":
        """Leave rows out, and say so."""
        mask = np.asarray(rows, dtype=bool)
        self.record(self.cells.index[mask], reason)
        return self.subset(~mask)

    def record(self, rows: Iterable[int], reason: str) -> None:
        if numbered := [int(row) for row in rows]:
            self.left_out.setdefault(reason, []).extend(numbered)
            self.notes.append(
                f"Left out {count(len(numbered))}: {reason} (row {runs(numbered, 6)})."
            )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        """A note on what may have been misread, which every fit of the data repeats."""
        self.note(DOUBT + text)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, whatever its case, spaces and punctuation."""
        keys = {key(column): column for column in reversed(self.columns)}
        keys = {key(old): new for old, new in self.aliases.items() if new in self.cells} | keys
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
        text = self.each(column, str)
        if required:
            self.refuse(text == "", column, "is empty")
        return text

    def distinct(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Each row's code into the column's different texts, which are in order of appearance."""
        if column not in self._distinct:
            codes, cells = distinct(self.cells[column])
            texts = as_texts(cells)
            if all(map(_WHOLE.fullmatch, texts)):  # codes that have been through floats
                texts = [text.removesuffix(".0") for text in texts]
            if texts is not cells:
                merged, unique = pd.factorize(np.array(texts, dtype=object))
                codes, texts = merged[codes], unique.tolist()
            self._distinct[column] = codes.astype(np.int32), texts
        return self._distinct[column]

    @cached_property
    def _distinct(self) -> dict[str, tuple[np.ndarray, list[str]]]:
        return {}

    def each(self, column: str, function: Callable[[str], Any], dtype: type = object) -> pd.Series:
        """A function of each row's text, which is called once for each different text."""
        codes, texts = self.distinct(column)
        results: np.ndarray = np.fromiter(map(function, texts), dtype, len(texts))
        return pd.Series(results[codes], self.cells.index, dtype, column)

    def matches(self, column: str, pattern: str) -> np.ndarray:
        """Whether each row's text has a regular expression in it, in any letter case."""
        search = re.compile(pattern, re.IGNORECASE).search
        return self.each(column, lambda text: search(text) is not None, bool).to_numpy()

    def missing(self, column: str) -> np.ndarray:
        """Where a number or a date would be missing."""
        return self.each(column, lambda text: text.lower() in MISSING_MARKS, bool).to_numpy()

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
            if column not in self._numbers:
                read = partial(numbers.number, mark=self._decimal_mark(column))
                self._numbers[column] = self.each(column, read, float)
            values = self._numbers[column].copy()
        values = values.astype(float)
        self.refuse(np.isinf(values), column, "is not a number")
        self.refuse(required & values.isna(), column, "is missing")
        self.refuse(whole & (values % 1 > 0), column, "is not a whole number")
        self.refuse(values < minimum, column, f"is below {minimum:g}")
        self.refuse(values > maximum, column, f"is above {maximum:g}")
        return values

    @cached_property
    def _numbers(self) -> dict[str, pd.Series]:
        return {}

    def _decimal_mark(self, column: str) -> str:
        """From the column's own cells, or else from the rest of the table."""
        texts = self.distinct(column)[1]
        commas = [cell for cell in texts if "," in cell]
        # Where semicolons part the columns, 2.695 may well be thousands.
        if not commas and "," not in self._marks and (self._marks or self.delimiter != ";"):
            return "."
        shown = numbers.marks_shown(texts) or self._marks
        if not shown and commas and self.delimiter == ";":
            shown = {","}
        if len(shown) != 1:
            self.refuse(
                self.each(column, numbers.is_ambiguous, bool),
                column,
                "could have a decimal mark or a thousands separator. Write the numbers of this "
                "table with a decimal point and no separator",
            )
        if shown == {","} and any("," in cell or "." in cell for cell in texts):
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
        kinds = {cell.lower() for cell in self.distinct(column)[1]}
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
        text = self.text(column)
        return text.where(text != "", None)
