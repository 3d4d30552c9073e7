from collections.abc import Collection
from dataclasses import dataclass, field

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import key


@dataclass(frozen=True)
class Layout:
    """A prepared table, and how the reader should take it from there."""

    table: Table
    roles: dict[str, str] = field(default_factory=dict)
    countries_only: bool = False  # whatever is not a country is an aggregate
    level: str = "95"  # of its confidence limits
    published: bool = True
    decline_only: bool = False  # of fertility: the rows of other phases are set aside


def keeping(table: Table, asked: Collection[str], names: tuple[str, ...], *values: str) -> Table:
    """The rows with one of these values, unless the column is absent or the user has chosen."""
    column = table.find(*names)
    if column is None or key(column) in map(key, asked):
        return table
    keep = table.text(column).str.casefold().isin([value.casefold() for value in values])
    return table.without(~keep, f"{column} is not {values[0]}")


def present(table: Table, **names: tuple[str, ...]) -> dict[str, str]:
    """The column of each role, or "" to turn the role off."""
    return {role: table.find(*options) or "" for role, options in names.items()}
