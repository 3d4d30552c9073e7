"""Tables with a column for each year or period."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.dates import heading, heading_with_stem_last
from tmmp_explorer.data.tables.roles import LEVELS
from tmmp_explorer.data.text import count, key, listing
from tmmp_explorer.errors import InputError

_BARE_STEMS = ("", "x", "y", "yr", "year", "v")


def time_columns(table: Table) -> dict[str, dict[str, str]]:
    """By stem, such as `tfr` in tfr_1960: the column of each time."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    last = {c: found for c in table.columns if (found := heading_with_stem_last(c))}
    uses = Counter(stem for stem, _ in last.values())
    last = {c: found for c, found in last.items() if uses[found[0]] > 1}  # not a lone `2030 target`
    for column in table.columns:
        if found := heading(column) or last.get(column):
            stem = found[0].strip(" _.-")
            own = stems["value" if key(stem) in _BARE_STEMS else stem]
            if found[1] in own:
                raise InputError(f"{table.name} has two columns for {found[1]}.")
            own[found[1]] = column
    return dict(stems)


def lengthened(table: Table) -> Table:
    """A row for each filled cell, under `period` and its stem. Rows keep their numbers.

    A table with no columns for times is long already.
    """
    if not (stems := time_columns(table)):
        return table
    if len(stems) == 1:
        stems = {"value": next(iter(stems.values()))}
    times = list(dict.fromkeys(time for own in stems.values() for time in own))
    fixed = table.cells.drop(columns=[column for own in stems.values() for column in own.values()])
    if clash := [column for column in fixed if key(column) in map(key, ["period", *stems])]:
        raise InputError(f"{table.name} has columns for years, and also {listing(clash)}.")
    if dated := [column for column in fixed if re.search(r"(?<!\d)(19|20)\d\d(?!\d)", column)]:
        table.note(f"Did not take {listing(map(repr, dated))} for a time. If it is one, rename it.")
    cells = fixed.iloc[np.repeat(np.arange(len(fixed)), len(times))]
    cells = cells.assign(period=np.tile(np.array(times, dtype=object), len(fixed)))
    for stem, own in stems.items():
        block = table.cells.reindex(columns=[own.get(time) for time in times])
        cells[stem] = block.to_numpy(dtype=object).ravel()
    long = table.holding(cells)
    empty = np.all([long.missing(stem) for stem in stems], axis=0)
    table.note(
        f"Read a column for each time, {min(times)} to {max(times)}, as "
        f"{count(int((~empty).sum()))}; {count(int(empty.sum()), 'cell')} had no value."
    )
    table.record(pd.Index(fixed.index).difference(cells.index[~empty]), "no value at any time")
    return long.subset(~empty)


def limits_beside(table: Table, column: str, values: list[str], level: str, *aside: str) -> Table:
    """Rows that `column` calls lower or upper limits become columns, such as `value lower 95`.

    Their names may state a level, and the widest is taken. The columns `aside` go with `column`.
    """
    sides = {"lower": r"lower|^lb$", "upper": r"upper|^ub$"}
    rows = {side: table.matches(column, pattern) for side, pattern in sides.items()}
    central = ~(rows["lower"] | rows["upper"])
    if central.all() or not central.any():
        return table
    stated = [own for own in LEVELS if (table.matches(column, own) & ~central).any()]
    level, widest = (stated[-1], table.matches(column, stated[-1])) if stated else (level, ~central)
    fixed = [table.distinct(c)[0] for c in table.columns if c not in (column, *values, *aside)]
    same = pd.Series(central).groupby(fixed, sort=False).ngroup().to_numpy()
    beside = {}
    for side, own in rows.items():
        partner = np.full(len(table), -1)
        partner[same[own & widest]] = np.flatnonzero(own & widest)
        for value in values:
            cells = np.append(table.cells[value].to_numpy(dtype=object), "")
            beside[f"{value} {side} {level}"] = cells[partner[same]]
    table.note(f"Took the lower and upper rows of {column} as {level}% limits.")
    return table.adding(beside).subset(central)
