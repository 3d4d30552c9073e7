"""Tables with a column for each year or period."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.dates import heading
from tmmp_explorer.data.text import MISSING_MARKS, count, key, listing
from tmmp_explorer.errors import InputError

_BARE_STEMS = ("", "x", "y", "yr", "year", "v")


def time_columns(table: Table) -> dict[str, dict[str, str]]:
    """By stem, such as `tfr` in tfr_1960: the column of each time."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    for column in table.columns:
        if found := heading(column):
            stem = found[0].strip(" _.-")
            own = stems["value" if key(stem) in _BARE_STEMS else stem]
            if found[1] in own:
                raise InputError(f"{table.name} has two columns for {found[1]}.")
            own[found[1]] = column
    return dict(stems)


def lengthened(table: Table, stems: Mapping[str, Mapping[str, str]]) -> Table:
    """A row for each filled cell, under `period` and its stem. Rows keep their numbers."""
    if len(stems) == 1:
        stems = {"value": next(iter(stems.values()))}
    times = list(dict.fromkeys(time for own in stems.values() for time in own))
    fixed = table.cells.drop(columns=[column for own in stems.values() for column in own.values()])
    if clash := [column for column in fixed if key(column) in map(key, ["period", *stems])]:
        raise InputError(f"{table.name} has columns for years, and also {listing(clash)}.")
    cells = fixed.iloc[np.repeat(np.arange(len(fixed)), len(times))]
    cells = cells.assign(period=np.tile(np.array(times, dtype=object), len(fixed)))
    for stem, own in stems.items():
        block = table.cells.reindex(columns=[own.get(time) for time in times])
        cells[stem] = block.to_numpy(dtype=object).ravel()
    long = table.holding(cells)
    empty = np.all([long.text(stem).str.lower().isin(MISSING_MARKS) for stem in stems], axis=0)
    table.note(
        f"Read a column for each time, {times[0]} to {times[-1]}, as {count(int((~empty).sum()))}; "
        f"{count(int(empty.sum()), 'cell')} had no value."
    )
    table.record(pd.Index(fixed.index).difference(cells.index[~empty]), "no value at any time")
    return long.subset(~empty)
