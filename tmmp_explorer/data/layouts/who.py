"""WHO's Global Health Observatory: its download, its APIs, and data.who.int."""

import re

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, Request, columns
from tmmp_explorer.data.tables.units import Measure, said
from tmmp_explorer.data.text import key

_CREDIT = "World Health Organization"
_NAMES = "indicator, gho display, ind name, indicator code, gho code, ind code"
_PLACE_TYPES = "spatial dim type, spatial dimension"
_SOURCES = "data source dim, data source dimension value code"
_DIVIDES = re.compile(
    r"dim\d(valuecode)?|disaggregating.*code|dimension(name|code)|(?!year|region|country).*display"
)


def _measure(table: Table, value: str) -> Measure:
    """At data.who.int the value's column is named for its unit, as RATE_PER_1000_N is."""
    unit = value.removesuffix("_N") if value.endswith("_N") else said(table, "fact value uom")
    label = said(table, *_NAMES.split(","))
    return Measure(label, "%" if unit.endswith("PER_100") else unit)


def _without_r_marks(table: Table, request: Request) -> Table:
    """The API's tables are often saved from R, which writes NA for a source that is not given."""
    sources = columns(table, _SOURCES)
    return table.adding({c: table.each(c, lambda text: text * (text != "NA")) for c in sources})


OBSERVATORY = Layout(
    "a download of WHO's Global Health Observatory",
    _CREDIT,
    known_by=(f"{_PLACE_TYPES}, spatial dim value code, gho code, fact value numeric",),
    roles={
        "population": "location, country display, spatial dim, spatial dimension value code, "
        "country, country code",
        "code": "spatial dim value code, country code",
        "year": "period, time dim, year display, year, year code",
        "value": "fact value numeric, numeric value, numeric, value, display value",
        "lower": "fact value numeric low, low",
        "upper": "fact value numeric high, high",
        "source": f"data source, {_SOURCES}",
        "region": "",
    },
    prepare=_without_r_marks,
    place_type=f"location type, {_PLACE_TYPES}",
    countries_only=True,
    indicators=_NAMES,
    dimensions=lambda table: [c for c in table.columns if _DIVIDES.fullmatch(key(c))],
    measure=_measure,
)


def _with_limits_named(table: Table, request: Request) -> Table:
    """RATE_PER_100_N has its limits in RATE_PER_100_NL and RATE_PER_100_NU."""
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
