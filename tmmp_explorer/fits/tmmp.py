"""What the fit of a TMMP holds. `fitting.Fit` adds refitting."""

import json
from collections.abc import Iterable
from functools import cached_property, partial

import pandas as pd

from tmmp_explorer.data import Observations
from tmmp_explorer.data.observations import other_phases
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.assembly import KIND, data_in, design_in
from tmmp_explorer.fits.base import BaseFit
from tmmp_explorer.fits.cautions import Caution
from tmmp_explorer.fits.cautions.checks import checked
from tmmp_explorer.fits.contents import Contents, contents
from tmmp_explorer.fits.posterior import PATHS
from tmmp_explorer.fits.process import Process
from tmmp_explorer.fits.world import World
from tmmp_explorer.model.data_models.screening import Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import POPULATION


class HeldFit(Process, BaseFit):
    _kind = KIND
    _tables = ("estimates", "transitions", "outliers", "parameters", "diagnostics")

    def __repr__(self) -> str:
        return f"<Fit of {self.name} to {self._inputs['data']}. {self.verdict}>"

    @property
    def name(self) -> str:
        """The model's."""
        return self._inputs["model"]

    @cached_property
    def model(self) -> Model:
        return Model.from_toml(self.draws.attrs["model"])

    @cached_property
    def data(self) -> Observations:
        return data_in(self.draws)

    @property
    def rulings(self) -> tuple[Ruling, ...]:
        return tuple(Ruling(**fields) for fields in self._inputs["rulings"])

    def estimates(self, population: str | None = None) -> pd.DataFrame:
        """η for each population and year: the median, the 95, 80 and 50% limits, and any `caution`.

        Where the data gave values that the model does not take, these are in `known_value`.
        """
        table = super().estimates(population)
        table["caution"] = self._cautions.column(table["population"], table["year"])
        if (known := other_phases(self.data)) is not None:
            values = known.groupby(["population", "year"])["value"].mean().rename("known_value")
            table = table.join(values, on=["population", "year"])
        return table

    def transitions(self, population: str | None = None, *, scale: str = "link") -> pd.DataFrame:
        """The change in one step against η, for each population and group, and any `caution`.

        The change is in x = link(η), or with `scale="natural"` in η. Naming a population keeps
        only its own curve and its groups'.
        """
        table = super().transitions(population, scale=scale)
        populations = table["name"].where(table["level"] == POPULATION, "")
        return table.assign(caution=self._cautions.column(populations))

    def outliers(self) -> pd.DataFrame:
        """One row for each observation: its errors, whether it needs review, and any `caution`."""
        table = self._contents.outliers
        return table.assign(caution=self._cautions.column(table["population"], table["year"]))

    def _find_cautions(self) -> Iterable[Caution]:
        try:
            _ = self._contents.design
        except InputError as error:  # a component of the user's own is not defined here
            return [Caution("unchecked", f"The answer could not be checked. {error}")]
        return checked(self._contents)

    def _parameter_names(self) -> Iterable[str]:
        of_rows = "gamma", "series_level", "series_slope"
        return [str(name) for name in self._posterior if name not in (*PATHS, *of_rows)]

    @cached_property
    def _inputs(self) -> dict:
        return json.loads(self.draws.attrs["inputs"])

    @cached_property
    def _contents(self) -> Contents:
        return Contents(self._posterior, partial(design_in, self.draws))


def world_of(fit: HeldFit) -> World:
    """What the fit has learnt of the world, or for a refit what it was told."""
    if fit._kind != KIND:
        raise InputError("A stack cannot be refitted. Refit its members, and stack those.")
    if "world" in fit.draws.children:
        return World(fit.draws["world"].to_dataset())
    return World.of(contents(fit).design, fit._posterior, fit._inputs["far"], fit.converged)
