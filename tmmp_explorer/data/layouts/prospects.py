"""Tables of the UN's World Population Prospects, wide or long."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, present
from tmmp_explorer.data.layouts.phases import phases
from tmmp_explorer.data.tables import wide

_CODES = ("country code", "location code", "locid")
_NAMES = ("name", "country", "region subregion country or area", "location")


def prepare(table: Table, asked: Collection[str]) -> Layout | None:
    code, times = table.find(*_CODES), wide.time_columns(table)
    in_its_style = times or table.find("variant") or table.find("mid period")
    if not (code and in_its_style and table.text(code).str.fullmatch(r"\d*").all()):
        return None
    table.note("Recognised a table of the World Population Prospects.")
    roles = present(table, population=_NAMES, code=_CODES)
    if times:
        table = wide.lengthened(table, times)
    period = table.find("period", "time")
    value = table.find("value", "tfr")
    if period and value and _is_fertility(table, value):
        if table.text(period).str.fullmatch(r"\d{3}(0-\d{3}5|5-\d{3}0)").all():
            table = _with_phases(table, code, period, value)
        else:
            table.note(
                "The rules for the fertility decline need five-year periods: all years are kept."
            )
    return Layout(table, roles, countries_only=True, decline_only="in_phase3" in table.cells)


def _is_fertility(table: Table, column: str) -> bool:
    values = table.numbers(column).dropna()
    is_named = re.search(r"tfr|total fertility", f"{table.name} {table.title} {column}", re.I)
    # No other indicator by period and country stays within these bounds and rises above 4.
    return bool(values.between(0.5, 10).all() and (is_named or values.max() > 4))


def _with_phases(table: Table, code: str, period: str, value: str) -> Table:
    rows = pd.DataFrame(
        {"code": table.text(code), "period": table.text(period), "tfr": table.numbers(value)}
    ).reset_index(drop=True)
    if rows.duplicated(["code", "period"]).any():
        return table  # several variants, which the reader will name
    phase, ended = np.full(len(rows), 2), np.zeros(len(rows), dtype=bool)
    for _, own in rows.dropna().sort_values("period").groupby("code"):
        phase[own.index], ended[own.index] = phases(own["tfr"].to_numpy())
    table.note("Took it for total fertility, whose decline is phase 2 of 1, 2 and 3.")
    return table.holding(table.cells.assign(in_phase3=ended, phase=phase))
