"""The CSV of a chart of Our World in Data."""

import re

import numpy as np

from tmmp_explorer.data import limits
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request

_LABELS = ("entity", "code", "year")
_PROJECTION = re.compile(r"projected|projection|variant[_: ]+medium", re.IGNORECASE)


def _prepare(table: Table, request: Request) -> Table:
    years = table.numbers(table.require("year"))
    first = max(limits.FIRST_YEAR, years.max() - limits.SPAN_YEARS)
    table = table.without(years < first, f"before {first:g}, which is as far back as data may go")
    # A chart that runs on into the future has a second column for that part.
    later = [own for own in table.columns if _PROJECTION.search(own)]
    rest = [own for own in table.columns if own not in later and own.lower() not in _LABELS]
    if len(later) == len(rest) == 1 and table.find(request.value or rest[0]) == rest[0]:
        projected = table.missing(rest[0]) & ~table.missing(later[0])
        joined = np.where(projected, table.cells[later[0]], table.cells[rest[0]])
        table = table.holding(table.cells.drop(columns=later))
        table = table.adding({rest[0]: joined, PROJECTED: projected})
    return table


CHART = Layout(
    "a download from Our World in Data",
    "Our World in Data",
    known_by=lambda table: set(_LABELS) <= {own.lower() for own in table.columns},
    roles={"population": "entity", "code": "code", "year": "year"},
    prepare=_prepare,
    countries_only=True,
)
