"""One number for each population, to map and to rank."""

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.totals import reaching
from tmmp_explorer.errors import unknown
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named

MEASURES = ("level", "change", "uncertainty", "disagreement", "age")
YEARS_OF_CHANGE = 10


def by_year(fits: Fits, measure: str) -> pd.DataFrame:
    """Populations by years, each under the last fit that has it.

    "level" is the median, and "uncertainty" the width of its 95% interval. "change" is the median
    change over the ten years before, or the nearest whole number of periods. "disagreement" is the
    gap between the fits' medians, and "age" the years since the last observation.
    """
    if measure not in MEASURES:
        raise unknown("measure", measure, MEASURES)
    chosen = list(named(fits).values())
    years = contents(chosen[-1]).design.years
    tables = pd.concat([_own(fit, measure).reindex(columns=years) for fit in chosen])
    if measure != "disagreement":
        return tables[~tables.index.duplicated(keep="last")]
    groups = tables.groupby(level=0)
    return (groups.max() - groups.min()).where(groups.count() > 1)


def chances(fits: Fits, level: float, year: int, direction: str) -> pd.Series:
    """Of reaching a level, each under the last fit that has it."""
    tables = [reaching(fit, level, year, direction=direction) for fit in named(fits).values()]
    every = pd.concat(tables).drop_duplicates("population", keep="last")
    return every.set_index("population")["probability"]


def _own(fit: Fit, measure: str) -> pd.DataFrame:
    held = contents(fit)
    years = held.design.years
    if measure == "change":
        eta, lag = held.draws["eta"], max(1, round(YEARS_OF_CHANGE / held.design.setting.step))
        medians = [np.median(own[:, lag:] - own[:, :-lag], axis=0) for own in eta.swapaxes(0, 1)]
        return pd.DataFrame(medians, held.populations, years[lag:])
    if measure == "age":
        seen = fit.data.frame.pivot_table("value", "population", "year").notna()
        last = (seen * seen.columns).where(seen).reindex(columns=years).ffill(axis=1)
        return years - last
    table = held.estimates
    value = table["upper_95"] - table["lower_95"] if measure == "uncertainty" else table["median"]
    return table.assign(value=value).pivot(index="population", columns="year", values="value")
