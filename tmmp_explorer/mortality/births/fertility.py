"""Fertility as a result in its own right."""

import numpy as np
import pandas as pd
from scipy.special import expit

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.mortality.births.model.fertility import AGES, smooth_model, woman_years
from tmmp_explorer.mortality.births.model.study import align
from tmmp_explorer.mortality.births.read.columns import ALL
from tmmp_explorer.mortality.births.read.full import Full, read_full_histories
from tmmp_explorer.mortality.births.read.neighbours import Graph, read_neighbours
from tmmp_explorer.mortality.births.read.periods import Periods

_DRAWS = 2000


def estimate_fertility(
    full: Full,
    *,
    neighbours: Graph | None = None,
    urban: bool = True,
    period_years: int = 5,
    period_start: int = 2000,
) -> pd.DataFrame:
    """The yearly probability of a birth by region, stratum, period and mother's age.

    This is the smooth model by which `fit_births` dates summary histories' births. Its limits are
    `approximate`: those of a normal approximation, with the smoothness taken as known. Only the
    ages that women of the survey lived in a period are given. "All" weights regions by their women.
    """
    histories, periods = read_full_histories(full), Periods(period_years, period_start)
    if histories.women is None:
        raise InputError(
            "Fertility needs the women's recode: childless women have no row among the births."
        )
    regions = histories.births["region"].unique()
    graph = None if neighbours is None else read_neighbours(neighbours, regions=regions)
    study = align(histories, None, graph, periods, urban=urban)
    assert study.women is not None
    cells = woman_years(study)
    firsts = np.unique(cells["period"])
    mode, baseline, shift = smooth_model(study, cells, firsts)
    draws = np.random.default_rng(0).multivariate_normal(
        mode.coefficients, mode.covariance, _DRAWS, method="cholesky"
    )
    shape = len(study.strata), len(study.regions)
    women = np.bincount(study.place(study.women), study.women["weight"], len(shift)).reshape(shape)
    shifts, shares = (draws @ shift.T).reshape(-1, *shape, 1), women / women.sum(1, keepdims=True)
    names = study.regions if len(study.regions) == 1 else [ALL, *study.regions]
    tables = []
    for position, first in enumerate(firsts):
        lived = np.isin(AGES, cells["age"][cells["period"] == first])
        rates = expit(shifts + (draws @ baseline[lived, position].T)[:, None, None])
        if len(names) > 1:
            together = (rates * shares[..., None]).sum(axis=2, keepdims=True)
            rates = np.concatenate([together, rates], axis=2)
        labels = {
            "region": names,
            "stratum": [name or "all" for name in study.strata],
            "period": [periods.label(first)],
            "date": [first + periods.years / 2],
            "mother_age": AGES[lived],
        }
        limits = {name: values.ravel() for name, values in quantiles(rates.swapaxes(1, 2)).items()}
        rows = pd.MultiIndex.from_product(labels.values(), names=list(labels))
        tables.append(pd.DataFrame(limits, rows))
    return pd.concat(tables).reset_index().assign(approximate=True)
