"""Each row's value and standard error, as proportions where they were percentages."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.roles import PROPORTION_NAMES, named, require
from tmmp_explorer.data.text import count
from tmmp_explorer.errors import InputError

_PERCENT = re.compile(
    r"%|percent|per cent|pourcent|porcentaje|(^|[\W_])pct($|[\W_])", re.IGNORECASE
)
_UNITS = (
    "unit",
    "units",
    "unit of measure",
    "unit measure",
    "indicator name",
    "indicator",
    "series name",
)
_Z = {"80": 1.281552, "90": 1.644854, "95": 1.959964, "99": 2.575829}
_LARGEST_SE_OF_A_PROPORTION = 0.1


def value_column(table: Table, roles: Mapping[str, str]) -> str:
    counted = "events" in roles and {"trials", "exposure", "sample_size"} & roles.keys()
    given = roles.get("percent") or roles.get("value")
    return given or (roles["events"] if counted else require(table, roles, "value"))


def measures(table: Table, roles: Mapping[str, str], *, chosen: bool, level: str) -> pd.DataFrame:
    """`value`, `se` and any counts. `chosen` says that the user named the value's column.

    `level` is that of confidence limits whose names do not say.
    """
    found = {
        role: table.numbers(roles[role], minimum=0).to_numpy()
        for role in ("events", "trials", "exposure", "sample_size")
        if role in roles
        and (role != "events" or len({"trials", "exposure", "sample_size"} & set(roles)))
    }
    column = value_column(table, roles)
    if column == roles.get("events"):
        size = next(role for role in ("trials", "exposure", "sample_size") if role in roles)
        events = found["events"]
        table.refuse(~np.isnan(events) & ~(found[size] > 0), roles[size], "must be above 0")
        if size == "sample_size":
            found["trials"] = found[size]
        value, in_percent = events / found[size], False
    else:
        in_percent = "percent" in roles or _in_percent(table, column, chosen)
        value = _scaled(table, column, in_percent)
    se = _errors(table, roles, value, in_percent, level)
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


def _signed(table: Table, column: str) -> np.ndarray:
    return table.text(column).str.endswith("%").to_numpy(dtype=bool)


def _in_percent(table: Table, column: str, chosen: bool) -> bool:
    values, signed = table.numbers(column), _signed(table, column)
    if signed.any():
        table.refuse(~signed & values.notna(), column, "has no % sign, though other rows have one")
        return True
    unit = table.find(*_UNITS)
    if (
        unit
        and len(table)
        and table.text(unit).str.contains(_PERCENT.pattern.replace("(", "(?:"), case=False).all()
    ):
        return values.max() > 1 or not chosen
    if _PERCENT.search(column):
        if values.max() <= 1 and not chosen:
            raise InputError(
                f"In {table.name}, {column!r} is called a percentage, but no value is above 1. "
                "Say --column percent=NAME if it is one, or --column value=NAME for proportions."
            )
        return bool(values.max() > 1)
    hinted = named(column, PROPORTION_NAMES) or _PERCENT.search(table.title)
    return bool(hinted and values.median() > 1 and values.max() <= 100)


def _scaled(table: Table, column: str, in_percent: bool) -> np.ndarray:
    values = table.numbers(column).to_numpy()
    if not in_percent:
        return values
    table.note(f"Took {column} as percentages, and divided by 100.")
    return np.where(_signed(table, column), values, (values / 100).round(14))


def _errors(
    table: Table, roles: Mapping[str, str], value: np.ndarray, in_percent: bool, level: str
) -> np.ndarray:
    se = np.full(len(table), np.nan)
    if column := roles.get("se"):
        largest = table.numbers(column, minimum=0).max()
        points = largest >= _LARGEST_SE_OF_A_PROPORTION or bool(_PERCENT.search(column))
        if in_percent and not points and not _signed(table, column).any():
            table.note(f"Took {column} as proportions already, since all are below 0.1.")
        se = _scaled(table, column, in_percent and points)
    if {"lower", "upper"} <= roles.keys():
        low, high = (_scaled(table, roles[role], in_percent) for role in ("lower", "upper"))
        needed = np.isnan(se)
        table.refuse(needed & (low > value), roles["lower"], "is above the estimate")
        table.refuse(needed & (high < value), roles["upper"], "is below the estimate")
        level = next((name for name in _Z if name in roles["lower"]), level)
        se = _filled(table, se, (high - low) / (2 * _Z[level]), f"the limits, taken as {level}%")
    return se


def _filled(table: Table, se: np.ndarray, derived: np.ndarray, how: str) -> np.ndarray:
    gaps = np.isnan(se) & ~np.isnan(derived)
    if gaps.any():
        table.note(f"Worked out the se of {count(int(gaps.sum()))} from {how}.")
    return np.where(gaps, derived, se)
