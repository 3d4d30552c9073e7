"""What a model implies before it has seen the values."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr

from tmmp_explorer.data import Observations, find_population, read
from tmmp_explorer.design.draws import from_the_prior
from tmmp_explorer.design.layout import Design, lay_out, taken_by
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import Contents
from tmmp_explorer.fits.posterior import completed, labelled, replicated
from tmmp_explorer.fits.process import Process
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.fitting.sampler import check_settings
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.model import Model, setting_of
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.model.presets.general import settled


class Simulation(Process):
    """Draws from the prior. `draws` has the groups `prior` and `prior_predictive`."""

    def __init__(self, design: Design, draws: xr.DataTree) -> None:
        self._design, self.draws = design, draws

    def __repr__(self) -> str:
        return f"<Simulation of {self.model.name}: {self.draws['prior'].sizes['draw']} draws>"

    @cached_property
    def _contents(self) -> Contents:
        return Contents(self.draws["prior"].to_dataset(), lambda: self._design)

    @property
    def model(self) -> Model:
        return self._design.model

    def observations(self, draw: int = 0) -> Observations:
        """The data with one draw's values, whose truth is that draw of `draws["prior"]`."""
        values, data = self.draws["prior_predictive"]["value"].to_numpy()[0], self._design.data
        if draw not in range(len(values)):
            raise InputError(f"draw must be from 0 to {len(values) - 1}, not {draw!r}.")
        frame = data.frame.copy()  # fertility before its decline is not modelled, and stays
        frame["value"] = frame["value"].astype(float)
        frame.loc[self._design.setting.rows.index, "value"] = values[draw]
        data_model = self.model.data_model
        if isinstance(data_model, NoisyDataModel):
            frame = frame.assign(**data_model.columns_for(values[draw], self._design.setting))
        return replace(data, frame=frame, name=f"simulated {data.name}", notes=(), _origin=None)


def simulate(
    model: ModelLike,
    data: DataLike,
    *,
    seed: int = 1,
    draws: int = 200,
    population: str | None = None,
) -> Simulation:
    """Draw from the prior, for the years and sampling errors of `data`, or of one `population`."""
    check_settings(seed=seed, draws=draws)
    model, data, rng = as_model(model), read(data), np.random.default_rng(seed)
    data = taken_by(model, data)
    design = lay_out(model, data) if population is None else _alone(model, data, population)
    with np.errstate(over="ignore", invalid="ignore"):  # a wide prior can run away
        prior = completed(design, from_the_prior(design, draws, rng), draws, rng)
        value = replicated(design, prior, rng)
    groups = {
        "prior": labelled(design, {name: values[None] for name, values in prior.items()}),
        "prior_predictive": xr.Dataset({"value": (("chain", "draw", "row"), value[None])}),
    }
    return Simulation(design, xr.DataTree.from_dict(groups))


def _alone(model: Model, data: Observations, population: str) -> Design:
    """With the timeline and the automatic priors that the whole data give."""
    frame = data.frame
    model = settled(model, frame["value"])[0]
    whole = setting_of(model, frame)
    own = data.subset(frame["population"] == find_population(population, data.populations))
    timeline = model.timeline.settled(frame["year"].to_numpy())
    return lay_out(model.replace(timeline=timeline), own, scale=(whole.centre, whole.spread))
