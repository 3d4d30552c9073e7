"""Observations with surveys added or corrected, which remember what they were as read."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.observations import Observations, other_phases


@dataclass(frozen=True)
class Edit:
    """A survey's present numbers. Its population, year, source and `first` value identify it."""

    population: str
    year: int
    source: str
    first: float
    value: float
    se: float | None
    # The cells that a correction wrote over, by column. None for a survey that was added.
    was: dict[str, Any] | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Edited(Observations):
    edits: tuple[Edit, ...] = ()


def same_value(one: Any, other: Any) -> Any:
    """Equal but for the rounding of a file, or of single precision."""
    return abs(one - other) <= 1e-6 * abs(other)


def edits_in(data: Observations) -> list[Edit]:
    """Those whose rows `data` still have, under the names that the populations have now."""
    found = []
    for edit in data.edits if isinstance(data, Edited) else ():
        if len(rows := _rows(data.frame, edit, edit.value)):
            found.append(replace(edit, population=data.frame["population"].iloc[rows[0]]))
    return found


def marked(data: Observations, edits: Sequence[Edit]) -> Observations:
    """`data`, known to hold these edits."""
    plain = {own.name: getattr(data, own.name) for own in fields(Observations)}
    return Edited(**plain, edits=tuple(edits)) if edits else Observations(**plain)


def without(data: Observations, edits: Collection[Edit]) -> Observations:
    """Take back some of `edits_in(data)`. The rest become part of the data as read."""
    if not edits:
        return data
    frame, added = data.frame.copy(), []
    for edit in edits:
        rows = frame.index[_rows(data.frame, edit, edit.value)]
        if edit.was is None:
            added.extend(rows)
        for column, cell in (edit.was or {}).items():
            frame.loc[rows, column] = cell
    frame = frame.drop(added).reset_index(drop=True)
    return marked(replace(data, frame=frame, _origin=None), ())


def with_edits(data: Observations, edits: Sequence[Edit]) -> Observations:
    """An edit corrects the rows that have its first value, and is a new row if there are none."""
    if not edits:
        return data
    frame, added, made = data.frame.astype({"value": float, "se": float}), [], []
    for edit in edits:
        cells = {"value": edit.value, "se": np.nan if edit.se is None else edit.se}
        if len(rows := _rows(data.frame, edit, edit.first)):
            old = data.frame.iloc[rows[0]].to_dict()
            cells |= _following(old, edit)
            for column, cell in cells.items():
                frame.loc[frame.index[rows], column] = cell
            made.append(replace(edit, was={column: old[column] for column in cells}))
        else:
            labels = {"population": edit.population, "year": edit.year, "source": edit.source}
            added.append(_facts(data.frame, edit.population) | labels | cells)
            made.append(replace(edit, was=None))
    if added:
        frame = pd.concat([frame, pd.DataFrame(added)], ignore_index=True)
    return marked(replace(data, frame=frame, _origin=None), made)


def content_key(data: Observations) -> str:
    """The same for the same data under any name, edited or not."""
    data = without(data, edits_in(data))
    tables = (data.frame, data.unobserved, other_phases(data))
    texts = [
        t.to_csv(index=False, float_format="%.12g") for t in tables if t is not None and len(t)
    ]
    lines = "\0".join(texts).splitlines()  # whatever the system's line ending
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:24]


def _rows(frame: pd.DataFrame, edit: Edit, value: float) -> list[int]:
    near = (frame["year"].to_numpy() == edit.year) & same_value(frame["value"].to_numpy(), value)
    return [
        row
        for row in np.flatnonzero(near).tolist()
        if frame["source"].iloc[row] == edit.source
        and identity(frame["population"].iloc[row]) == identity(edit.population)
    ]


def _following(row: dict[str, Any], edit: Edit) -> dict[str, Any]:
    """Other cells that must change with the value, or a model would not see the correction."""
    cells: dict[str, Any] = {}
    if row.get("se_imputed") is True and edit.se is not None:
        cells["se_imputed"] = False
    for size in ("trials", "exposure"):
        if np.isclose(row.get("events", np.nan), row["value"] * row.get(size, np.nan), rtol=0.01):
            return cells | {"events": round(edit.value * row[size])}
    return cells


def _facts(frame: pd.DataFrame, population: str) -> dict[str, Any]:
    """What all of a population's rows share is a fact about it, such as its region."""
    own = frame[frame["population"] == population]
    shared = {c: own[c].iloc[0] for c in own if c != "survey" and own[c].nunique() == 1}
    return {c: fact for c, fact in shared.items() if isinstance(fact, str) or c == "code"}
