"""A table in long form, and which of its columns is what."""

from typing import NamedTuple

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import recognised, sdmx
from tmmp_explorer.data.layouts.layout import Layout, Request
from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.roles import ERRORS, candidates, find_roles
from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError

_VALUES = ("value", "percent")


class Understood(NamedTuple):
    table: Table
    roles: dict[str, str]
    layout: Layout


def understood(table: Table, request: Request) -> Understood:
    if not len(table):
        raise InputError(f"{table.name} has a header and no rows.")
    # Filters go first where they can, since they spare the later steps most of a large file.
    table = request.narrowed(table, but=recognised(table).limits_in)
    table = sdmx.codes_apart(table)
    layout = recognised(table)
    if layout.published:
        table.note(f"Recognised {layout.title}.")
    table = layout.prepared(request.narrowed(table, but=layout.limits_in), request)
    if not len(table):
        raise InputError(f"{table.name} has no row left. {' '.join(table.notes[-3:])}")
    if wide.time_columns(table) and not _has_time(table, layout, request):
        table = wide.lengthened(table)
    table = request.narrowed(table)
    roles = find_roles(table, _given(table, layout, request))
    if layout.published and not roles.keys() & {*_VALUES, "events"}:
        roles = _with_value(table, roles, layout, request)
    return Understood(table, roles, layout)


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
    """Some publishers give each indicator a column, under its own name."""
    found = [c for c in candidates(table, roles, "value") if c not in layout.dimensions_in(table)]
    if len(found) > 1:
        raise Ambiguous(
            f"{table.name} has several indicators: {listing(map(repr, found), 12)}. "
            f"Choose one, as in {flag('column', f'value={found[0]}')}",
            Question("columns", "value", found),
        )
    chosen = {"value": found[0]} if found else {}
    return find_roles(table, _given(table, layout, request) | chosen)
