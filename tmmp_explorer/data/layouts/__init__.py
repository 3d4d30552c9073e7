"""Published layouts. Each is known by its family of columns, and brings its own preparation."""

from collections.abc import Collection

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import agencies, contraception, prospects
from tmmp_explorer.data.layouts.layout import Layout

_LAYOUTS = (
    contraception.prepare,
    agencies.world_bank,
    agencies.igme,
    agencies.dhs,
    prospects.prepare,
)


def recognised(table: Table, asked: Collection[str]) -> Layout:
    """`asked` are the columns that the user filters on, where the usual rules give way."""
    found = (prepare(table, asked) for prepare in _LAYOUTS)
    return next((layout for layout in found if layout is not None), Layout(table, published=False))
