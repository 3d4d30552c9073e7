"""Any table in, observations out."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tmmp_explorer.data.catalogue import CATALOGUE, Entry, entry, opened
from tmmp_explorer.data.files.sources import Source, Where, read_table
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Request
from tmmp_explorer.data.observations import Observations, other_phases, uncut
from tmmp_explorer.data.reading import tidying
from tmmp_explorer.data.reading.understanding import understood


def read(
    source: Source | Observations,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
    percent: bool = False,
) -> Observations:
    """Read a file, a DataFrame or a data set of the catalogue. Its `notes` say what was understood.

    `columns` names the column of a role, as in `{"value": "mCPR"}`. `where` keeps the rows with
    given values, as in `{"sex": "Total"}`; `"*"` keeps all that a publisher's layout would
    leave out, as in `{"projected": "*"}`. `sheet` is that of a workbook, or an R file's object.
    `percent` says that the values are percentages, which become proportions.
    """
    if isinstance(source, Observations) and source.indicator.in_percent:
        percent = False  # they have been divided once
    request = Request(columns or {}, where or {}, percent)
    known: Observations | Entry
    if isinstance(source, Observations):
        if not (columns or where or percent):
            return source
        whole = pd.concat([uncut(source).frame, source.unobserved], ignore_index=True)
        table, known = replace(read_table(whole), name=source.name), source
        cut, indicator = other_phases(source) is not None, source.indicator
        unmarked = cut and "phase" not in source.frame
    elif isinstance(source, str) and source in CATALOGUE:
        table, known = opened(source), CATALOGUE[source]
        cut = unmarked = known.decline_only
        indicator = replace(known.indicator, credit=known.credit)
    else:
        return _from_table(read_table(source, sheet=sheet), request)
    data = _from_table(table, request, cut=cut)
    if unmarked and other_phases(data) is not None:
        data = replace(data, frame=data.frame.drop(columns="phase"))
    if percent or request.value:
        indicator = replace(data.indicator, credit=indicator.credit)
    label = data.label if request.value else ""
    return replace(data, label=label or known.label or data.label, indicator=indicator)


def _from_table(table: Table, request: Request, *, cut: bool = False) -> Observations:
    found = understood(table, request)
    data = tidying.observations(found, request)
    cut |= found.layout.decline_only and "in_phase3" in data.frame
    if cut and not request.asks("phase"):
        data = tidying.in_decline(data, table)
    return tidying.with_notes(data, table)


def dataset(name: str = "gapminder-tfr") -> Observations:
    """A data set of the catalogue, which `tmmp data list` shows. It is downloaded if need be."""
    entry(name)
    return read(name)
