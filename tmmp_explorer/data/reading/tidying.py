"""From a table whose roles are known to observations."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Request
from tmmp_explorer.data.observations import FIRST_COLUMNS, OTHER_PHASES, Indicator, Observations
from tmmp_explorer.data.reading import remarks
from tmmp_explorer.data.reading.rows import chosen_rows
from tmmp_explorer.data.reading.understanding import Understood
from tmmp_explorer.data.tables import cells, units
from tmmp_explorer.data.tables.measures import (
    counted_in_percent,
    measures,
    value_column,
    with_true_size,
)
from tmmp_explorer.data.tables.roles import PROPORTION_NAMES, ROLES, named, require
from tmmp_explorer.data.text import count, key, listing
from tmmp_explorer.errors import InputError

_FLAGS = ("population_differs", "possible_outlier", "in_phase3")


def observations(found: Understood, request: Request) -> Observations:
    table, roles, layout = found
    if "code" not in roles:
        require(table, roles, "population")
    if not {"start", "end"} <= roles.keys():
        require(table, roles, "year")
    taken = [role if role == column else f"{column!r} as {role}" for role, column in roles.items()]
    table.note(f"Read the columns {listing(taken, len(ROLES))}.")
    table, roles = cells.unpacked(table, roles)
    table, frame = chosen_rows(table, roles, layout, request)
    column = value_column(table, roles)
    seen = ~table.missing(column)
    if not seen.any():
        raise InputError(f"{table.name} has no row with a value among those asked for.")

    if "sample_size" not in request.columns:
        roles = with_true_size(table, roles)
    measure = layout.measure(table, column)
    in_percent = _in_percent(Understood(table, roles, layout), measure, request)
    if "sample_size" in layout.roles and not (in_percent or "sample_size" in request.columns):
        roles.pop("sample_size", None)  # the denominator of a mean or a rate gives no error
    measured = measures(table, roles, in_percent=in_percent, published=layout.published)
    frame = pd.concat([frame, _carried(table, roles, [*frame, *FIRST_COLUMNS])], axis=1)
    frame = frame.drop(columns=measured.columns, errors="ignore").join(measured)
    frame = frame[[*FIRST_COLUMNS, *frame.columns.drop(FIRST_COLUMNS)]]
    kept = frame if seen.all() else frame[seen].reset_index(drop=True)

    label = units.label_of(table, measure, column)
    indicator = _indicator(Understood(table, roles, layout), kept, label, measure, in_percent)
    remarks.remark(table, kept, table.cells.index.to_numpy()[seen], published=layout.published)
    return Observations(
        kept,
        table.name,
        _origin=_origin(table, roles, seen),
        unobserved=None if seen.all() else frame[~seen].reset_index(drop=True),
        label=label.replace("%", "share") if in_percent else label,
        _left_out=table.left_out,
        indicator=indicator,
    )


def _in_percent(found: Understood, measure: units.Measure, request: Request) -> bool:
    table, roles, layout = found
    column = value_column(table, roles)
    asked = request.percent or "percent" in roles
    if measure.unit == units.PROPORTION or column == roles.get("events"):
        if asked:
            table.note("Did not divide by 100, since these values are proportions already.")
        return False
    chosen = "value" in request.columns
    if layout.guesses_unit:
        measure = measure._replace(unit="") if chosen else measure
    elif layout.published and units.says_percent(measure.unit or measure.label or column):
        return True  # a publisher's word holds, even for what is rarer than 1%
    if asked or counted_in_percent(table, roles):
        return True
    return units.in_percent(table, column, measure, chosen=chosen)


def _indicator(
    found: Understood, frame: pd.DataFrame, label: str, measure: units.Measure, in_percent: bool
) -> Indicator:
    table, roles, layout = found
    shares = frame["value"].between(0, 1).all() and (
        measure.unit == units.PROPORTION
        or "trials" in frame
        or named(value_column(table, roles), f"{PROPORTION_NAMES}, proportion, share")
    )
    name, unit = units.name_and_unit(label, measure.unit, proportion=in_percent or bool(shares))
    modelled = layout.modelled(table)
    if layout.published and not (unit or modelled) and 1 < frame["value"].max() <= 100:
        table.note("The file does not give the unit. If the values are percentages, say --percent")
    if modelled:
        table.note(f"These are {remarks.ESTIMATES}")
    elif modelled is None and remarks.looks_modelled(frame, published=layout.published):
        table.note(f"With one value for every year, these look like {remarks.ESTIMATES}")
        modelled = True
    return Indicator(name, unit, layout.credit, bool(modelled))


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


def _origin(table: Table, roles: Mapping[str, str], seen: np.ndarray) -> pd.DataFrame:
    typed = {r: roles[r] for r in ("year", "se", "events", "trials", "exposure") if r in roles}
    typed["value"] = value_column(table, roles)
    return pd.DataFrame(
        {"row": table.cells.index[seen]}
        | {
            role: pd.Series(table.cells[c].to_numpy()[seen], dtype=object)
            for role, c in typed.items()
        }
    )


def in_decline(data: Observations, table: Table) -> Observations:
    """Fertility in phase 2, with the other phases set aside."""
    falling = (data.frame["phase"] == 2).to_numpy()
    if not falling.any() or data._origin is None:
        return data
    table.record(data._origin["row"][~falling], OTHER_PHASES)
    return replace(data.subset(falling), _other_phases=data.frame[~falling].reset_index(drop=True))


def with_notes(data: Observations, table: Table) -> Observations:
    last = f"Kept {count(len(data))} of {count(data.frame['population'].nunique(), 'population')}."
    return replace(data, notes=(*table.notes, last))
