"""What is asked of a projection: each population's phases, and whole trajectories."""

from numbers import Integral

import numpy as np
import pandas as pd

from tmmp_explorer.design.phases import Phases
from tmmp_explorer.design.recovery import past_the_decline
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.timeline import first_years

REPLACEMENT = 2.1  # births per woman


def phases(fit: Fit, *, by_year: bool = False) -> pd.DataFrame:
    """Each population's `phase` at its latest data: 2 in the fertility decline, or 3 after it.

    `by_year` gives a row for each year. Its `phase` is 1 before the decline, and is empty after
    the data, where there is only a `probability_past_decline`.
    """
    held = contents(fit)
    design, found = held.design, held.design.phases
    if found is None:
        raise InputError(
            f"{fit.name} has no phases. Fit tfr-2100 or tfr-2100-spline to total fertility."
        )
    if by_year:
        table = _by_year(fit, found)
        cautions = cautions_of(fit).column(table["population"], table["year"])
        return table.assign(converged=fit.converged, caution=cautions)
    ended = pd.Series(design.years[found.end], dtype="Int64").where(found.ended)
    return pd.DataFrame(
        {
            "population": fit.populations,
            "phase": 2 + found.ended,
            "decline_from": design.years[found.start],
            "decline_to": ended,
            "long_run": np.median(held.values["long_run"], axis=0),
            "converged": fit.converged,
            "caution": cautions_of(fit).column(fit.populations),
        }
    )


def _by_year(fit: Fit, found: Phases) -> pd.DataFrame:
    held = contents(fit)
    design, eta = held.design, held.draws["eta"]
    who, time = np.nonzero(np.isfinite(eta[0]))
    chance = past_the_decline(design, held.values, eta).mean(axis=0)
    return pd.DataFrame(
        {
            "population": design.groups.index[who],
            "year": design.years[time],
            "phase": pd.Series(found.at(who, time), dtype="Int64").where(time <= found.last[who]),
            "probability_past_decline": chance[who, time],
        }
    )


def trajectories(
    fit: Fit, population: str | None = None, *, draws: int | None = None, single_years: bool = False
) -> pd.DataFrame:
    """Whole paths of η: a row for each population and `trajectory`, and a column for each year.

    `draws` thins them evenly. `single_years` interpolates between the middles of periods.
    """
    held = contents(fit)
    eta, years, step = held.draws["eta"], held.design.years, held.design.setting.step
    if draws is not None and not (isinstance(draws, Integral) and 1 <= draws <= len(eta)):
        raise InputError(f"draws must be a whole number from 1 to {len(eta)}, not {draws!r}.")
    names = fit.populations if population is None else [held.find(population)]
    picked = np.linspace(0, len(eta) - 1, draws or len(eta)).round().astype(int)
    own = eta[np.ix_(picked, held.design.groups.index.get_indexer(names))]
    paths = own.transpose(1, 0, 2).reshape(-1, len(years))
    if single_years and step > 1:
        paths, years = _yearly(paths, years, step)
    labels = pd.DataFrame(
        {
            "population": np.repeat(names, len(picked)),
            "trajectory": np.tile(np.arange(len(picked)) + 1, len(names)),
        }
    )
    table = labels.join(pd.DataFrame(paths, columns=years).dropna(axis=1, how="all"))
    return table.assign(caution=np.repeat(cautions_of(fit).column(names), len(picked)))


def _yearly(paths: np.ndarray, years: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Flat in the outer halves of the first and last periods."""
    first = first_years(years, step)
    every = np.arange(first[0], first[-1] + step + 1)
    place = np.interp(every, years, np.arange(len(years)))
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    return paths[:, below] + (place - below) * (paths[:, above] - paths[:, below]), every
