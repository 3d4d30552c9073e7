"""Weights for totals, from a mapping, a table, or the UN's files as they are downloaded."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tmmp_explorer.data import find_population, read, read_table
from tmmp_explorer.data.countries import country_named, identity
from tmmp_explorer.data.files.sources import Source, Where
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.observations import uncut
from tmmp_explorer.data.questions import flag
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.separators import SeveralIndicators
from tmmp_explorer.data.text import listing
from tmmp_explorer.design.layout import Design
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.covariates import on_grid
from tmmp_explorer.model.pooling import USUAL_LEVELS, WORLD

WeightsLike = Source | Mapping[str, float]
_COLUMNS = (
    *("weight", "population count", "count", "women", "births", "value"),
    *("pop female", "t population female 1 july", "pop total", "t population 1 july"),
)


class MissingWeights(InputError):
    def __init__(self, file: str, populations: list[str]) -> None:
        super().__init__(
            f"{file} has no weight for {listing(populations)}. To go on without a population, give "
            f"it a weight of 0, or leave it out, as in {flag('leave-out', populations[0])}"
        )
        self.populations = populations

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


@dataclass(frozen=True)
class Weights:
    fitted: np.ndarray  # (population, year), in the order of the fit's
    others: pd.DataFrame  # the same, for the populations that the fit lacks
    basis: str  # a sentence that says what they are

    @classmethod
    def of(
        cls,
        source: WeightsLike,
        design: Design,
        where: Where | None,
        column: str | None,
        leave_out: Collection[str],
    ) -> "Weights":
        rows, file, basis = _rows(source, where, column)
        spelling = {identity(own): own for own in design.populations}
        names = {own: spelling.get(identity(own), own) for own in rows["population"].unique()}
        rows = rows.assign(population=rows["population"].map(names))
        unwanted = [leave_out] if isinstance(leave_out, str) else leave_out
        left_out = [find_population(name, design.populations) for name in unwanted]
        kept = [name for name in design.populations if name not in left_out]
        if missing := sorted(set(kept) - set(rows["population"])):
            raise MissingWeights(file, missing)
        if not kept:
            raise InputError("Every population is left out, so there is no total.")
        others = sorted(set(rows["population"]) - set(kept))
        grid = pd.DataFrame(on_grid(rows, "weight", [*kept, *others], design.years)[0])
        grid = grid.set_axis([*kept, *others])
        fitted = grid.loc[kept].reindex(design.populations, fill_value=0)
        first, last = rows["year"].agg(["min", "max"])
        if first < last and (design.years[0] < first or design.years[-1] > last):
            basis += f" They run from {first} to {last}, and are held beyond those years."
        return cls(fitted.to_numpy(), grid.loc[others], basis)


def groups_of_others(names: pd.Index, groups: pd.Series) -> pd.Series:
    """For countries with no part in a total: the group of most of their fitted neighbours."""
    if groups.name == WORLD:
        return pd.Series(groups.iloc[0], names)
    found = groups.reindex(names).astype(object)
    for level in USUAL_LEVELS[::-1][: 1 if groups.name == "subregion" else None]:
        theirs, ours = (
            pd.Series([getattr(country_named(name), level, None) for name in own], own, object)
            for own in (names, groups.index)
        )
        usual = groups.groupby(ours).agg(lambda labels: labels.mode().iloc[0])
        found = found.where(found.notna(), theirs.map(usual))
    return found


def _rows(
    source: WeightsLike, where: Where | None, column: str | None
) -> tuple[pd.DataFrame, str, str]:
    if isinstance(source, Mapping):
        source = pd.DataFrame({"population": list(source), "weight": list(source.values())})
    table = read_table(source, where=where)
    roles = {}
    if column or table.find(*_COLUMNS) or not wide.time_columns(table):
        roles["value"] = table.require(column) if column else table.require(*_COLUMNS)
        table.numbers(roles["value"], minimum=0)
        if not (year := table.find("year", "mid year", "time", "mid period", "period")):
            table = table.holding(table.cells.assign(year=2000))
        roles["year"] = year or "year"
    rows = _summed(table, roles, {table.find(name) for name in where or ()})
    if len(negative := rows[rows["weight"] < 0]):
        raise InputError(
            f"{table.name} has a negative weight for {negative['population'].iloc[0]}."
        )
    what = f"the column {roles['value']!r} of " if roles else "those of "
    return rows, table.name, f"The weights are {what}{table.name}."


def _summed(table: Table, roles: dict[str, str], chosen: set[str | None]) -> pd.DataFrame:
    """Where several values of a column were `chosen`, such as age groups, they are added up."""
    try:
        rows = uncut(read(table, columns=roles, where={"projected": "*"})).frame
    except SeveralIndicators as several:
        if not (name := next((name for name in several.separators if name in chosen), None)):
            raise
        parts = [
            _summed(table.holding(part), roles, chosen - {name})
            for _, part in table.cells.groupby(table.text(name))
        ]
        return pd.concat(parts).groupby(["population", "year"], as_index=False).sum()
    return rows[["population", "year", "value"]].rename(columns={"value": "weight"})
