"""Any table in, observations out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.catalogue import CATALOGUE, Entry, entry, opened
from tmmp_explorer.data.files.sources import Source, Where, read_table, select
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts import recognised
from tmmp_explorer.data.layouts.layout import Layout
from tmmp_explorer.data.observations import OTHER_PHASES, Indicator, Observations
from tmmp_explorer.data.tables import dates, wide
from tmmp_explorer.data.tables.measures import measures, value_column
from tmmp_explorer.data.tables.places import places
from tmmp_explorer.data.tables.roles import ROLES, find_roles, require
from tmmp_explorer.data.tables.separators import refuse_several
from tmmp_explorer.data.text import MISSING_MARKS, count, each, key, listing
from tmmp_explorer.errors import InputError

_FLAGS = ("population_differs", "possible_outlier", "in_phase3")
_FIRST = ["population", "year", "value", "se", "source"]
_DERIVED = (*_FIRST, "code", "region", "subregion")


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
    given values, as in `{"sex": "Total"}`. `sheet` is that of a workbook, or an R file's object.
    `percent` says that the values are percentages, which become proportions.
    """
    columns, where = columns or {}, where or {}
    known: Observations | Entry
    if isinstance(source, Observations):
        if not (columns or where or percent):
            return source
        whole = pd.concat([source.uncut().frame, source.unobserved], ignore_index=True)
        table, known = replace(read_table(whole), name=source.name), source
        cut, indicator = source.other_phases is not None, source.indicator
        unmarked = cut and "phase" not in source.frame
    elif isinstance(source, str) and source in CATALOGUE:
        table, known = opened(source), CATALOGUE[source]
        cut = unmarked = known.decline_only
        indicator = replace(known.indicator, credit=known.credit)
    else:
        return _from_table(read_table(source, sheet=sheet), columns, where, percent)
    data = _from_table(table, columns, where, percent, cut=cut)
    if unmarked and data.other_phases is not None:
        data = replace(data, frame=data.frame.drop(columns="phase"))
    if percent or columns.keys() & {"value", "percent"}:
        indicator = replace(data.indicator, credit=indicator.credit)
    return replace(data, label=data.label or known.label, indicator=indicator)


def _from_table(
    table: Table, columns: Mapping[str, str], where: Where, percent: bool, *, cut: bool = False
) -> Observations:
    layout, roles, later = understood(table, columns, where)
    if percent:
        roles["percent"] = roles.pop("value", "") or value_column(layout.table, roles)
    data = _observations(layout, roles, later, chosen="value" in columns)
    if (cut or layout.decline_only) and "phase" not in map(key, where):
        return _in_decline(data, layout.table)
    return data


def _in_decline(data: Observations, table: Table) -> Observations:
    falling = (data.frame["phase"] == 2).to_numpy()
    if not falling.any():
        return data
    kept = data.subset(falling)
    table.notes.pop()
    table.record(data._origin["row"][~falling], OTHER_PHASES)  # type: ignore[index]
    table.note(f"Kept {count(len(kept))} of {count(len(kept.populations), 'population')}.")
    others = data.frame[~falling].reset_index(drop=True)
    return replace(kept, notes=tuple(table.notes), other_phases=others)


def understood(
    table: Table, given: Mapping[str, str], where: Where
) -> tuple[Layout, dict[str, str], Where]:
    """The table in long form, its roles, and the filters on columns that are still to be made."""
    if not len(table):
        raise InputError(f"{table.name} has a header and no rows.")
    early = {
        name: value
        for name, value in where.items()
        if table.find(name) and key(name) not in _DERIVED
    }
    layout = recognised(select(table, early), list(where))
    table = layout.table
    if {"value", "percent"} & given.keys() and layout.published:
        kept = {
            role: name for role, name in layout.roles.items() if role not in ("value", "percent")
        }
        layout = replace(layout, roles=kept)
    roles = find_roles(table, layout.roles | dict(given))
    if not {"year", "start"} & roles.keys() and (times := wide.time_columns(table)):
        table = wide.lengthened(table, times)
        roles = find_roles(table, layout.roles | dict(given))
    later = {name: value for name, value in where.items() if name not in early}
    early = {
        name: value
        for name, value in later.items()
        if table.find(name) and key(name) not in _DERIVED
    }
    later = {name: value for name, value in later.items() if name not in early}
    return replace(layout, table=select(table, early)), roles, later


def _observations(
    layout: Layout, roles: dict[str, str], where: Where, *, chosen: bool
) -> Observations:
    table = layout.table
    if "code" not in roles:
        require(table, roles, "population")
    if not {"start", "end"} <= roles.keys():
        require(table, roles, "year")
    taken = [role if role == column else f"{column!r} as {role}" for role, column in roles.items()]
    table.note(f"Read the columns {listing(taken, len(ROLES))}.")
    table = _with_something_to_say(table, roles)
    place = places(table, roles, countries_only=layout.countries_only)
    names = listing(place["population"][place["aggregate"]].unique(), 5)
    table = table.without(place["aggregate"], f"aggregates, such as {names}")
    place = place[~place["aggregate"]].reset_index(drop=True)

    frame = pd.concat(
        [place["population"], _times(table, roles), _labels(table, roles, place)], axis=1
    )
    if where:
        numbered = frame.assign(_position=np.arange(len(frame))).set_axis(table.cells.index)
        if any(
            key(name) in ("value", "se") or not table.holding(numbered).find(name) for name in where
        ):
            numbered = numbered.assign(
                **{c: table.cells[c].to_numpy() for c in table.columns if c not in numbered}
            )
        kept = select(table.holding(numbered), where).cells["_position"].to_numpy()
        table, frame = (
            table.holding(table.cells.iloc[kept]),
            frame.iloc[kept].reset_index(drop=True),
        )
    others = _carried(table, roles, [*frame, *_FIRST])
    seen = ~table.text(value_column(table, roles)).str.lower().isin(MISSING_MARKS).to_numpy()
    frame = pd.concat([frame, others], axis=1)
    refuse_several(table.name, frame[seen], list(others), by_name_only=layout.published)
    measured = measures(table, roles, chosen=chosen, level=layout.level)
    frame = frame.drop(columns=measured.columns, errors="ignore").join(measured)
    frame = frame[[*_FIRST, *frame.columns.drop(_FIRST)]]
    return _checked(table, roles, frame, seen)


def _with_something_to_say(table: Table, roles: Mapping[str, str]) -> Table:
    """A row with no value stays only if it has a place, a time, and numbers such as covariates."""

    def is_blank(column: str) -> np.ndarray:
        return each(table.text(column), lambda cell: cell.lower() in MISSING_MARKS, bool).to_numpy()

    empty = is_blank(value_column(table, roles))
    carries = np.zeros(len(table), dtype=bool)
    if empty.any() and "year" in roles:
        for column in set(table.columns) - set(roles.values()):
            if table.typed(column).dtype.kind in "if":
                carries |= ~is_blank(column)
        place = roles.get("population") or roles["code"]
        carries &= ~is_blank(roles["year"]) & (table.text(place) != "").to_numpy()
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
            text = table.text(roles[role]).reset_index(drop=True)
            text = text.groupby(text.str.casefold()).transform("first")
            labels[role] = text.where(text != "", "unknown" if role == "source" else None)
    if place["code"].notna().any():
        code = place["code"]
        labels["code"] = code.astype(int) if code.notna().all() else code
        # The UN's groups need not nest in the table's own.
        if not {"region", "subregion"} & roles.keys():
            labels[["region", "subregion"]] = place[["region", "subregion"]]
    return labels


def _carried(table: Table, roles: Mapping[str, str], made: list[str]) -> pd.DataFrame:
    used = {roles.get(role) for role in ROLES if role not in ("code", "start", "end")}
    carried = {}
    for column in table.columns:
        flag = next((name for name in _FLAGS if key(name) == key(column)), None)
        if flag:
            carried[flag] = table.flags(column)
        elif column not in used or (column == roles.get("year") and key(column) == "period"):
            if key(column) in ("time", "code", "startdate") and key(column) in map(key, made):
                continue
            taken = column in made or column == "time"
            carried[f"{column}_as_given" if taken else column] = table.typed(column)
    return pd.DataFrame(
        {name: values.reset_index(drop=True) for name, values in carried.items()},
        index=range(len(table)),
    )


def _checked(
    table: Table, roles: Mapping[str, str], frame: pd.DataFrame, seen: np.ndarray
) -> Observations:
    if not seen.any():
        raise InputError(f"{table.name} has no row with a value among those asked for.")
    kept = frame[seen].reset_index(drop=True)
    if (twice := kept.duplicated()).any():
        rows = listing(table.cells.index[seen][twice])
        table.note(
            f"{count(int(twice.sum()))} repeat an earlier row exactly, and "
            f"count twice (row {rows})."
        )
    typed = {
        role: roles[role]
        for role in ("year", "se", "events", "trials", "exposure")
        if role in roles
    }
    typed["value"] = value_column(table, roles)
    origin = pd.DataFrame(
        {"row": table.cells.index[seen]}
        | {role: table.cells[column].to_numpy()[seen] for role, column in typed.items()}
    )
    table.note(f"Kept {count(len(kept))} of {count(kept['population'].nunique(), 'population')}.")
    unobserved = None if seen.all() else frame[~seen].reset_index(drop=True)
    return Observations(
        kept,
        table.name,
        tuple(table.notes),
        origin,
        unobserved,
        _label(table, typed["value"]),
        table.left_out,
        indicator=Indicator(
            _label(table, typed["value"]), "%" * ("divided by 100" in " ".join(table.notes))
        ),
    )


def _label(table: Table, column: str) -> str:
    indicator = table.find("indicator name", "indicator")
    own = "" if key(column) in ("value", "estimate", "events", "obsvalue") else column
    label = table.text(indicator).iloc[0] if indicator else own
    return (
        label.replace("%", "share")
        if table.notes and "divided by 100" in " ".join(table.notes)
        else label
    )


def dataset(name: str = "gapminder-tfr") -> Observations:
    """A data set of the catalogue, which `tmmp data list` shows. It is downloaded if need be."""
    entry(name)
    return read(name)
