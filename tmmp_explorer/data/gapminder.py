"""Gapminder's series, which bokeh-sampledata installs."""

import numpy as np
import pandas as pd

from tmmp_explorer.data.countries import country_named
from tmmp_explorer.data.layouts.phases import phases


def _yearly(indicator: str) -> pd.DataFrame:
    """A row for each country and year with a value."""
    from bokeh_sampledata import gapminder

    wide = getattr(gapminder, indicator).rename_axis("population").reset_index()
    wide = wide[wide["population"].map(country_named).notna()]
    long = wide.melt("population", var_name="year").dropna().astype({"year": int})
    return long.sort_values(["population", "year"]).assign(source="Gapminder")


def life_expectancy() -> pd.DataFrame:
    return _yearly("life_expectancy")


def total_fertility() -> pd.DataFrame:
    """Five-year means, and the `phase` of each. 1965 to 1969 is labelled 1968."""
    yearly = _yearly("fertility")
    yearly["year"] = yearly["year"] // 5 * 5 + 3
    periods = yearly.groupby(["population", "year"])["value"].agg(["mean", "size"])
    # The series run from 1964 to 2013: one year does not stand for a period, but four do.
    means = periods["mean"][periods["size"] >= 3].round(4).rename("value").reset_index()
    years = means.groupby("population")["year"]
    whole = years.transform("max") - years.transform("min") == 5 * (years.transform("size") - 1)
    means = means[whole & (years.transform("size") > 1)].reset_index(drop=True)
    values = means["value"].to_numpy()
    phase, ended = np.zeros(len(means), dtype=int), np.zeros(len(means), dtype=bool)
    for rows in means.groupby("population").indices.values():
        phase[rows], ended[rows] = phases(values[rows])
    return means.assign(source="Gapminder", in_phase3=ended, phase=phase)
