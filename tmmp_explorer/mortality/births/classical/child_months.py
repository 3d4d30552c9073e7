"""The months that children lived and died in, summed by cluster, period and age band."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data import Table
from tmmp_explorer.data.text import each
from tmmp_explorer.mortality.births.read.columns import filled, labels, regions, weights
from tmmp_explorer.mortality.births.read.periods import Periods, january, year_of

EDGES = np.array([0, 1, 12, 24, 36, 48, 60])  # of the age bands, in months
BANDS = ["0", "1-11", "12-23", "24-35", "36-47", "48-59"]
UNIT = ["stratum", "cluster"]
_CELL = ["source", "region", *UNIT, "first_year", "years", "band"]
_PERIOD = re.compile(r"(\d\d|\d{4})(?: ?[-–] ?(\d\d|\d{4}))?")


def months_between(births: pd.DataFrame, start: ArrayLike, stop: ArrayLike) -> pd.DataFrame:
    """Weighted months and deaths by child and band, between two century-month codes."""
    died = births["died_aged"]
    # From age two, deaths are reported in whole years: place them mid-year, but not in the future.
    heaped = (died >= 24) & (died % 12 == 0)
    lived = births["interview"] - births["born"]  # the month of the interview is not complete
    died = died.mask(heaped, np.maximum(died, np.minimum(died + 5, lived - 1)))
    first = start - births["born"]
    last = np.minimum(stop - births["born"], np.fmin(lived, died + 1))
    parts = []
    for band, (low, high) in enumerate(pairwise(EDGES)):
        entry, exit_ = np.maximum(first, low), np.minimum(last, high)
        deaths = (entry <= died) & (died < exit_)
        part = births[["source", "region", *UNIT]].assign(
            band=band,
            months=births["weight"] * (exit_ - entry),
            died=births["weight"] * deaths,
            deaths=deaths,
        )
        parts.append(part[part["months"] > 0])
    return pd.concat(parts)


def by_period(births: pd.DataFrame, periods: Periods) -> pd.DataFrame:
    """Weighted months and deaths by cluster, period and age band."""
    parts = [
        months_between(births, january(first), january(first + periods.years))
        .assign(first_year=first, years=periods.years)
        .groupby(_CELL, as_index=False)
        .sum()
        for first in periods.covering(year_of([births["born"].min(), births["interview"].max()]))
    ]
    return pd.concat(parts, ignore_index=True)


def listed(table: Table) -> pd.DataFrame:
    """As `by_period`, from a row for each child-month, in the layout of the R package SUMMER."""
    age, time = table.require("age"), table.require("time")
    position = {name: index for index, name in enumerate(BANDS)}
    band = each(table.text(age), lambda name: position.get(name.replace("–", "-"), -1), int)
    table.refuse(band < 0, age, f"is not one of the bands {', '.join(BANDS)}")
    first = each(table.text(time), lambda name: _period(name)[0], int)
    years = each(table.text(time), lambda name: _period(name)[1], int)
    table.refuse((years < 1) | (years > 50), time, "is not a period such as 95-99 or 1995-1999")
    died = table.numbers(table.require("died"), required=True, whole=True, minimum=0, maximum=1)
    weight = weights(table, filled(table, "weights", "weight", "v005"))
    months = {
        "source": labels(table, filled(table, "source", "survey"), table.name.partition(".")[0]),
        "region": regions(table, filled(table, "region")),
        "stratum": labels(table, filled(table, "strata", "stratum"), ""),
        "cluster": table.text(table.require("clustid", "cluster", "v001"), required=True),
        "first_year": first,
        "years": years,
        "band": band,
        "months": weight,
        "died": weight * died,
        "deaths": died,
    }
    return pd.DataFrame(months).groupby(_CELL, as_index=False).sum()


def _period(name: str) -> tuple[int, int]:
    """The first year and the length, which is 0 if the name is no period."""
    if not (match := _PERIOD.fullmatch(name)):
        return 0, 0
    first, last = int(match[1]), int(match[2] or match[1])
    if first < 100:
        first += 1900 if first >= 50 else 2000
    return first, (last - first) % 100 + 1
