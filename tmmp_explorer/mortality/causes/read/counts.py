"""Deaths and exposure by region, age, cause and year, read and checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import Table, Upload, read_table
from tmmp_explorer.data.files.sources import Source, Where
from tmmp_explorer.data.text import as_text, count, key, listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import shipped
from tmmp_explorer.mortality.causes.read import paper

FACTORS = ("region", "age", "cause")
DIMS = (*FACTORS, "year")
TEACHING_SET = "causes-teaching"
ROLES = {
    "region": ("region", "population", "area", "province", "state", "district", "country"),
    "age": ("age", "age group", "age band", "age class"),
    "cause": ("cause", "cause of death", "cause name", "cause group"),
    "year": ("year", "calendar year", "year of death"),
    "deaths": ("deaths", "death count", "number of deaths", "events"),
    "exposure": ("exposure", "person years", "person years at risk"),
}
_MOST_CELLS = 200_000  # the draws for this many take several gigabytes


@dataclass(frozen=True, eq=False, repr=False)
class CauseCounts:
    """Counts that have passed the checks, with `notes` on what was changed or left out.

    `grid` has `deaths` and `exposure` for every region, age, cause and year, NaN where there is no
    count, and `possible`, which is false for the ages and causes that are structural zeros.
    """

    grid: xr.Dataset
    name: str = "data"
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<CauseCounts {self.name!r}: {self.summary}>"

    @property
    def summary(self) -> str:
        sizes = ", ".join(count(self.grid.sizes[factor], factor) for factor in FACTORS)
        years, deaths = self.grid["year"].to_numpy(), self.grid["deaths"]
        return (
            f"{count(int(deaths.sum()), 'death')} in {count(int(deaths.count()))}; "
            f"{sizes}, {years[0]}–{years[-1]}"
        )

    @property
    def frame(self) -> pd.DataFrame:
        """One row for each count."""
        rows = self.grid[["deaths", "exposure"]].to_dataframe(DIMS).dropna()
        return rows.astype({"deaths": int}).reset_index()

    def fractions(self, region: str | None = None, age: str | None = None) -> pd.DataFrame:
        """Each cause's share of the deaths counted in each year: by default, of all deaths.

        A region and age is left out of a year in which one of its causes has no count.
        """
        given = {"region": region, "age": age}
        grid = self.grid.sel(
            {dim: [match_label(dim, v, self.labels(dim))] for dim, v in given.items() if v}
        )
        complete = fully_counted(grid)
        deaths = grid["deaths"].where(complete).sum(["region", "age"])
        both = xr.Dataset({"deaths": deaths.astype(int), "fraction": deaths / deaths.sum("cause")})
        return both.to_dataframe(["year", "cause"]).reset_index()

    def labels(self, dim: str) -> list[str]:
        return self.grid[dim].to_numpy().tolist()


def read_causes(
    source: Source | CauseCounts,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
    structural_zeros: Iterable[tuple[str, str]] | None = None,
) -> CauseCounts:
    """Read a file, a DataFrame, or the simulated set "causes-teaching".

    The table needs region, age, cause, year, deaths and exposure; `columns` names any that are not
    recognised. An age and cause with no count at all is a structural zero, and so are the
    `(age, cause)` pairs in `structural_zeros`, which default to the paper's if the labels are its.
    """
    if isinstance(source, CauseCounts):
        if not (columns or where or structural_zeros):
            return source
        source = source.frame
    if isinstance(source, str) and source == TEACHING_SET:
        path = shipped("data", "causes_teaching.csv")
        source = Upload(f"{TEACHING_SET} (simulated)", path.read_bytes())
    table = read_table(source, sheet=sheet, where=where)
    found = _find_columns(table, columns or {})
    notes = list(table.notes)
    rows = pd.DataFrame({factor: _labels(table, found[factor], notes) for factor in FACTORS})
    year = table.numbers(found["year"], required=True, whole=True, minimum=0, maximum=3000)
    rows["year"] = year.astype(int)
    rows["deaths"], rows["exposure"] = _deaths_and_exposure(table, found)
    _refuse_repeats(table, rows)

    labels = {factor: rows[factor].unique().tolist() for factor in FACTORS}
    rows = _without_zeros(rows, labels, structural_zeros, notes)
    rows = _rounded_up(_informative(rows, notes), notes)
    if not rows["deaths"].sum():
        raise InputError(f"{table.name} has no deaths, so there is nothing to fit.")
    grid = _as_grid(rows, labels, table.name)
    return CauseCounts(grid, table.name, (*notes, *_remarks(grid)))


def match_label(factor: str, label: object, labels: Iterable[str]) -> str:
    """The data's spelling of a label that the user typed."""
    spellings = {known.casefold(): known for known in labels}
    if (typed := as_text(label).casefold()) not in spellings:
        raise unknown(factor, label, spellings.values())
    return spellings[typed]


def _find_columns(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    for role in given:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
    found: dict[str, str] = {}
    for role, names in ROLES.items():
        column = table.require(given[role]) if role in given else table.find(*names)
        if column is None:
            raise InputError(
                f"{table.name} has no column for {role}: it has {listing(table.columns, 12)}. "
                f"Name one, as in --column {role}=NAME or columns={{'{role}': 'NAME'}}."
            )
        if column in found.values():
            other = next(r for r in found if found[r] == column)
            raise InputError(f"The column {column!r} cannot be both {other} and {role}.")
        found[role] = column
    return found


def _labels(table: Table, column: str, notes: list[str]) -> pd.Series:
    typed = table.text(column, required=True)
    labels = typed.groupby(typed.str.casefold()).transform("first")
    if respelled := [repr(label) for label in typed[typed != labels].unique()]:
        notes.append(f"Took labels that differ only in case as the same: {listing(respelled)}.")
    return labels


def _deaths_and_exposure(table: Table, found: Mapping[str, str]) -> tuple[pd.Series, pd.Series]:
    deaths, exposure = table.numbers(found["deaths"]), table.numbers(found["exposure"])
    for role, values in (("deaths", deaths), ("exposure", exposure)):
        table.refuse(values < 0, found[role], "is negative")
    table.refuse(deaths >= 2**31, found["deaths"], "is too large for a count of deaths")
    table.refuse(
        (deaths > 0) & ~(exposure > 0), found["exposure"], "leaves this row's deaths no exposure"
    )
    return deaths, exposure


def _refuse_repeats(table: Table, rows: pd.DataFrame) -> None:
    cells = rows[list(DIMS)]
    if (repeated := cells.duplicated()).any():
        cell = cells[repeated].iloc[0]
        first = (cells == cell).all(axis=1).idxmax()
        raise InputError(
            f"{table.name}, row {cell.name}: repeats the cell of row {first} "
            f"({listing(cell)}). Keep one row for each region, age, cause and year."
        )


def _without_zeros(
    rows: pd.DataFrame,
    labels: Mapping[str, list[str]],
    pairs: Iterable[tuple[str, str]] | None,
    notes: list[str],
) -> pd.DataFrame:
    ages, causes = labels["age"], labels["cause"]
    zeros = [
        (match_label("age", age, ages), match_label("cause", cause, causes))
        for age, cause in (paper.structural_zeros(ages, causes) if pairs is None else pairs)
    ]
    impossible = pd.MultiIndex.from_frame(rows[["age", "cause"]]).isin(zeros)
    if impossible.any():
        notes.append(
            f"Left out {count(impossible.sum())} that are structural zeros"
            f"{' in the paper' * (pairs is None)}, and with them "
            f"{rows['deaths'][impossible].sum():g} deaths."
        )
    return rows[~impossible]


def _informative(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    keep = rows["deaths"].notna() & (rows["exposure"] > 0)
    if not keep.all():
        notes.append(
            f"Left out {count((~keep).sum())} with no count or no exposure "
            f"(row {listing(rows.index[~keep], 5)})."
        )
    return rows[keep]


def _rounded_up(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    deaths = rows["deaths"].round(9)  # 3.0000000000000004 from a spreadsheet is 3
    added = np.ceil(deaths) - deaths
    if added.any():
        notes.append(
            f"Rounded fractional deaths up in {count((added > 0).sum())}, which adds "
            f"{added.sum():,.6g} deaths to {deaths.sum():,.9g} ({added.sum() / deaths.sum():.2%})."
        )
    return rows.assign(deaths=np.ceil(deaths))


def _as_grid(rows: pd.DataFrame, labels: Mapping[str, list[str]], name: str) -> xr.Dataset:
    years = np.arange(rows["year"].min(), rows["year"].max() + 1)
    axes = {factor: np.array(labels[factor], dtype=object) for factor in FACTORS} | {"year": years}
    sizes = [len(axis) for axis in axes.values()]
    if np.prod(sizes, dtype=float) > _MOST_CELLS or len(years) > 300:
        raise InputError(
            f"{name} has {listing(map(count, sizes, DIMS))} ({years[0]}–{years[-1]}), which is too "
            "many to fit. Check the years and the columns, or fit a part."
        )
    grid = rows.set_index(list(DIMS)).to_xarray().reindex(axes)
    return grid.assign(possible=grid["deaths"].notnull().any(["region", "year"]))


def fully_counted(grid: xr.Dataset) -> xr.DataArray:
    """Where every possible cause has a count."""
    return (grid["deaths"].notnull() | ~grid["possible"]).all("cause")


def total_among(grid: xr.Dataset) -> str | None:
    """A cause that seems to be the sum of the others."""
    causes = grid["cause"].to_numpy().tolist()
    totals = [c for c in causes if key(c) in ("all", "total", "allcause", "allcauses")]
    return totals[0] if totals and len(causes) > 1 else None


def _remarks(grid: xr.Dataset) -> list[str]:
    def where(mask: xr.DataArray) -> str:
        cells = mask.to_series()
        return listing((f"{cause} at {label}" for label, cause in cells.index[cells]), 6)

    deaths, possible = grid["deaths"], grid["possible"]
    missing = int((deaths.isnull() & possible).sum())
    notes = []
    if zeros := where(~possible):
        notes.append(f"Structural zeros, whose rate is exactly 0: {zeros}.")
    if missing:
        notes.append(f"The model will predict {count(missing, 'cell')} with no count.")
    if empty := where(possible & (deaths.sum(["region", "year"]) == 0)):
        notes.append(
            f"There is not one death for {empty}. Only the prior bounds such rates from below: "
            "declare a structural zero if the cause is impossible at that age."
        )
    if total := total_among(grid):
        notes.append(
            f"The cause {total!r} looks like a total. Causes must not overlap, or the "
            "all-cause rates and the fractions count deaths twice."
        )
    return notes
