"""The CSV of the Population Division's Data Portal."""

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request, columns
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.units import said


def _prepare(table: Table, request: Request) -> Table:
    if variant := table.find("variant"):
        aside = columns(table, "variant id, variant short name, variant label")
        table = wide.limits_beside(table, variant, [table.require("value")], "95", *aside)
    return table.adding({PROJECTED: table.matches(table.require("estimate method"), "project")})


DOWNLOAD = Layout(
    "a download from the UN's Data Portal",
    "UN DESA Population Division, Data Portal",
    known_by=("location", "time, time label", "estimate method", "value"),
    roles={"population": "location", "code": "location id, iso3", "year": "time label, time"},
    prepare=_prepare,
    countries_only=True,
    dimensions="age label, estimate type",
    modelled=lambda table: "survey" not in said(table, "estimate type").lower(),
)
