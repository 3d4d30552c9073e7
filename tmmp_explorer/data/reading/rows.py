"""The rows to keep, each with its place, time and source."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.countries import is_aggregate
from tmmp_explorer.data.files.sources import Where, select
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import PROJECTED, Layout, Request, columns
from tmmp_explorer.data.tables import dates
from tmmp_explorer.data.tables.measures import value_column
from tmmp_explorer.data.tables.places import places
from tmmp_explorer.data.tables.separators import (
    Known,
    doubt_subgroups,
    one_series,
    refuse_districts,
)
from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError


class Rows(NamedTuple):
    """The cells, and row for row what has been made of them."""

    table: Table
    frame: pd.DataFrame

    def only(self, keep: np.ndarray) -> "Rows":
        if keep.all():
            return self
        return Rows(self.table.subset(keep), self.frame[keep].reset_index(drop=True))


def chosen_rows(table: Table, roles: Mapping[str, str], layout: Layout, request: Request) -> Rows:
    blank = table.subset(table.missing(value_column(table, roles)))
    table = _with_something_to_say(table, roles, layout)
    place = places(
        table, roles, countries_only=layout.countries_only, is_country=layout.countries_in(table)
    )
    aggregate = place["aggregate"].to_numpy()
    # Those that could be taken for countries come first, so that none goes unseen.
    names = listing(sorted(place["population"][aggregate].unique(), key=is_aggregate), 5)
    table = table.without(aggregate, f"aggregates, such as {names}")
    place = place[~aggregate].reset_index(drop=True)
    parts = [place["population"], _times(table, roles), _labels(table, roles, place)]
    rows = _as_asked(Rows(table, pd.concat(parts, axis=1)), request.waiting())
    if layout.published:
        rows = _without_projections(rows, request)
    return _one_series(rows, blank, roles, layout, request)


def _with_something_to_say(table: Table, roles: Mapping[str, str], layout: Layout) -> Table:
    """A row with no value stays only if it has a place, a time, and numbers such as covariates."""
    value = value_column(table, roles)
    if layout.published:
        table = table.without(table.matches(value, r"^[<>≤≥] ?\d"), "a bound in place of a value")
    empty = table.missing(value)
    carries = np.zeros(len(table), dtype=bool)
    if empty.any() and "year" in roles:
        for column in set(table.columns) - set(roles.values()):
            if table.typed(column).dtype.kind in "if":
                carries |= ~table.missing(column)
        place = roles.get("population") or roles["code"]
        carries &= ~table.missing(roles["year"]) & (table.text(place) != "").to_numpy()
    table.record(table.cells.index[empty], "no value")
    if empty.all():
        raise InputError(f"{table.name} has no row with a value. {' '.join(table.notes[-3:])}")
    return table.subset(~empty | carries)


def _times(table: Table, roles: Mapping[str, str]) -> pd.DataFrame:
    if "year" in roles:
        column, found = roles["year"], dates.moments(table, roles["year"])
        if (
            (exact := table.find("time"))
            and exact != column
            and table.typed(exact).dtype.kind in "if"
        ):
            time = table.numbers(exact).to_numpy()
            if (np.isnan(time) | (np.abs(time - found["year"] - 0.5) <= 1)).all():
                found["time"] = time
    else:
        column = roles["end"]
        first, last = (
            dates.moments(table, roles[role]).ffill(axis=1)["time"] for role in ("start", "end")
        )
        table.refuse(last < first, column, f"is before {roles['start']}")
        found = pd.DataFrame([dates.between(*pair) for pair in zip(first, last, strict=True)])
        found["start_date"] = first
    year = found["year"]
    if year.max() - year.min() > limits.SPAN_YEARS:
        furthest = np.abs(year - year.median())
        reason = f"makes the data span more than {limits.SPAN_YEARS} years, which is the limit"
        table.refuse(furthest == furthest.max(), column, reason)
    return found.dropna(axis=1, how="all").astype({"year": int})


def _labels(table: Table, roles: Mapping[str, str], place: pd.DataFrame) -> pd.DataFrame:
    labels = pd.DataFrame({"source": "unknown"}, index=place.index, dtype=object)
    for role in ("source", "survey", "region", "subregion"):
        if role in roles:
            spelling = {own.casefold(): own for own in reversed(table.distinct(roles[role])[1])}
            text = table.each(roles[role], lambda own, s=spelling: s[own.casefold()])  # type: ignore[misc]
            text = text.reset_index(drop=True)
            labels[role] = text.where(text != "", "unknown" if role == "source" else None)
    if place["code"].notna().any():
        code = place["code"]
        labels["code"] = code.astype(int) if code.notna().all() else code
        # The UN's groups need not nest in the table's own.
        if not {"region", "subregion"} & roles.keys():
            labels[["region", "subregion"]] = place[["region", "subregion"]]
    return labels


def _as_asked(rows: Rows, where: Where) -> Rows:
    """After the filters on columns that reading makes, such as the region."""
    table, frame = rows
    if not table.find(PROJECTED):  # a file with no projections has none to keep or leave
        table = table.adding({PROJECTED: False}) if PROJECTED in map(key, where) else table
    if not where:
        return rows
    numbered = frame.assign(_position=np.arange(len(frame))).set_axis(table.cells.index)
    if any(key(n) in ("value", "se") or not table.holding(numbered).find(n) for n in where):
        numbered = numbered.assign(
            **{c: table.cells[c].to_numpy() for c in table.columns if c not in numbered}
        )
    kept = select(table.holding(numbered), where).cells["_position"].to_numpy()
    return rows.only(np.isin(np.arange(len(frame)), kept))


def _without_projections(rows: Rows, request: Request) -> Rows:
    table = rows.table
    if PROJECTED not in table.cells or table.cells[PROJECTED].dtype != bool:
        return rows
    projected = table.cells[PROJECTED].to_numpy()
    if projected.all() or (projected.any() and request.asks(PROJECTED)):
        first = rows.frame["year"][projected].min()
        table.note(f"Kept the publisher's projections, from {first} on. They are not data.")
        return rows
    if projected.any():
        table.record(table.cells.index[projected], "the publisher's projections")
        names = rows.frame["population"]
        if lost := listing(sorted(set(names) - set(names[~projected]))):
            table.note(f"That leaves no row of {lost}.")
        table.note(f'To keep the projections, say --where "{PROJECTED}=*"')
    return Rows(table.holding(table.cells.drop(columns=PROJECTED)), rows.frame).only(~projected)


def _one_series(
    rows: Rows, blank: Table, roles: Mapping[str, str], layout: Layout, request: Request
) -> Rows:
    """`blank` has the file's rows with no value."""
    table, frame = rows
    seen = ~table.missing(value_column(table, roles))
    others = [column for column in table.columns if column not in roles.values()]
    refuse_districts(table, frame, [*others, *(roles[r] for r in roles if r == "region")], seen)
    known = None
    if layout.published:
        known = Known(
            columns(table, layout.indicators),
            layout.dimensions_in(table),
            [key(name) for name in request.where],
            surveys=layout.modelled(table) is False,
        )
    keep = one_series(table, frame, others, seen, known)
    if known and len(blank):
        doubt_subgroups(table.subset(keep & seen), blank, others, known)
    return rows.only(keep)
