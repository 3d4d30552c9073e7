"""The Human Fertility Database's text files, of one population or of all."""

import re

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, Request, never
from tmmp_explorer.data.tables.units import Measure

_WHOLE_COUNTRY = re.compile(r"(?<=^[A-Z]{3})(TNP|_NP)$")  # as in DEUTNP and GBR_NP


def _prepare(table: Table, request: Request) -> Table:
    if code := table.find("code"):
        return table.adding({"country": table.each(code, lambda c: _WHOLE_COUNTRY.sub("", c))})
    # The title is like "Germany, East, Period total fertility rates".
    place = re.match(r"(.+?), [^,]*(fertility|births?)\b", table.title, re.IGNORECASE)
    return table.adding({"country": place[1]}) if place else table


TABLE = Layout(
    "a table of the Human Fertility Database",
    "Human Fertility Database (MPIDR and VID)",
    known_by=lambda table: (
        table.find("year")
        and (table.find("tfr40") or re.search("(?i)(fertility|birth).*last modified", table.title))
    ),
    roles={"population": "country", "code": "", "value": "tfr"},
    prepare=_prepare,
    measure=lambda _, value: Measure("Total fertility rate" * (value.lower() == "tfr")),
    modelled=never,
)
