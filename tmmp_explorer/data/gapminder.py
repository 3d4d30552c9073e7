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
    countries = []
    for _, country in means.groupby("population"):
        if len(country) > 1 and np.all(np.diff(country["year"]) == 5):
            phase, ended = phases(country["value"].to_numpy())
            countries.append(country.assign(source="Gapminder", in_phase3=ended, phase=phase))
    return pd.concat(countries)
