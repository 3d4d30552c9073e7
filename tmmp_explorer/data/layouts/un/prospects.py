"""Tables of the World Population Prospects, wide or long."""

import datetime
import re

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request, always, column, usual_rows
from tmmp_explorer.data.layouts.phases import phases
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.units import Measure, measure_of
from tmmp_explorer.data.text import key

_CODES = "country code, location code, locid"
_TIMES = "period, time, year"
_FIVE_YEARS = r"^\d{3}(0-\d{3}5|5-\d{3}0)$"
_REVISION = re.compile(r"(?:WPP|Prospects:?(?: The)?)[ _-]?(20\d\d)", re.IGNORECASE)
_FERTILITY = Measure("Total fertility", "births per woman")
_MEASURES = {
    "tfr": _FERTILITY,
    "q5": Measure("Under-five mortality", "per 1,000 live births"),
    "imr": Measure("Infant mortality", "per 1,000 live births"),
    "lex": Measure("Life expectancy at birth", "years"),
    "cbr": Measure("Crude birth rate", "per 1,000 people"),
    "cdr": Measure("Crude death rate", "per 1,000 people"),
}


def _is_one(table: Table) -> bool:
    code = column(table, _CODES)
    in_its_style = code and (column(table, "variant, mid period") or wide.time_columns(table))
    return bool(code and in_its_style and table.matches(code, r"^\d*$").mean() > 0.5)


def _prepare(table: Table, request: Request) -> Table:
    table = usual_rows(table, request, "variant", "Medium, Medium variant, Estimates")
    if not column(table, _TIMES):
        table = request.narrowed(wide.lengthened(table))
    if not (period := column(table, _TIMES)):
        return table
    table = table.adding({PROJECTED: _projected(table, period)})
    value = table.find(request.value) if request.value else column(table, "value, tfr")
    if not (value and _is_fertility(table, value)):
        return table
    if table.matches(period, _FIVE_YEARS).all():
        return _with_phases(table, request, period, value)
    table.note("The rules for the fertility decline need five-year periods: all years are kept.")
    return table


def _projected(table: Table, period: str) -> np.ndarray:
    """The estimates end in 2020 in the revision of 2019, in 2021 in 2022's and 2023 in 2024's."""
    start = table.each(period, lambda t: t[:4] if t[:4].isdecimal() else np.nan, float).to_numpy()
    first: float | np.ndarray
    periods = table.matches(period, _FIVE_YEARS)
    named = _REVISION.search(f"{table.title} {table.name}")
    if named and (revision := int(named[1])) > 2020:
        first = revision
    elif named:  # those went in five-year steps, and gave the last step's end as an estimate
        first = (revision + 1) // 5 * 5 + ~periods
    elif (last := table.find("last observed")) and not table.missing(last).all():
        first = table.numbers(last).max() + 1
    elif table.find("variant") and np.nanmax(start, initial=0) >= 2020 + 5 * (not periods.any()):
        first = np.where(periods, 2020, 2022)
        table.note("The file does not name its revision, so its estimates were taken to end early.")
    else:
        first = datetime.date.today().year + 1
    return start >= first


def _is_fertility(table: Table, value: str) -> bool:
    if key(value) != "value":
        return bool(re.fullmatch("tfr|totalfertility.*", key(value)))
    said = f"{table.name} {table.title} {measure_of(table).label}"
    values = table.numbers(value).dropna()
    # No other indicator by period and country stays within these bounds and rises above 4.
    unnamed = values.max() > 4 and not re.search("mortality|death|q5|imr|migra|pop[^u]", said, re.I)
    return bool(
        values.between(0.5, 10).all() and (re.search("(?i)tfr|total.fertility", said) or unnamed)
    )


def _with_phases(table: Table, request: Request, period: str, value: str) -> Table:
    code = table.text(table.require(*_CODES.split(",")))
    rows = pd.DataFrame({"code": code, "period": table.text(period), "tfr": table.numbers(value)})
    rows = rows.reset_index(drop=True)
    projected = table.cells[PROJECTED].to_numpy()
    if not (request.asks(PROJECTED) or projected.all()):
        rows = rows[~projected]
    if rows.duplicated(["code", "period"]).any():
        return table  # several variants, which the reader will name
    phase, ended = np.full(len(table), 2), np.zeros(len(table), dtype=bool)
    for _, own in rows.dropna().sort_values("period").groupby("code"):
        phase[own.index], ended[own.index] = phases(own["tfr"].to_numpy())
    table.note("Took it for total fertility, whose decline is phase 2 of 1, 2 and 3.")
    return table.adding({"in_phase3": ended, "phase": phase})


def _measure(table: Table, value: str) -> Measure:
    if _is_fertility(table, value):
        return _FERTILITY
    return _MEASURES.get(key(value)) or measure_of(table)


TABLE = Layout(
    "a table of the World Population Prospects",
    "UN DESA Population Division, World Population Prospects",
    known_by=_is_one,
    roles={
        "population": "name, country, region subregion country or area, location",
        "code": _CODES,
        "events": "",
    },
    prepare=_prepare,
    place_type="loc type name, type",
    countries_only=True,
    measure=_measure,
    modelled=always,
    decline_only=True,
)
