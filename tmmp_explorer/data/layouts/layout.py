"""What a description of a publisher's layout holds."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from tmmp_explorer.data.files.sources import Where, select
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.questions import flag
from tmmp_explorer.data.tables.units import Measure, measure_of
from tmmp_explorer.data.text import key, keys

PROJECTED = "projected"  # a column of truth values that a layout adds
_DERIVED = ("population", "year", "value", "se", "source", "code", "region", "subregion", PROJECTED)


@dataclass(frozen=True)
class Request:
    """The user's options."""

    columns: Mapping[str, str]
    where: Where
    percent: bool = False
    done: set[str] = field(default_factory=set)  # the filters that have been applied

    @property
    def value(self) -> str:
        return self.columns.get("value") or self.columns.get("percent") or ""

    def asks(self, column: str) -> bool:
        """Whether the user filters on a column, so that the usual rule for it gives way."""
        return key(column) in map(key, self.where)

    def narrowed(self, table: Table, *, but: str = "") -> Table:
        """After the filters on columns that the table has by now. Others wait for theirs."""
        found = {name: table.find(name) for name in self.where}
        ready = [n for n, own in found.items() if own and key(n) not in (*_DERIVED, *keys(but))]
        ready = [name for name in ready if name not in self.done]
        self.done.update(ready)
        return select(table, {name: self.where[name] for name in ready})

    def waiting(self) -> Where:
        return {name: wanted for name, wanted in self.where.items() if name not in self.done}


@dataclass(frozen=True)
class Layout:
    """Columns are named as "one name, or another", in any case and punctuation."""

    title: str = ""  # it follows "Recognised"
    credit: str = ""
    # Columns that such a file always has, or a test.
    known_by: tuple[str, ...] | Callable[[Table], object] = ()
    # A role that is left out or not found is looked for by its usual names, and "" turns it off.
    roles: Mapping[str, str] = field(default_factory=dict)
    prepare: Callable[[Table, Request], Table] = lambda table, _: table
    keep: Mapping[str, str] = field(default_factory=dict)  # the usual values of some columns
    filtered_late: str = ""  # columns on which a filter would drop rows that `prepare` needs
    place_type: str = ""  # the column that says which places are countries
    countries_only: bool = False  # failing that, whatever is not a country is an aggregate
    indicators: str = ""  # the columns that name the indicator
    dimensions: str | Callable[[Table], Collection[str]] = ""  # those that divide it, as sex does
    measure: Callable[[Table, str], Measure] = lambda table, _: measure_of(table)
    guesses_unit: bool = False  # so that naming the column as the value takes it as it stands
    # Whether the values are estimates, as against surveys or registers. None if they may be either.
    modelled: Callable[[Table], bool | None] = lambda _: None
    decline_only: bool = False  # fertility in other phases, if `prepare` finds any, is set aside

    @property
    def published(self) -> bool:
        return bool(self.title)

    def fits(self, table: Table) -> bool:
        if callable(self.known_by):
            return bool(self.known_by(table))
        return all(column(table, names) for names in self.known_by)

    def prepared(self, table: Table, request: Request) -> Table:
        table = self.prepare(table, request)
        for names, values in self.keep.items():
            table = usual_rows(table, request, names, values)
        return table

    def roles_in(self, table: Table) -> dict[str, str]:
        found = {role: column(table, names) for role, names in self.roles.items()}
        return {role: own or "" for role, own in found.items() if own or not self.roles[role]}

    def dimensions_in(self, table: Table) -> Collection[str]:
        own = self.dimensions
        return own(table) if callable(own) else columns(table, own)

    def countries_in(self, table: Table) -> np.ndarray | None:
        kind = column(table, self.place_type)
        return table.matches(kind, r"^(country|country/area|territory)$") if kind else None


def always(_: Table) -> bool:
    return True


def never(_: Table) -> bool:
    return False


def columns(table: Table, names: str) -> list[str]:
    """All that have one of the names, in the order of the names."""
    return [own for name in keys(names) if name for own in table.columns if key(own) == name]


def column(table: Table, names: str) -> str | None:
    """The first that has one of the names, and of those the first with something in it."""
    found = columns(table, names)
    filled = (own for own in found if len(found) == 1 or any(table.distinct(own)[1]))
    return next(filled, found[0] if found else None)


def usual_rows(table: Table, request: Request, names: str, values: str) -> Table:
    """As `keeping`, unless no row has such a value. It says how to get the others."""
    if not (own := column(table, names)) or request.asks(own):
        return table
    usual = [value.strip() for value in values.split(",")]
    others = [text for text in table.distinct(own)[1] if key(text) not in keys(values)]
    if len(others) in (0, len(table.distinct(own)[1])):
        return table
    table = table.without(table.text(own).isin(others), f"{own} is not {usual[0]}")
    table.note(f"For another {own}, say for example {flag('where', f'{own}={others[0]}')}")
    return table


def keeping(table: Table, asked: Collection[str], names: tuple[str, ...], *values: str) -> Table:
    """The rows with one of these values, unless the column is absent or the user has chosen."""
    own = table.find(*names)
    if own is None or key(own) in map(key, asked):
        return table
    keep = table.text(own).str.casefold().isin([value.casefold() for value in values])
    return table.without(~keep, f"{own} is not {values[0]}")
