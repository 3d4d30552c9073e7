"""The Global SDG Indicators Database, long or with a column for each year."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, Request, column, columns
from tmmp_explorer.data.layouts.sdmx import with_source_types
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.units import Measure, said

# Each series has its own dimensions, so it is the other columns that can be listed.
_ATTRIBUTES = (
    "column 1, goal, target, geo area code, time detail, time coverage, base period, foot note, "
    "nature, observation status, geo info url, upper bound, lower bound"
)


def _prepare(table: Table, request: Request) -> Table:
    if not table.find("time period"):
        table = wide.lengthened(table)
    if value := table.find("value"):  # N is not relevant, and NV not validated
        table = table.adding({value: table.each(value, lambda t: t * (t not in ("N", "NV")))})
    if bounds := table.find("bounds"):
        table = wide.limits_beside(table, bounds, [table.require("value")], "95")
    return with_source_types(table, "source")


def _is_modelled(table: Table) -> bool | None:
    nature = column(table, "nature")
    return bool(nature and table.matches(nature, "^[EM]$").mean() > 0.5) or None


DOWNLOAD = Layout(
    "a download of SDG indicators",
    "UN Global SDG Indicators Database",
    known_by=("geo area name", "series code, series description"),
    roles={
        "population": "geo area name",
        "code": "geo area code",
        "year": "time period, period",
        "source": "source type",
        "survey": "source",
    },
    prepare=_prepare,
    countries_only=True,
    indicators="series description, series code",
    dimensions=lambda table: set(table.columns) - set(columns(table, _ATTRIBUTES)),
    measure=lambda table, _: Measure(said(table, "series description"), said(table, "units")),
    modelled=_is_modelled,
)
