"""What systematic parts, smoothers and data models have in common."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from tmmp_explorer.model.links import Link
from tmmp_explorer.model.parameters import Parameter, PopulationParameter, SharedParameter
from tmmp_explorer.model.pooling import Pooling
from tmmp_explorer.model.spec import Spec


@cache
def _no_rows() -> pd.DataFrame:
    return pd.DataFrame(columns=["population", "year", "value", "se", "source"])


@dataclass(frozen=True)
class Setting:
    """What a component may know of the rest of the model, and of the data."""

    link: Link
    on_rate: bool = False  # whether the smoother disturbs the rate, not the level
    step: int = 1  # years
    # A typical x and a typical difference in x, from which automatic priors start.
    centre: float = 0
    spread: float = 1
    rows: pd.DataFrame = field(default_factory=_no_rows)

    @cached_property
    def first_rows(self) -> pd.DataFrame:
        """Each population's earliest row, in the order of the populations."""
        ordered = self.rows.sort_values(["population", "year"], kind="stable")
        return ordered.drop_duplicates("population")

    def column(self, name: str) -> np.ndarray:
        return self.rows[name].to_numpy(dtype=float)


class Component(Spec):
    """One class holds a component's fields, equation, Stan text and NumPy twin."""

    @abstractmethod
    def equation(self) -> str: ...

    def check(self, setting: Setting) -> None:
        """Raise `InputError`, with the reason, if the component makes no sense here."""

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        """The fields that were declared with `parameter`."""
        found: dict[str, Parameter] = {}
        for name, info in type(self).model_fields.items():
            if extra := cast(dict[str, Any], info.json_schema_extra):
                kind = PopulationParameter if info.annotation is Pooling else SharedParameter
                bounds = tuple(extra["bounds"])
                found[name] = kind(name, info.description or name, getattr(self, name), bounds)
        return found
