"""A fitted TMMP."""

import json
import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import Observations
from tmmp_explorer.model.logistic import DoubleLogistic
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.screening import Ruling, marked
from tmmp_explorer.model.spec import as_table
from tmmp_explorer.model.splines import FallingSpline
from tmmp_explorer.program.design import Design, lay_out
from tmmp_explorer.results import outliers, storage
from tmmp_explorer.results.base import BaseFit
from tmmp_explorer.results.inputs import DataLike, Rulings
from tmmp_explorer.results.posterior import PATHS, flat, labelled, scored
from tmmp_explorer.results.process import Process
from tmmp_explorer.results.sampling import Progress, Sampled
from tmmp_explorer.results.world import World

PHASE_THREE = "finished the fertility decline, which is all that this model describes"


class Fit(Process, BaseFit):
    """The posterior of a model, with the data and rulings that it was fitted to.

    `draws` is an xarray DataTree in ArviZ's schema.
    """

    _kind = "tmmp"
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
        unobserved = self._table("unobserved") if "unobserved" in self.draws.children else None
        name, label = self._inputs["data"], self._inputs["label"]
        return Observations(self._table("observations"), name, unobserved=unobserved, label=label)

    @property
    def rulings(self) -> tuple[Ruling, ...]:
        return tuple(Ruling(**fields) for fields in self._inputs["rulings"])

    def outliers(self) -> pd.DataFrame:
        """One row for each observation: its errors, and whether the fit passes over it."""
        return self._outliers.copy()

    def refit(
        self,
        population: str,
        data: DataLike | None = None,
        *,
        rulings: Rulings | None = None,
        seed: int = 1,
        engine: str = "stanli",
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
    ) -> "Fit":
        """Fit one population again, under what this fit has learnt of the world.

        `data` replace its rows, and `rulings` replace its rulings; each is kept if left out.
        """
        from tmmp_explorer.results.refitting import refit

        return refit(
            self,
            population,
            data,
            rulings=rulings,
            seed=seed,
            engine=engine,
            progress=progress,
            cancel=cancel,
        )

    def _parameter_names(self) -> Iterable[str]:
        return [str(name) for name in self._posterior if name not in (*PATHS, "gamma")]

    @property
    def _variables(self) -> xr.Dataset:
        return self._posterior

    @cached_property
    def _inputs(self) -> dict:
        return json.loads(self.draws.attrs["inputs"])

    @cached_property
    def _world(self) -> World:
        if "world" in self.draws.children:
            return World(self.draws.children["world"].to_dataset())
        return World.of(self._design, self._posterior, self._inputs["far"], self.converged)

    @cached_property
    def _design(self) -> Design:
        screening = self._table("screening")
        if "world" in self.draws.children:
            return self._world.lay_out(self.model, self.data, screening)
        return lay_out(self.model, self.data, screening=screening)

    @cached_property
    def _outliers(self) -> pd.DataFrame:
        return outliers.table(self._design, self._flat, self._values)

    @cached_property
    def _past_the_decline(self) -> list[str]:
        return past_the_decline(self.model, self.data)


def renamed(fit: Fit, name: str) -> Fit:
    """The same draws, under another name for the model."""
    if name == fit.name:
        return fit
    tree, inputs = fit.draws.copy(deep=False), fit._inputs | {"model": name}
    model = fit.model.replace(name=name).to_toml()
    tree.attrs = tree.attrs | {"model": model, "inputs": json.dumps(inputs)}
    return Fit(tree)


def past_the_decline(model: Model, data: Observations) -> list[str]:
    """The populations whose projections lie outside what a model of fertility decline describes."""
    if not isinstance(model.systematic, FallingSpline | DoubleLogistic):
        return []
    return sorted(data.frame["population"][marked(data.frame, "in_phase3")].unique())


def assembled(
    design: Design,
    sampled: Sampled,
    *,
    stan_source: str,
    rulings: tuple[Ruling, ...],
    far: float | None,
    seconds: float,
    approximation: str = "",
    world: World | None = None,
) -> Fit:
    """`far` is the distance from the long-term trend at which a row became a possible outlier."""
    data, rows = design.data, design.setting.rows
    notes = [*sampled.notes, *design.notes]
    if finished := past_the_decline(design.model, data):
        who = f"{finished[0]} has" if len(finished) == 1 else f"{len(finished)} populations have"
        notes.append(f"{who} {PHASE_THREE}: do not use those projections.")
    # A population's first exact value is where its path starts, so nothing predicts it.
    log_density = np.nan_to_num(scored(design, flat(sampled.draws)).log_density, nan=0)
    by_row = {"row": rows.index.to_numpy()}
    shape = (*sampled.stats["lp"].shape, len(rows))
    groups = {
        "log_likelihood": xr.Dataset(
            {"value": (("chain", "draw", "row"), log_density.reshape(shape))}, by_row
        ),
        "observed_data": xr.Dataset({"value": ("row", design.setting.column("value"))}, by_row),
    }
    tables = {"observations": data.frame, "screening": design.screening}
    tree = storage.assemble(
        Fit._kind,
        posterior=labelled(design, sampled.draws),
        sampled=replace(sampled, notes=tuple(notes)),
        model=design.model.to_toml(),
        stan_source=stan_source,
        tables=tables | ({} if data.unobserved is None else {"unobserved": data.unobserved}),
        seconds=seconds,
        groups=groups | ({"world": world.draws} if world else {}),
        approximation=approximation,
    )
    inputs = {"model": design.model.name, "data": data.name, "label": data.label, "far": far}
    tree.attrs["inputs"] = json.dumps(inputs | {"rulings": as_table(rulings)})
    fit = Fit(tree)
    vars(fit).update(_design=design, model=design.model, data=data)
    return fit
