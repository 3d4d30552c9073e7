"""The tables behind the pictures in the papers on transitions and on NOS."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named
from tmmp_explorer.model.data_models.nos import horseshoe_variance
from tmmp_explorer.model.model import setting_of
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.systematic.splines import FreeSpline, RisingSpline

_LIMITS = ["median", "lower_95", "upper_95"]
_YEARS_OF_A_PATH = 80
_SOME_DRAWS = 400


class SplineParts(NamedTuple):
    function: pd.DataFrame  # eta, rate, and basis_1, basis_2 …, with eta rising
    path: pd.DataFrame  # year, eta
    coefficients: np.ndarray


def spline_parts(
    model: ModelLike = "mcpr-spline", coefficients: Sequence[float] | None = None
) -> SplineParts:
    """A spline transition for chosen coefficients, its basis, and the path with no smoother.

    A rise goes from 2% of the middle asymptote, and a fall from 7, in steps of five years.
    """
    model = as_model(model)
    spline, link = model.systematic, model.link
    if not isinstance(spline, FreeSpline):
        raise InputError(f"{model.name} has no spline whose coefficients are free to choose.")
    count, (low, high) = spline.knots - 1, spline.rate_range
    chosen = (
        np.full(count, (3 * low + high) / 4) if coefficients is None else np.array(coefficients)
    )
    if chosen.shape != (count,) or not ((low <= chosen) & (chosen <= high)).all():
        raise InputError(f"{model.name} takes {count} coefficients, from {low:g} to {high:g}.")
    if isinstance(spline, RisingSpline):
        end = float(np.mean(spline.asymptote_range))
        start, step, grid = end / 50, 1, np.linspace(0, min(1.2 * end, link.range[1]), 121)
    else:
        start, step = min(7.0, 0.95 * link.range[1]), 5
        end, grid = start, np.linspace(0, start, 121)
    step = setting_of(model, step=model.timeline.step or step).step

    def rate(eta: np.ndarray, weights: np.ndarray) -> np.ndarray:
        ends = np.full((1, 1), end)
        return spline.rate(
            eta, {"coefficient": weights[..., None], "asymptote": ends, "start": ends}
        )

    basis = np.abs(rate(grid[None], np.eye(count)))
    function = pd.DataFrame({"eta": grid, "rate": rate(grid[None], chosen[None])[0]})
    function = function.assign(**{f"basis_{j}": row for j, row in enumerate(basis, start=1)})
    years, path = np.arange(0, _YEARS_OF_A_PATH + 1, step), [np.full((1, 1), start)]
    for _ in years[1:]:
        path.append(link.inverse(link.forward(path[-1]) + rate(path[-1], chosen[None])))
    return SplineParts(function, pd.DataFrame({"year": years, "eta": np.ravel(path)}), chosen)


def smoother_sd(fits: Fits) -> pd.DataFrame:
    """Each fit's stationary sd of the smoother, such as τ/√(1 − ρ²): what its trend leaves over.

    Where each population has its own τ, it is that of the median population.
    """
    rows = [
        {"model": label} | quantiles(_stationary_sd(label, fit)) | {"caution": _on_all(fit)}
        for label, fit in named(fits).items()
    ]
    return pd.DataFrame(rows)


def _stationary_sd(label: str, fit: Fit) -> np.ndarray:
    smoother, values = fit.model.smoother, contents(fit).values
    unit_sd = np.linalg.norm(smoother.basis(0, 3, values), axis=-1)
    by_level = type(smoother).size is not Smoother.size
    if by_level or not np.allclose(unit_sd, unit_sd[:, :1], rtol=1e-3):
        raise InputError(f"The smoother of {label}, {smoother.title}, has no one stationary sd.")
    return np.median(values["tau"], axis=1) * unit_sd[:, 0]


def _on_all(fit: Fit) -> str:
    return cautions_of(fit).cell(())


def differences(fits: Fits, year: int, *, most: int | None = 10) -> pd.DataFrame:
    """The populations where two fits' medians differ most in a year: a row for each and each fit.

    `difference` is the second fit's median less the first's.
    """
    chosen = provenance.of_one_indicator(fits)
    if len(chosen) != 2:
        raise InputError(f"Give two fits, not {len(chosen)}.")
    if most is not None and most < 1:
        raise InputError(f"most must be 1 or more, not {most}.")
    tables = {label: _in_year(fit, year).assign(model=label) for label, fit in chosen.items()}
    first, second = (table.set_index("population")["median"] for table in tables.values())
    gaps = (second - first).dropna().sort_values(key=abs, ascending=False).iloc[:most]
    if gaps.empty:
        raise InputError(f"The two fits have no population in common in {year}.")
    table = gaps.rename("difference").reset_index().merge(pd.concat(tables.values()))
    table = table[["population", "year", "model", *_LIMITS, "difference", "caution"]]
    reference = next(iter(chosen.values()))
    table.attrs["unit"] = astuple(Unit.of(reference.model, reference.data))
    return table


def _in_year(fit: Fit, year: int) -> pd.DataFrame:
    design, table = contents(fit).design, fit.estimates()
    return table[table["year"] == design.years[design.position_of(year)]]


def error_densities(fit: Fit) -> pd.DataFrame:
    """For NOS: the posterior predictive density of a new outlier error, and of each source's."""
    held = contents(fit)
    if "outlier_scale" not in held.design.shared:
        raise InputError(f"{fit.name} has no outlier errors. They need the NOS data model.")
    stride = max(1, len(held.draws["eta"]) // _SOME_DRAWS)
    values = {name: draws[::stride] for name, draws in held.values.items()}
    gamma = held.design.shared["gamma"].quantile((np.arange(100) + 0.5) / 100)
    variance = horseshoe_variance(gamma, values["outlier_scale"], values["outlier_slab"])
    sds = {"Outlier": np.sqrt(variance)}
    if sources := held.design.shared.get("source_sd"):
        sds |= {
            f"Source: {name}": values["source_sd"][:, place]
            for place, name in enumerate(sources.labels or ())
        }
    # An even number of points leaves out 0, where the horseshoe has a pole.
    size = np.linspace(-2, 2, 200) * held.design.setting.spread
    tables = [
        pd.DataFrame({"error": name, "size": size, "density": _mixture(size, sd)})
        for name, sd in sds.items()
        if sd.all()
    ]
    return pd.concat(tables, ignore_index=True).assign(caution=_on_all(fit))


def _mixture(size: np.ndarray, sds: np.ndarray) -> np.ndarray:
    return np.array([norm.pdf(point, scale=sds.ravel()).mean() for point in size])
