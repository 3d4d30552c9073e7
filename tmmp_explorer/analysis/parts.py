"""The parts of one fit: of a path, and its shared parameters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.fits import transitions
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import on_link_scale
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit

_DRAWS_FOR_A_CURVE = 500
_YEARS_BETWEEN_SURVEYS = 3  # closer ones differ mostly by their errors


def rows_of(table: pd.DataFrame, population: str) -> pd.DataFrame:
    return table[table["population"] == population]


def path_of(fit: Fit, population: str) -> pd.DataFrame:
    """One population's median and limits by year, with nothing else worked out."""
    held = contents(fit)
    eta = held.draws["eta"][:, held.populations.index(population)]
    years = held.variables["year"].to_numpy()
    return pd.DataFrame({"year": years} | quantiles(eta)).dropna(ignore_index=True)


def travelled(fit: Fit, population: str) -> pd.DataFrame:
    """Its transition function and its groups', over the levels that it has had or may reach."""
    held, path = contents(fit), path_of(fit, population)
    draws, values = held.thinned(_DRAWS_FOR_A_CURVE)
    reach = path["lower_80"].min(), path["upper_80"].max()
    return transitions.table(held.design, draws, values, [population], "natural", between=reach)


def observed_changes(fit: Fit, population: str) -> pd.DataFrame:
    """The `change` in a step from one observation to the next, by the level `eta`."""
    design = contents(fit).design
    rows, step = rows_of(design.setting.rows, population), design.setting.step
    if design.exact and "phase" in rows:  # the function describes the decline alone
        rows = rows[rows["phase"] == 2]
    if not design.exact:  # an outlier would make two wild changes
        rows = rows[contents(fit).outliers["review_reason"][rows.index] == ""]
    seen, years = rows.groupby("year")["value"].median(), list[int]()
    for year in seen.index:
        if not years or design.exact or year - years[-1] >= _YEARS_BETWEEN_SURVEYS:
            years.append(year)
    values = seen[years].to_numpy()
    change = np.diff(values) / np.diff(years) * step
    # The level at which a step of that size, midway between the two, would start.
    return pd.DataFrame({"eta": (values[1:] + values[:-1] - change) / 2, "change": change})


def parts(fit: Fit, population: str, which: str) -> pd.DataFrame:
    """The "systematic" part or the "smoother" on the link scale, or the yearly "change" in η.

    Under a transition the first two are what each adds in the step into a year.
    """
    design, place = contents(fit).design, fit.populations.index(population)
    eta, path = (contents(fit).draws[name][:, place].astype(float) for name in ("eta", "epsilon"))
    if which == "change":
        path = np.diff(eta, prepend=np.nan) / design.setting.step
    elif which == "systematic":
        x = on_link_scale(design, eta)
        path = (np.diff(x, prepend=np.nan) if design.setting.on_rate else x) - path
    known = np.isfinite(path[0])
    return pd.DataFrame({"year": design.years[known]} | quantiles(path[:, known]))


class Draws(NamedTuple):
    posterior: np.ndarray  # (chain, draw)
    prior: np.ndarray | None  # its quantiles, where it has a prior of its own


def shared_draws(fit: Fit) -> dict[str, Draws]:
    """Each element of each shared parameter, named as in `Fit.parameters`."""
    found, joint = {}, contents(fit).design.joint_prior
    for name, parameter in contents(fit).design.shared.items():
        if parameter.fixed or parameter.per_row:
            continue
        draws, learnt = (
            contents(fit).variables[name].to_numpy(),
            joint and parameter in joint.parameters,
        )
        prior = None if learnt else parameter.quantile(np.linspace(0, 1, 401)[1:-1])
        if parameter.labels is None:
            found[name] = Draws(draws, prior)
        for position, label in enumerate(parameter.labels or ()):
            found[f"{name}[{label}]"] = Draws(draws[..., position], prior)
    return found
