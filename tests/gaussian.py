"""A model whose posterior is a formula: a random walk seen through known normal errors."""

import numpy as np
import pandas as pd

import tmmp_explorer as tx

FIRST, LAST = 2000, 2015
ROWS = pd.DataFrame(
    [
        ("A", year, value, se)
        for year, value, se in [(2000, 1.0, 1), (2004, 2.5, 2), (2008, 1.5, 1.5), (2012, 5.0, 0.3)]
    ]
    + [("B", 2006, 4.0, 0.3)]
    + [
        (name, year, k + year % 3, 0.5)
        for k, name in enumerate("CDEF")
        for year in (2001, 2005, 2010, 2012)
    ],
    columns=["population", "year", "value", "se"],
).assign(source="Survey")


def model(step=0.5, level=0.0):
    return tx.Model(
        name="walk",
        systematic=tx.Level(level=tx.Separate(prior=tx.Normal(level, 1.5))),
        smoother=tx.RW1(sd=tx.Fixed(step)),
        data_model=tx.NormalErrors(source_sd=tx.Uniform(high=1e-3)),
        timeline=tx.Timeline(start=FIRST, end=LAST, step=1, reference=FIRST),
    )


def posterior(rows, year, step=0.5, level=0.0, level_sd=1.5):
    """The mean and sd in a year, given one population's rows."""
    times = np.r_[rows["year"], year] - FIRST
    prior = level_sd**2 + step**2 * np.minimum.outer(times, times)
    gain = np.linalg.solve(prior[:-1, :-1] + np.diag(rows["se"] ** 2), prior[:-1, -1])
    return level + gain @ (rows["value"] - level), np.sqrt(prior[-1, -1] - gain @ prior[:-1, -1])


def of(rows, population):
    return rows[rows["population"] == population]
