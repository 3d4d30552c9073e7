"""The door by which the other rooms read a fit or a simulation. It is not public."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import find_population
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits import conflicts, outliers, transitions
from tmmp_explorer.fits.posterior import flat
from tmmp_explorer.fits.summaries import intervals
from tmmp_explorer.model.data_models.screening import marked
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.systematic.logistic import DoubleLogistic
from tmmp_explorer.model.systematic.splines import FallingSpline

PHASE_THREE = "finished the fertility decline, which is all that this model describes"
_FEW_DRAWS = 500


@dataclass(frozen=True, eq=False)
class Contents:
    """Each part is made once and shared by all readers, so none may change it."""

    variables: xr.Dataset  # the labelled draws, shaped (chain, draw, ...)
    lay_out: Callable[[], Design]

    @cached_property
    def design(self) -> Design:
        return self.lay_out()

    @cached_property
    def populations(self) -> list[str]:
        return self.variables["population"].to_numpy().tolist()

    def find(self, population: str) -> str:
        return find_population(population, self.populations)

    @cached_property
    def draws(self) -> Values:
        """With the chains joined."""
        return flat({str(name): values.to_numpy() for name, values in self.variables.items()})

    @cached_property
    def values(self) -> Values:
        """As the components' twins take them."""
        return values_of(self.design, self.draws, len(self.draws["eta"]))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return begun(intervals(self.variables["eta"]))

    @cached_property
    def outliers(self) -> pd.DataFrame:
        table = outliers.table(self.design, self.draws, self.values)
        return outliers.reviewed(self.design, table, self.gaps, self.conflicting_series)

    @cached_property
    def gaps(self) -> pd.DataFrame:
        return conflicts.gaps(self.design, *self.thinned())

    @cached_property
    def conflicting_series(self) -> list[conflicts.Series]:
        return conflicts.series(self.design, self.gaps)

    @cached_property
    def drawn_transitions(self) -> pd.DataFrame:
        """For pictures: on the natural scale, from few enough draws to be made at once."""
        return transitions.table(self.design, *self.thinned(), self.populations, "natural")

    def thinned(self, least: int = _FEW_DRAWS) -> tuple[Values, Values]:
        stride = max(1, len(self.draws["eta"]) // least)
        draws, values = (
            {k: v[::stride] for k, v in own.items()} for own in (self.draws, self.values)
        )
        return draws, values

    @cached_property
    def past_the_decline(self) -> list[str]:
        return past_the_decline(self.design)


class HasContents(Protocol):
    @property
    def _contents(self) -> Contents: ...


def contents(process: HasContents) -> Contents:
    return process._contents


def begun(table: pd.DataFrame) -> pd.DataFrame:
    """Without the years before a population's first, where its model starts there."""
    return table[np.isfinite(table["median"])].reset_index(drop=True)


def past_the_decline(design: Design) -> list[str]:
    """The populations whose projections lie outside what a model of fertility decline describes."""
    model = design.model
    if model.recovery or not isinstance(model.systematic, FallingSpline | DoubleLogistic):
        return []
    frame = design.data.frame
    return sorted(frame["population"][marked(frame, "in_phase3")].unique())
