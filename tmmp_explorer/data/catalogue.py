"""Data sets that can be asked for by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from tmmp_explorer.data import gapminder
from tmmp_explorer.data.observations import Observations
from tmmp_explorer.data.reader import read
from tmmp_explorer.errors import unknown


@dataclass(frozen=True)
class Entry:
    title: str
    credit: str
    preset: str
    label: str
    origin: Callable[[], pd.DataFrame]

    @property
    def offline(self) -> bool:
        return True


_GAPMINDER = "Gapminder (gapminder.org), CC BY, as packaged in bokeh-sampledata"
CATALOGUE = {
    "gapminder-tfr": Entry(
        "Total fertility during the decline",
        _GAPMINDER,
        "tfr-spline",
        "Births per woman",
        gapminder.total_fertility,
    ),
    "gapminder-life-expectancy": Entry(
        "Life expectancy at birth",
        _GAPMINDER,
        "general",
        "Life expectancy (years)",
        gapminder.life_expectancy,
    ),
}


def dataset(name: str = "gapminder-tfr") -> Observations:
    if name not in CATALOGUE:
        raise unknown("data set", name, CATALOGUE)
    return replace(read(CATALOGUE[name].origin()), name=name)
