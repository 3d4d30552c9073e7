"""What a fit and a simulation from the prior have in common: draws of η and of the parameters."""

from abc import ABC, abstractmethod

import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits import transitions
from tmmp_explorer.fits.contents import Contents, begun
from tmmp_explorer.fits.summaries import intervals


class Process(ABC):
    @property
    @abstractmethod
    def _contents(self) -> Contents: ...

    @property
    def populations(self) -> list[str]:
        return self._contents.populations

    def estimates(self, population: str | None = None) -> pd.DataFrame:
        """η for each population and year: the median, and the 95, 80 and 50% limits."""
        held = self._contents
        if population is None:
            return held.estimates.copy()
        return begun(intervals(held.variables["eta"].sel(population=[held.find(population)])))

    def transitions(self, population: str | None = None, *, scale: str = "link") -> pd.DataFrame:
        """The change in one step against the level η, for each population and each group above.

        The change is in x = link(η), or with `scale="natural"` in η. Naming a population keeps
        only its own curve and its groups'.
        """
        if scale not in ("link", "natural"):
            raise InputError(f"scale must be 'link' or 'natural', not {scale!r}.")
        held = self._contents
        names = self.populations if population is None else [held.find(population)]
        return transitions.table(held.design, held.draws, held.values, names, scale)
