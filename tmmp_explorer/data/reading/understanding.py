"""A table in long form, and which of its columns is what."""

from typing import NamedTuple

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import recognised, sdmx
from tmmp_explorer.data.layouts.layout import Layout, Request
from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.roles import ERRORS, candidates, find_roles
from tmmp_explorer.data.tables.units import gives_unit
from tmmp_explorer.data.text import as_text, key, listing
from tmmp_explorer.errors import InputError

_VALUES = ("value", "percent")


class Understood(NamedTuple):
    table: Table
    roles: dict[str, str]
    layout: Layout


def understood(table: Table, request: Request) -> Understood:
    if not len(table):
        raise InputError(f"{table.name} has a header and no rows.")
    table = _without_a_sum(table)
    # Filters go first where they can, since they spare the later steps most of a large file.
    table = request.narrowed(table, but=recognised(table).filtered_late)
    table = sdmx.codes_apart(table)
    layout = recognised(table)
    if layout.published:
        table.note(f"Recognised {layout.title}.")
    table = layout.prepared(request.narrowed(table, but=layout.filtered_late), request)
    if not len(table):
        raise InputError(f"{table.name} has no row left. {' '.join(table.notes[-3:])}")
    if wide.time_columns(table) and not _has_time(table, layout, request):
        table = wide.lengthened(table)
    table = request.narrowed(table)
    roles = find_roles(table, _given(table, layout, request))
    counted = "events" in roles and roles.keys() & {"trials", "exposure", "sample_size"}
    if not (counted or roles.keys() & set(_VALUES)):
        roles = _with_value(table, roles, layout, request)
    return Understood(table, roles, layout)


def _without_a_sum(table: Table) -> Table:
    """A last row of totals has gaps where the others have none, and would hide their layout."""
    first, *rest = map(as_text, table.cells.iloc[-1])
    if key(first) != "total" or len(table) < 3:
        return table
    last = table.matches(table.columns[0], r"^total\W*$")
    gaps = (column for column, text in zip(table.columns[1:], rest, strict=True) if not text)
    is_sum = last.sum() == 1 and any((table.text(column) == "").sum() == 1 for column in gaps)
    return table.without(last, "a row of totals") if is_sum else table


def _given(table: Table, layout: Layout, request: Request) -> dict[str, str]:
    """The layout's roles and the user's, which replace them."""
    usual = layout.roles_in(table)
    if request.value:
        own = usual.pop("value", None)
        if own and table.find(request.value) not in (own, table.find("value")):
            # Another column's errors are not this one's.
            usual = {role: name for role, name in usual.items() if role not in ERRORS}
    if {"start", "end"} <= request.columns.keys():
        usual.pop("year", None)
    return usual | dict(request.columns)


def _has_time(table: Table, layout: Layout, request: Request) -> bool:
    """Columns that only lengthening would make cannot be asked for yet."""
    given = {r: c for r, c in _given(table, layout, request).items() if not c or table.find(c)}
    return bool(find_roles(table, given | {"value": "", "percent": ""}).keys() & {"year", "start"})


def _with_value(
    table: Table, roles: dict[str, str], layout: Layout, request: Request
) -> dict[str, str]:
    """A column under the indicator's own name: a publisher's, or a lone one that gives its unit."""
    placed = {role: own for role, own in roles.items() if role != "events"}
    found = [c for c in candidates(table, placed, "value") if c not in layout.dimensions_in(table)]
    if not layout.published and not (len(found) == 1 and gives_unit(found[0])):
        return roles
    if len(found) > 1:
        raise Ambiguous(
            f"{table.name} has several indicators: {listing(map(repr, found), 12)}. "
            f"Choose one, as in {flag('column', f'value={found[0]}')}",
            Question("columns", "value", found),
        )
    chosen = {"value": found[0]} if found else {}
    return find_roles(table, _given(table, layout, request) | chosen)
