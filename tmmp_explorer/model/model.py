"""A whole model."""

import os
from typing import Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from tmmp_explorer.errors import InputError
from tmmp_explorer.model import description, serialising
from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.covariates import Covariates
from tmmp_explorer.model.data_models.base import DataModel, Exact
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.links import Identity, Link, Log
from tmmp_explorer.model.parameters import Parameter
from tmmp_explorer.model.smoothers.base import Smoother, StateSpaceSmoother
from tmmp_explorer.model.smoothers.stationary import AR1
from tmmp_explorer.model.spec import Spec
from tmmp_explorer.model.systematic.base import Systematic, Transition
from tmmp_explorer.model.systematic.recovery import Recovery
from tmmp_explorer.model.systematic.trends import LinearTrend
from tmmp_explorer.model.timeline import Timeline


class Model(Spec):
    """link(η) = covariates + systematic part + offset + smoother, seen through a data model."""

    name: str = "model"
    link: Link = Identity()
    systematic: Systematic = LinearTrend()
    smoother: Smoother = AR1()
    data_model: DataModel = NormalErrors()
    covariates: Covariates | None = None
    offset: str | None = None
    """A column whose values are added to x; * stands for any text."""
    timeline: Timeline = Timeline()
    recovery: Recovery | None = None
    """For total fertility: the phase after the decline."""

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        setting = setting_of(self)
        for part in parts_of(self).values():
            part.check(setting)
        if isinstance(self.data_model, Exact) and not isinstance(self.smoother, StateSpaceSmoother):
            raise InputError(
                f"Exact data cannot have the {self.smoother.title} smoother: it is too smooth to "
                "pass through every value. Use a data model with errors."
            )
        if self.recovery and not isinstance(self.data_model, Exact):
            raise InputError(
                "The phase after the decline needs exact data, such as the UN's estimates, since "
                "the phases are read from the values. For surveys, leave it out."
            )
        if self.recovery and (self.covariates or self.offset):
            raise InputError("The phase after the decline cannot have covariates or an offset.")
        parameters_of(self, setting)
        return self

    def equations(self) -> dict[str, str]:
        """The equations of each part, as plain text."""
        lines = {"link": self.link.equation()}
        lines |= {slot: part.equation() for slot, part in parts_of(self).items()}
        data_model = {"data_model": lines.pop("data_model")}
        return lines | ({"offset": "x[t] gains a[t]"} if self.offset else {}) | data_model

    def table(self) -> pd.DataFrame:
        """One row for each parameter: its part, meaning, range and prior."""
        return description.table(parts_of(self), setting_of(self))

    def describe(self) -> str:
        """The equations and priors, for reading."""
        return description.describe(self.name, self.equations(), self.table())

    def to_toml(self) -> str:
        return serialising.to_toml(self)

    def to_python(self) -> str:
        """Python that rebuilds the model."""
        return serialising.to_python(self)

    @classmethod
    def from_toml(cls, source: str | bytes | os.PathLike[str]) -> Self:
        """From the text or bytes of a model file, or from its `Path`."""
        return serialising.from_toml(cls, source)


def parts_of(model: Model) -> dict[str, Component]:
    return {slot: part for slot, part in model if isinstance(part, Component)}


def setting_of(model: Model, rows: pd.DataFrame | None = None, step: int | None = None) -> Setting:
    on_rate, step = isinstance(model.systematic, Transition), step or model.timeline.step or 1
    # Until it is laid over data, an automatic link is the identity.
    link = Identity() if isinstance(model.link, Identity) else model.link
    if rows is None:
        return Setting(link, on_rate, step)
    centre, spread, values = 0.0, 1.0, rows["value"].to_numpy(dtype=float)
    if link == Identity():
        spread = float(f"{values.std() or abs(values.mean()) / 10 or 1:.2g}")
        centre = round(values.mean(), 1 - int(np.floor(np.log10(spread))))
    elif link == Log() and values.max() > 0:
        centre = round(np.log(values[values > 0]).mean(), 1)
    return Setting(link, on_rate, step, float(centre), spread, rows)


def parameters_of(model: Model, setting: Setting) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for part in parts_of(model).values():
        own = part.parameters(setting)
        if model.recovery and part is model.systematic:
            own = model.recovery.per_step(own, setting)
        for name in own.keys() & found.keys():
            raise InputError(f"Two parts of the model have a parameter named {name!r}.")
        found |= own
    return found
