"""Finding the table in a grid of cells: below any title, and above any footnotes."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import as_text, each, key
from tmmp_explorer.errors import InputError

_FOOTNOTE = re.compile(
    r"(sources?|notes?|footnotes?|fuente|nota|quelle|n\.?b\.?)\s*\d*\s*[:.]|[*†‡©]|\(\w\)|\w[)/] ",
    re.IGNORECASE,
)
_TITLE_ROWS = 60


def table_in(grid: pd.DataFrame, name: str, notes: list[str], delimiter: str = "") -> Table:
    """`grid` is indexed by row number. A `delimiter` says that it was text."""
    filled = pd.DataFrame({column: each(grid[column], _is_filled, bool) for column in grid})
    used = filled.any(axis=1), filled.any(axis=0)
    grid, filled = grid.loc[*used], filled.loc[*used]
    if grid.empty:
        raise InputError(f"{name} is empty.")
    leading = pd.Series(grid.to_numpy()[np.arange(len(grid)), filled.to_numpy().argmax(axis=1)])
    comment = each(leading, lambda cell: bool(re.match(r"#(\D|$)", as_text(cell))), bool).to_numpy()
    counts = filled.sum(axis=1).mask(comment & (filled.index > 0), 0)
    opening = counts.iloc[:_TITLE_ROWS]
    top = int(np.argmax(opening > 0.7 * opening.max()))
    names = [as_text(cell) for cell in grid.iloc[top]]
    above = " ".join(filter(None, map(as_text, grid.iloc[:top].to_numpy().ravel())))
    table = Table(grid, name, notes, title=above, delimiter=delimiter)

    position, end = np.arange(len(grid)), len(grid)
    while end > top + 1 and _is_footnote(leading[end - 1], counts.iloc[end - 1], opening.max()):
        end -= 1
    named = [column for column, label in enumerate(names) if label][:3]
    repeats = np.all([grid.iloc[:, c].to_numpy() == grid.iat[top, c] for c in named], axis=0)
    for rows, reason in [
        (position < top, "above the header"),
        (position >= end, "footnotes"),
        ((top < position) & (position < end) & comment, "comments, starting with #"),
        ((position > top) & repeats, "repeats of the header"),
    ]:
        table.record(grid.index[rows], reason)
    body = (top < position) & (position < end) & ~comment & ~repeats
    return with_names(table.subset(body), names, filled[body])


def _is_filled(cell: object) -> bool:
    return as_text(cell) != ""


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
        if times > 1 and len({labels[position].casefold() for position in twins}) < times:
            raise InputError(f"{table.name} has {times} columns named {labels[twins[0]]!r}.")
    kept = [position for position, label in enumerate(labels) if label]
    return table.holding(table.cells.iloc[:, kept].set_axis([labels[p] for p in kept], axis=1))
