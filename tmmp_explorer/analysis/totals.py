"""Quantities that must be worked out draw by draw: totals, targets and shares."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data import read, read_table
from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.files.sources import Source, Where
from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.covariates import on_grid
from tmmp_explorer.model.pooling import POPULATION

_WEIGHTS = ("weight", "population count", "count", "women", "births", "value")


def aggregate(
    fit: Fit,
    weights: Source | Mapping[str, float],
    *,
    by: str = "region",
    where: Where | None = None,
) -> pd.DataFrame:
    """Weighted means of η for each year and each group: "world", "region", or another level.

    `weights` has a column of countries, one named weight or count, and perhaps one of years,
    between which they are interpolated. `where` picks its rows.
    """
    groups, years = contents(fit).design.groups, contents(fit).design.years
    if by not in groups.columns.drop(POPULATION):
        raise unknown("level", by, groups.columns.drop(POPULATION))
    grid, eta, tables = _weight_grid(fit, weights, where), contents(fit).draws["eta"], []
    for name, members in groups.groupby(by).indices.items():
        own = grid[members]
        if not own.sum(axis=0).all():
            raise InputError(f"The weights of {name} sum to 0.")
        total = np.einsum("sct,ct->st", eta[:, members], own / own.sum(axis=0))
        tables.append(pd.DataFrame({"level": by, "name": name, "year": years} | quantiles(total)))
    return pd.concat(tables).dropna().reset_index(drop=True).assign(converged=fit.converged)


def _weight_grid(
    fit: Fit, weights: Source | Mapping[str, float], where: Where | None
) -> np.ndarray:
    if isinstance(weights, Mapping):
        weights = pd.DataFrame({"population": list(weights), "weight": list(weights.values())})
    table = read_table(weights, where=where)
    column, year = table.require(*_WEIGHTS), table.find("year", "mid year")
    table.numbers(column, minimum=0)
    cells = table.cells if year else table.cells.assign(year=2000)
    rows = read(table.holding(cells), columns={"value": column, "year": year or "year"}).frame
    spelling = {identity(name): name for name in fit.populations}
    names = {name: spelling.get(identity(name)) for name in rows["population"].unique()}
    rows = rows.assign(population=rows["population"].map(names)).rename(columns={"value": "weight"})
    if missing := sorted(set(fit.populations) - set(rows["population"])):
        raise InputError(f"{table.name} has no weight for {listing(missing)}.")
    known = rows.dropna(subset="population")
    return on_grid(known, "weight", fit.populations, contents(fit).design.years)[0]


def reaching(fit: Fit, level: float, year: int, *, direction: str = "above") -> pd.DataFrame:
    """Each population's probability of being at `level` or "above" it, or "below" it, in `year`.

    Where time goes in periods, the last one whose label is not after `year` is used.
    """
    if direction not in ("above", "below"):
        raise unknown("direction", direction, ("above", "below"))
    years = contents(fit).design.years
    if not years[0] <= year < years[-1] + contents(fit).design.setting.step or not np.isfinite(
        level
    ):
        raise InputError(f"Give a level, and a year from {years[0]} to {years[-1]}, not {year}.")
    position = np.searchsorted(years, year, side="right") - 1
    eta = contents(fit).draws["eta"][..., position]
    table = pd.DataFrame(
        {
            "population": fit.populations,
            "year": years[position],
            "probability": (eta >= level if direction == "above" else eta <= level).mean(axis=0),
            "median": np.median(eta, axis=0),
            "converged": fit.converged,
        }
    )
    return table.dropna().sort_values("probability", ascending=False, ignore_index=True)


def shares(modern: Fit, unmet: Fit) -> pd.DataFrame:
    """The shares of women with `modern` use, `unmet` need and `no need`. Their means sum to 1.

    `unmet` is a fit of unmet need among the women who use no modern method.
    """
    for fit in (modern, unmet):
        if fit.model.link.range != (0, 1):
            raise InputError(
                f"{fit.name} is not a fit of a proportion: its link is {fit.model.link.kind}."
            )
    names = [name for name in modern.populations if name in unmet.populations]
    years = np.intersect1d(contents(modern).design.years, contents(unmet).design.years)
    if not names or not len(years):
        raise InputError("The two fits have no population and year in common.")
    count, tables = min(len(contents(fit).draws["eta"]) for fit in (modern, unmet)), []
    # Fits with the same seed share random numbers, so their draws are paired at random.
    rng = np.random.default_rng(0)
    picks = [rng.permutation(len(contents(fit).draws["eta"]))[:count] for fit in (modern, unmet)]
    for name in names:
        use, ratio = (
            contents(fit).draws["eta"][pick, fit.populations.index(name)][
                :, np.isin(contents(fit).design.years, years)
            ]
            for fit, pick in zip((modern, unmet), picks, strict=True)
        )
        rest = 1 - use.astype(float)
        for share, draws in {
            "modern": 1 - rest,
            "unmet": rest * ratio,
            "no need": rest - rest * ratio,
        }.items():
            labels = {"population": name, "year": years, "share": share}
            tables.append(pd.DataFrame(labels | quantiles(draws) | {"mean": draws.mean(axis=0)}))
    table = pd.concat(tables).dropna().reset_index(drop=True)
    return table.assign(converged=modern.converged and unmet.converged)
