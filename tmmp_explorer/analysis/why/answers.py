"""What the answers share: an estimate with its Monte Carlo error, and a table with a sentence."""

from dataclasses import astuple
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.assembly import KIND
from tmmp_explorer.fits.base import kind_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit

CLEAR = 2  # Monte Carlo errors from 0
LIMITS = (0.025, 0.5, 0.975)


class Estimate(NamedTuple):
    median: float
    width: float  # of the 95% interval
    mcse: float  # of the median
    converged: bool

    @classmethod
    def of(cls, draws: np.ndarray, *, converged: bool = True) -> Self:
        """`draws` are shaped (chain, draw)."""
        low, median, high = np.quantile(draws, LIMITS).tolist()
        mcse = float(array_stats.mcse(draws, method="median")) if high > low else 0.0
        return cls(median, high - low, mcse, converged)


def check_fit(fit: object) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"Expected a fit from `fit` or `refit`, not {fit!r:.60}.")
    if kind_of(fit) != KIND:
        raise InputError("A stack has no model of its own to ask. Ask each of its members.")


def period_of(fit: Fit, year: float | None) -> int:
    """The fit's label for the period that holds a year. Left out, it is the fit's last."""
    design = contents(fit).design
    return int(design.years[-1 if year is None else design.position_of(year)])


def draws_in(fit: Fit, population: str, year: int) -> np.ndarray:
    """η as (chain, draw)."""
    paths = contents(fit).variables["eta"]
    # Laying a new fit out, only to find a period, would take a fifth as long as fitting it.
    period = year if year in paths["year"] else period_of(fit, year)
    eta = paths.sel(population=population, year=period)
    if eta.isnull().any():
        raise InputError(f"{fit.name} has no estimate for {population} in {year}, before its data.")
    return eta.to_numpy().astype(float)


def estimate_in(fit: Fit, population: str, year: int) -> Estimate:
    return Estimate.of(draws_in(fit, population, year), converged=fit.converged)


def answered(table: pd.DataFrame, fit: Fit, summary: str, **facts: object) -> pd.DataFrame:
    """The table, with its sentence and what its picture needs in `attrs`."""
    table = table.reset_index(drop=True)
    table.attrs = {"summary": summary, "unit": astuple(Unit.of(fit.model, fit.data)), **facts}
    return table
