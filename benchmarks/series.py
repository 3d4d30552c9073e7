"""How far b3-series lies from UN IGME's own estimates of under-five mortality, in ten countries.

python benchmarks/series.py DATABASE ESTIMATES FIT.nc

The first two are IGME's files of observations and of estimates. The fit is made if it is not there.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import tmmp_explorer as tx

COUNTRIES = "Bangladesh Egypt Ghana India Indonesia Kenya Nigeria Peru Philippines Senegal"


def distance(rows: pd.DataFrame) -> pd.Series:
    gap = 100 * (rows["median"] / rows["value"] - 1)
    within = rows["value"].between(rows["lower_95"], rows["upper_95"])
    sizes = {"median size": gap.abs().median(), "largest": gap.iloc[np.argmax(gap.abs())]}
    return pd.Series({"mean gap, %": gap.mean(), **sizes, "within our 95%": 100 * within.mean()})


if __name__ == "__main__":
    database, estimates, saved = map(Path, sys.argv[1:])
    ten = {"population": COUNTRIES.split()}
    if not saved.exists():
        tx.fit("b3-series", tx.read(database, where=ten)).save(saved)
    fit = tx.load(saved)
    print(fit.verdict)
    both = fit.estimates().merge(tx.read(estimates, where=ten).frame, on=["population", "year"])
    seen = fit.data.frame.groupby("population")["year"].max()
    both = both[both["year"].between(1970, 2022)]
    after = both["year"] > both["population"].map(seen)
    table = both[~after].groupby("population").apply(distance)
    table.loc["all ten"], table.loc["after the data"] = (
        distance(both[~after]),
        distance(both[after]),
    )
    print(table.round(1).to_string(), f"{(~after).sum()} and {after.sum()} country-years", sep="\n")
