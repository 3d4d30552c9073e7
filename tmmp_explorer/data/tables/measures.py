"""Each row's value and standard error, as proportions where they were percentages."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.roles import LEVELS, is_limit, require
from tmmp_explorer.data.tables.units import says_percent
from tmmp_explorer.data.text import count, listing

_Z = dict(zip(LEVELS, (1.281552, 1.644854, 1.959964, 2.575829), strict=True))
_STATED_LEVEL = re.compile(
    rf"({'|'.join(LEVELS)}) ?(?:%|per ?cent) ?(?:CI|UI|confidence|uncertainty|credible|prediction)"
)
_LARGEST_SE_OF_A_PROPORTION = 0.1
_SIZES = ("trials", "exposure", "sample_size")


def value_column(table: Table, roles: Mapping[str, str]) -> str:
    counted = "events" in roles and roles.keys() & set(_SIZES)
    given = roles.get("percent") or roles.get("value")
    return given or (roles["events"] if counted else require(table, roles, "value"))


def measures(
    table: Table, roles: Mapping[str, str], *, in_percent: bool, published: bool
) -> pd.DataFrame:
    """`value`, `se` and any counts. Users cannot mend a `published` file's faulty limits."""
    found = {
        role: table.numbers(roles[role], minimum=0).to_numpy()
        for role in ("events", *_SIZES)
        if role in roles and (role != "events" or roles.keys() & set(_SIZES))
    }
    column = value_column(table, roles)
    if column == roles.get("events") and "events" in found:
        size = next(role for role in _SIZES if role in roles)
        events = found["events"]
        table.refuse(~np.isnan(events) & ~(found[size] > 0), roles[size], "must be above 0")
        if size == "sample_size":
            found["trials"] = found[size]
        value = events / found[size]
    else:
        value = _scaled(table, column, in_percent)
        if in_percent:
            table.note(f"Took {column} as percentages, and divided by 100.")
    se = _stated_errors(table, roles, value, in_percent)
    se = _with_limits(table, roles, value, se, in_percent, published)
    if (
        "sample_size" in found
        and np.nanmin(value, initial=0) >= 0
        and np.nanmax(value, initial=0) <= 1
    ):
        size_ = np.where(found["sample_size"] > 0, found["sample_size"], np.nan)
        se = _filled(
            table, se, np.sqrt(value * (1 - value) / size_), "the sample size, as √(p(1 − p)/n)"
        )
    return pd.DataFrame({"value": value, "se": se} | found)


def _scaled(table: Table, column: str, in_percent: bool) -> np.ndarray:
    values = table.numbers(column).to_numpy()
    if not in_percent:
        return values
    return np.where(table.matches(column, "%$"), values, (values / 100).round(14))


def _stated_errors(
    table: Table, roles: Mapping[str, str], value: np.ndarray, in_percent: bool
) -> np.ndarray:
    if not (column := roles.get("se")):
        return np.full(len(table), np.nan)
    stated = table.numbers(column, minimum=0)
    largest = stated.max()
    # What is rare has small errors even in points. As proportions they would exceed its values.
    outsized = (stated > np.abs(value)).sum() > (stated <= np.abs(value)).sum()
    points = largest >= _LARGEST_SE_OF_A_PROPORTION or outsized or says_percent(column)
    if in_percent and largest >= 0 and not points and not table.matches(column, "%$").any():
        table.note(f"Took {column} as proportions already, since all are below 0.1.")
    elif in_percent and points:
        table.note(f"Took {column} as percentage points, and divided by 100.")
    return _scaled(table, column, in_percent and points)


def _with_limits(
    table: Table,
    roles: Mapping[str, str],
    value: np.ndarray,
    se: np.ndarray,
    in_percent: bool,
    published: bool,
) -> np.ndarray:
    used, needed = {value_column(table, roles)}, np.isnan(se) & ~np.isnan(value)
    if {"lower", "upper"} <= roles.keys() and needed.any():
        low, high = (_scaled(table, roles[role], in_percent) for role in ("lower", "upper"))
        if published and (faulty := needed & ((low > value) | (high < value))).any():
            low = np.where(faulty, np.nan, low)
            rows = listing(table.cells.index[faulty].unique())
            table.note(f"Did not use limits that miss their own estimate (row {rows}).")
        else:
            table.refuse(needed & (low > value), roles["lower"], "is above the estimate")
            table.refuse(needed & (high < value), roles["upper"], "is below the estimate")
        level = _level(table, roles["lower"])
        se = _filled(table, se, (high - low) / (2 * _Z[level]), f"the limits, taken as {level}%")
        used |= {roles["lower"], roles["upper"]}
    _say_unused(table, roles, used, needed=bool(np.isnan(se).all()))
    return se


def _level(table: Table, column: str) -> str:
    """From the limits' own name, a column that says it in every row, or the text round about."""
    own = next((level for level in LEVELS if re.search(rf"(?<!\d){level}(?!\d)", column)), None)
    first = zip(table.columns, table.cells.iloc[0].map(str), strict=True)
    cells = [t for c, t in first if _STATED_LEVEL.match(t) and len(table.distinct(c)[1]) == 1]
    round_it = [*cells, table.groups.get(column, ""), *table.columns, table.title, table.footnotes]
    stated = _STATED_LEVEL.search(" ".join(round_it))
    return own or (stated[1] if stated else "95")


def _say_unused(table: Table, roles: Mapping[str, str], used: set[str], *, needed: bool) -> None:
    limits = [
        c for c in table.columns if is_limit(c) or c in (roles.get("lower"), roles.get("upper"))
    ]
    if unused := [c for c in limits if c not in used and not table.missing(c).all()]:
        advice = " To get the se from them, say --column lower=NAME --column upper=NAME." * needed
        table.note(f"Did not use the limits in {listing(map(repr, unused))}.{advice}")


def _filled(table: Table, se: np.ndarray, derived: np.ndarray, how: str) -> np.ndarray:
    gaps = np.isnan(se) & ~np.isnan(derived)
    if gaps.any():
        table.note(f"Worked out the se of {count(int(gaps.sum()))} from {how}.")
    return np.where(gaps, derived, se)
