"""What a fit and a simulation from the prior have in common: draws of η and of the parameters."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import find_population
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.program.design import Design
from tmmp_explorer.program.draws import values_of
from tmmp_explorer.results import transitions
from tmmp_explorer.results.posterior import flat
from tmmp_explorer.results.summaries import intervals

_DRAWS_FOR_A_PICTURE = 500


class Process(ABC):
    @property
    @abstractmethod
    def _design(self) -> Design: ...

    @property
    @abstractmethod
    def _variables(self) -> xr.Dataset: ...

    @cached_property
    def populations(self) -> list[str]:
        return self._variables["population"].to_numpy().tolist()

    def estimates(self, population: str | None = None) -> pd.DataFrame:
        """η for each population and year: the median, and the 95, 80 and 50% limits."""
        if population is None:
            return self._estimates.copy()
        return _begun(intervals(self._variables["eta"].sel(population=[self._find(population)])))

    def transitions(self, population: str | None = None, *, scale: str = "link") -> pd.DataFrame:
        """The change in one step against the level η, for each population and each group above.

        The change is in x = link(η), or with `scale="natural"` in η. Naming a population keeps
        only its own curve and its groups'.
        """
        if scale not in ("link", "natural"):
            raise InputError(f"scale must be 'link' or 'natural', not {scale!r}.")
        names = self.populations if population is None else [self._find(population)]
        return transitions.table(self._design, self._flat, self._values, names, scale)

    @cached_property
    def _drawn_transitions(self) -> pd.DataFrame:
        """For pictures: on the natural scale, from few enough draws to be made at once."""
        stride = max(1, len(self._flat["eta"]) // _DRAWS_FOR_A_PICTURE)
        draws, values = (
            {k: v[::stride] for k, v in own.items()} for own in (self._flat, self._values)
        )
        return transitions.table(self._design, draws, values, self.populations, "natural")

    def _find(self, population: str) -> str:
        return find_population(population, self.populations)

    @cached_property
    def _estimates(self) -> pd.DataFrame:
        return _begun(intervals(self._variables["eta"]))

    @cached_property
    def _flat(self) -> Values:
        return flat({str(name): values.to_numpy() for name, values in self._variables.items()})

    @cached_property
    def _values(self) -> Values:
        return values_of(self._design, self._flat, len(self._flat["eta"]))


def _begun(table: pd.DataFrame) -> pd.DataFrame:
    """Without the years before a population's first, where its model starts there."""
    return table[np.isfinite(table["median"])].reset_index(drop=True)
