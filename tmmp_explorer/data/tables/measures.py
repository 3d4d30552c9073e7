"""Each row's value and standard error, as proportions where they were percentages."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables import error_units
from tmmp_explorer.data.tables.roles import LEVELS, candidates, is_limit, require
from tmmp_explorer.data.text import count, key, listing
from tmmp_explorer.errors import InputError

_Z = dict(zip(LEVELS, (1.281552, 1.644854, 1.959964, 2.575829), strict=True))
_STATED_LEVEL = re.compile(
    rf"({'|'.join(LEVELS)}) ?(?:%|per ?cent) ?(?:CI|UI|confidence|uncertainty|credible|prediction)"
)
_SIZES = ("trials", "exposure", "sample_size")


def value_column(table: Table, roles: Mapping[str, str]) -> str:
    counted = "events" in roles and roles.keys() & set(_SIZES)
    given = roles.get("percent") or roles.get("value")
    return given or (roles["events"] if counted else require(table, roles, "value"))


def counted_in_percent(table: Table, roles: Mapping[str, str]) -> bool:
    """Whether the values are 100 times the share that the counts beside them give."""
    size = roles.get("trials") or roles.get("sample_size")
    if not (size and "events" in roles):
        return False
    shares = table.numbers(roles["events"]) / table.numbers(size)
    return _agree(table.numbers(value_column(table, roles)), 100 * shares)


def with_true_size(table: Table, roles: Mapping[str, str]) -> dict[str, str]:
    """A column `n` may count the cases. It does if it gives the value over another column."""
    if key(size := roles.get("sample_size", "")) != "n" or "events" in roles:
        return dict(roles)
    value, cases = table.numbers(value_column(table, roles)), table.numbers(size)
    for other in candidates(table, roles, "value"):
        total = table.typed(other)
        if total.dtype.kind in "if" and any(_agree(value, k * cases / total) for k in (1, 100)):
            table.note(f"{size} over {other} gives the value, so {other} is the sample size.")
            return {**roles, "events": size, "sample_size": other}
    return dict(roles)


def _agree(typed: pd.Series, worked_out: pd.Series) -> bool:
    """But for rounding."""
    ratios = (typed / worked_out.where(worked_out > 0)).dropna()
    return len(ratios) > 1 and bool(ratios.between(0.95, 1.05).mean() > 0.8)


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
    sampled = _from_the_sample(value, found.get("sample_size"))
    se = np.full(len(table), np.nan)
    if "se" in roles:
        se = _stated_errors(table, roles, value, sampled, in_percent)
    se = _with_limits(table, roles, value, se, in_percent, published)
    se = _filled(table, se, sampled, "the sample size, as √(p(1 − p)/n)")
    return pd.DataFrame({"value": value, "se": se} | found)


def _from_the_sample(value: np.ndarray, size: np.ndarray | None) -> np.ndarray:
    if size is None or not error_units.are_shares(value):
        return np.full(len(value), np.nan)
    return np.sqrt(value * (1 - value) / np.where(size > 0, size, np.nan))


def _scaled(table: Table, column: str, in_percent: bool) -> np.ndarray:
    values = table.numbers(column).to_numpy()
    if not in_percent:
        return values
    return np.where(table.matches(column, "%$"), values, (values / 100).round(14))


def _stated_errors(
    table: Table, roles: Mapping[str, str], value: np.ndarray, sampled: np.ndarray, in_percent: bool
) -> np.ndarray:
    column, expected = roles["se"], sampled
    stated = table.numbers(column, minimum=0)
    with suppress(KeyError, InputError):  # limits that are absent, or are not numbers
        low, high = (_scaled(table, roles[role], in_percent) for role in ("lower", "upper"))
        expected = np.where(high > low, (high - low) / (2 * _Z["95"]), sampled)
    points = error_units.in_points(table, column, value, expected, in_percent=in_percent)
    if (points or in_percent) and stated.notna().any() and not table.matches(column, "%$").any():
        unit = "percentage points, and divided by 100" if points else "proportions already"
        table.note(f"Took {column} as {unit}.")
    se = _scaled(table, column, points)
    error_units.remark_on_strays(table, column, value, se, divided=points)
    return se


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
