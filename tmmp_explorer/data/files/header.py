"""Finding the table in a grid of cells: below any title, and above any footnotes."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.numbers import number
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.observations import FIRST_COLUMNS
from tmmp_explorer.data.text import as_text, as_texts, distinct, key
from tmmp_explorer.errors import InputError

_FOOTNOTE = re.compile(
    r"(sources?|notes?|footnotes?|fuente|nota|quelle|n\.?b\.?)\s*\d*\s*[:.]|[*†‡©]|\(\w\)|\w[)/] ",
    re.IGNORECASE,
)
_YEAR = re.compile(r"(19|20)\d\d")
_TITLE_ROWS = 60
_HEADER_ROWS = 6


def table_in(grid: pd.DataFrame, name: str, notes: list[str], delimiter: str = "") -> Table:
    """`grid` is indexed by row number. A `delimiter` says that it was text."""
    filled = pd.DataFrame({column: _of_texts(grid[column], bool) for column in grid}, grid.index)
    used = filled.any(axis=1), filled.any(axis=0)
    grid, filled = grid.loc[*used], filled.loc[*used]
    if grid.empty:
        raise InputError(f"{name} is empty.")
    leading, first = grid.iloc[:, 0].to_numpy(dtype=object, copy=True), filled.to_numpy().argmax(1)
    for column in np.unique(first):
        leading[first == column] = grid.iloc[:, column].to_numpy()[first == column]
    comment = _of_texts(pd.Series(leading), lambda cell: cell[0] == "#" and not cell[1:2].isdigit())
    counts = filled.sum(axis=1).mask(comment, 0)
    opening = counts.iloc[:_TITLE_ROWS]
    texts = grid.iloc[: _TITLE_ROWS + _HEADER_ROWS + 1].map(as_text).to_numpy(dtype=object)
    top, bottom = _header_rows(texts, int(np.argmax(opening > 0.7 * opening.max())))
    names, groups = _names(texts[top : bottom + 1])

    position, end = np.arange(len(grid)), len(grid)
    while end > bottom + 1 and _is_footnote(leading[end - 1], counts.iloc[end - 1], opening.max()):
        end -= 1
    above, below = (
        " ".join(filter(None, map(as_text, rows.to_numpy().ravel())))
        for rows in (grid.iloc[:top], grid.iloc[end:])
    )
    table = Table(grid, name, notes, {}, above, delimiter, below, groups)
    named = np.flatnonzero(texts[top] != "")[:3]
    repeats = np.all([grid.iloc[:, c].to_numpy() == grid.iat[top, c] for c in named], axis=0)
    for rows, reason in [
        (position < top, "above the header"),
        (position >= end, "footnotes"),
        ((bottom < position) & (position < end) & comment, "comments, starting with #"),
        ((position > bottom) & repeats, "repeats of the header"),
    ]:
        table.record(grid.index[rows], reason)
    if bottom > top:
        table.note(f"Read rows {grid.index[top]} to {grid.index[bottom]} as one header.")
        stubs = {f"column {k + 1}": names[k] for k in np.flatnonzero(texts[bottom] == "")}
        table = replace(table, aliases=stubs)
    body = (bottom < position) & (position < end) & ~comment & ~repeats
    return with_names(table.subset(body), names, filled[body])


def _of_texts(cells: pd.Series, test: Callable[[str], bool]) -> np.ndarray:
    codes, values = distinct(cells)
    return np.fromiter(map(test, as_texts(values)), bool, len(values))[codes]


def _header_rows(texts: np.ndarray, widest: int) -> tuple[int, int]:
    """The header's first and last row. It has several if the first column is named only once."""
    filled, top, bottom = texts != "", widest, widest
    pivoted = ~filled[:widest, :2].any(axis=1) & filled[:widest, 2:].all(axis=1)
    if widest and pivoted.all() and _is_number(texts[widest, 1]):
        return 0, widest - 1
    if widest > 1 and _has_values(texts[widest]) and _is_split_header(texts[widest - 2 : widest]):
        return widest - 2, widest - 1
    if widest and not filled[widest, 0] and filled[widest - 1, 0] and filled[widest - 1].sum() > 1:
        top = widest - 1
    for below in range(widest + 1, min(widest + _HEADER_ROWS, len(texts) - 1)):
        if filled[below, 0] or _has_values(texts[below]):
            break
        if filled[below + 1, 0] and any(map(_is_number, texts[below + 1])):
            bottom = below
    # Under a header that names every column once, such a row is one of data with cells missing.
    return top, widest if len(set(texts[widest]) - {""}) == texts.shape[1] else bottom


def _is_split_header(rows: np.ndarray) -> bool:
    """Two rows that name every column between them, though neither is nearly full."""
    filled = rows != ""
    return bool(filled.any(axis=0).all() and not filled[1, 0] and not _has_values(rows[1]))


def _has_values(row: np.ndarray) -> bool:
    return any(_is_number(cell) for cell in row if not _YEAR.fullmatch(cell))


def _is_number(cell: str) -> bool:
    return bool(np.isfinite(number(cell, ".")))


def _names(rows: np.ndarray) -> tuple[list[str], dict[str, str]]:
    """Each column's name, which is its lowest cell if that is enough, and the heading above it."""
    if len(rows) == 1:
        return list(rows[0]), {}
    spread = rows.copy()  # a merged cell is stored in the first of its columns
    for row, column in np.argwhere(rows[:-1] == ""):
        if column and rows[row + 1 :, column].any() and not rows[:row, column].any():
            spread[row, column] = spread[row, column - 1]
    width = len(spread[0])
    shared = [len(set(row) - {""}) == 1 and (row != "").sum() > 1 for row in spread]
    parts = [[c for c, same in zip(own, shared, strict=True) if c and not same] for own in spread.T]
    lowest = Counter(key(own[-1]) for own in parts if own)
    names = [own[-1] if own and lowest[key(own[-1])] == 1 else ": ".join(own) for own in parts]
    return names, {names[k]: spread[0, k] for k in range(width) if spread[0, k] != names[k]}


def _is_footnote(first: object, filled: int, widest: int) -> bool:
    return (filled <= 1 and widest > 2) or bool(_FOOTNOTE.match(as_text(first)))


def with_names(table: Table, names: list[str], filled: pd.DataFrame) -> Table:
    """Columns with no name are left out, unless their cells show that a row has slipped."""
    last = max((position for position, label in enumerate(names) if label), default=0)
    for position in range(last + 1, len(names)):
        if table.delimiter and len(rows := np.flatnonzero(filled.iloc[:, position])):
            cell = as_text(table.cells.iat[rows[0], position])
            raise InputError(
                f"{table.name}, row {table.cells.index[rows[0]]}: {cell!r} lies beyond the last "
                "column of the header. Put quotes round any cell that has "
                f"{table.delimiter!r} in it."
            )
    labels = [
        label or (f"column {position + 1}" if filled.iloc[:, position].any() else "")
        for position, label in enumerate(names)
    ]
    for same, times in Counter(key(label) or label for label in labels if label).items():
        twins = [position for position, label in enumerate(labels) if (key(label) or label) == same]
        spellings = [labels[position] for position in twins]
        # SDMX files have each code, in capitals, beside its label: SEX and Sex.
        coded = times == 2 and spellings[0].isupper() != spellings[1].isupper()
        carried = labels[:5] == FIRST_COLUMNS and len(set(spellings)) == times  # by our own output
        if len({label.casefold() for label in spellings}) < times and not (coded or carried):
            raise InputError(f"{table.name} has {times} columns named {labels[twins[0]]!r}.")
    kept = [position for position, label in enumerate(labels) if label]
    return table.holding(table.cells.iloc[:, kept].set_axis([labels[p] for p in kept], axis=1))
