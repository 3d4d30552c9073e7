"""WHO's Global Health Observatory: its download, its APIs, and data.who.int."""

import re

import numpy as np

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, Request, column, columns
from tmmp_explorer.data.tables.units import Measure, said
from tmmp_explorer.data.text import key, keys
from tmmp_explorer.errors import InputError

_CREDIT = "World Health Organization"
_NAMES = "indicator, gho display, ind name, indicator code, gho code, gho, ind code"
_PLACE_TYPES = "spatial dim type, spatial dimension"
_SOURCES = "data source dim, data source dimension value code"
_PLACES = (
    "location, country display, spatial dim, spatial dimension value code, country, country code"
)
_NUMBERS = {
    "value": "fact value numeric, numeric value, numeric",
    "lower": "fact value numeric low, low",
    "upper": "fact value numeric high, high",
}
_SHOWN = "value, display value"
_DIVIDES = re.compile(
    r"dim\d(valuecode)?|disaggregating.*code|dimension(name|code)|(?!year|region|country).*display"
)


def _measure(table: Table, value: str) -> Measure:
    """At data.who.int the value's column is named for its unit, as RATE_PER_1000_N is."""
    unit = value.removesuffix("_N") if value.endswith("_N") else said(table, "fact value uom")
    label = said(table, *_NAMES.split(","))
    return Measure(label, "%" if unit.endswith("PER_100") else unit)


def _prepare(table: Table, request: Request) -> Table:
    if (place := column(table, _PLACES)) and table.find("display value"):
        table = table.without(table.text(place) == "", "aggregates, which name no country")
    return _without_bounds(_without_r_marks(table))


def _without_bounds(table: Table) -> Table:
    """Beside `<200 [<100 - 540]`, the columns of numbers may just repeat 200 and 100."""
    shown = column(table, _SHOWN)
    if not shown or not table.matches(shown, "[<>]").any():
        return table
    bounds = table.each(shown, lambda text: re.findall(r"[<>](\d+\.?\d*)", text.replace(" ", "")))
    bounded = {}
    for own in filter(None, (column(table, names) for names in _NUMBERS.values())):
        pairs = zip(table.numbers(own), bounds, strict=True)
        bounded[own] = np.array([number in map(float, found) for number, found in pairs])
    value = bounded.pop(column(table, _NUMBERS["value"]) or "", False)
    table = table.adding({own: table.text(own).mask(rows, "") for own, rows in bounded.items()})
    return table.without(value & table.matches(shown, "^[<>]"), "a bound in place of a value")


def _dimensions(table: Table) -> list[str]:
    """The older exports call each one by its own name, so any column may be one."""
    coded = [own for own in table.columns if _DIVIDES.fullmatch(key(own))]
    if coded or not table.find("display value"):
        return coded
    return [own for own in table.columns if key(own) not in keys(f"{_SHOWN}, comments, std err")]


def _without_r_marks(table: Table) -> Table:
    """The API's tables are often saved from R, which writes NA for a source that is not given."""
    sources = columns(table, _SOURCES)
    return table.adding({c: table.each(c, lambda text: text * (text != "NA")) for c in sources})


OBSERVATORY = Layout(
    "a download of WHO's Global Health Observatory",
    _CREDIT,
    known_by=lambda table: (
        column(table, f"{_PLACE_TYPES}, spatial dim value code, gho code, fact value numeric")
        or (table.find("display value") and table.find("numeric"))
    ),
    roles={
        "population": _PLACES,
        "code": "spatial dim value code, country code",
        "year": "period, time dim, year display, year, year code",
        **_NUMBERS,
        "value": f"{_NUMBERS['value']}, {_SHOWN}",
        "source": f"data source, {_SOURCES}",
        "region": "",
    },
    prepare=_prepare,
    place_type=f"location type, {_PLACE_TYPES}",
    countries_only=True,
    indicators=_NAMES,
    dimensions=_dimensions,
    measure=_measure,
)


def _with_limits_named(table: Table, request: Request) -> Table:
    """RATE_PER_100_N has its limits in RATE_PER_100_NL and RATE_PER_100_NU."""
    values = [own for own in table.columns if own.endswith("_N")]
    if values and all(table.missing(own).all() for own in values):
        raise InputError(f"{table.name} has no row with a value: {values[0]} is empty.")
    sides = {"_NL": "_N lower", "_NU": "_N upper"}
    names = {c: c[:-3] + sides[c[-3:]] for c in table.columns if c[-3:] in sides}
    return table.renamed(names)


DATA_SITE = Layout(
    "a download from data.who.int",
    _CREDIT,
    known_by=("dim geo code m49, geo name short", "dim time"),
    roles={"population": "geo name short", "code": "dim geo code m49", "year": "dim time"},
    prepare=_with_limits_named,
    place_type="dim geo code type",
    countries_only=True,
    indicators=_NAMES,
    dimensions=lambda table: [c for c in table.columns if re.match("dim(?!geo|time)", key(c))],
    measure=_measure,
)
