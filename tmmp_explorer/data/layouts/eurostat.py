"""Eurostat's TSV and SDMX-CSV."""

import re

from tmmp_explorer.data.countries import country_coded
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import sdmx
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request, column, never
from tmmp_explorer.data.tables import cells, wide
from tmmp_explorer.data.tables.units import Measure, said
from tmmp_explorer.data.text import key

_OWN_CODES = {"EL": "GR", "UK": "GB"}
_GROUP = re.compile(r"(EU|EA|EEA|EFTA|EUR|DE_TOT|FX)([\d_].*)?")  # and parts of France and Germany
_REGION = re.compile(r"[A-Z]{2}[A-Z\d]{1,3}")
_NAMES = {"TOTFERRT": "Total fertility rate"}
_UNITS = {"NR": "", "Number": "", "THS": "thousands", "THS_PER": "thousands", "YR": "years"}


def _packed(table: Table) -> str | None:
    """A TSV's column of labels, such as `freq,unit,geo\\TIME_PERIOD`."""
    return next((c for c in table.columns if re.search(r"geo.*\\time", c, re.I)), None)


def _unpacked(table: Table, packed: str) -> Table:
    names = packed.partition("\\")[0].split(",")
    miscounted = table.each(packed, lambda text: text.count(",") + 1 != len(names), bool)
    table.refuse(miscounted, packed, f"does not have the {len(names)} parts that its heading has")
    parts = {n: table.each(packed, lambda t, k=k: t.split(",")[k]) for k, n in enumerate(names)}  # type: ignore[misc]
    return table.holding(table.cells.drop(columns=packed)).adding(parts)


def _level(geo: str) -> str:
    code = geo.partition(":")[0]
    is_region = _REGION.fullmatch(code) and not _GROUP.fullmatch(code)
    return f"NUTS {len(code) - 2}" if is_region else "national"


def _place(geo: str) -> str:
    """A region's code is no country's, though FRA looks like one."""
    if _level(geo) != "national":
        return f"NUTS {geo}"
    code = geo.partition(":")[0]
    country = country_coded(_OWN_CODES.get(code, code)) if len(code) == 2 else None
    return country.name if country else geo


def _prepare(table: Table, request: Request) -> Table:
    if packed := _packed(table):
        table = request.narrowed(_unpacked(table, packed))
    geo = table.require("geo")
    table = table.adding({"place": table.each(geo, _place), "level": table.each(geo, _level)})
    if packed:
        table = wide.lengthened(table)
        table = cells.without_flags(table, table.require("value"))
    if flags := column(table, "flag, obs flag"):
        table = table.adding({PROJECTED: table.matches(flags, "^[a-z]{0,3}f[a-z]{0,3}(:|$)")})
    return table


def _dimensions(table: Table) -> list[str]:
    own = sdmx.dimensions(table) or table.columns
    return [c for c in own if key(c) not in ("geo", "period", "flag", "level", "projected")]


def _measure(table: Table, value: str) -> Measure:
    name = said(table, *(c for c in table.columns if key(c).startswith("indic")), "structure name")
    unit = said(table, "unit of measure", "unit")
    unit = "%" if re.match(r"PC($|[_:])", unit) else _UNITS.get(unit, unit)
    return Measure(_NAMES.get(name, name), unit)


DOWNLOAD = Layout(
    "a Eurostat download",
    "Eurostat",
    known_by=lambda table: _packed(table) or (table.find("geo") and table.find("obs value")),
    roles={"population": "place", "year": "time period, period", "value": "obs value, value"},
    prepare=_prepare,
    keep={"level": "national"},
    indicators="level",
    countries_only=True,
    dimensions=_dimensions,
    measure=_measure,
    modelled=never,
)
