"""The World Bank's indicators, from a country page or DataBank."""

from tmmp_explorer.data.layouts.layout import Layout
from tmmp_explorer.data.tables.units import Measure, said

DOWNLOAD = Layout(
    "a World Bank download",
    "World Bank",
    known_by=("country code", "indicator code, series code"),
    roles={"population": "country name", "code": "country code"},
    countries_only=True,
    indicators="series name",
    measure=lambda table, _: Measure(said(table, "indicator name", "series name")),
)
