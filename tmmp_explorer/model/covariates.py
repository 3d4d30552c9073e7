"""Known series that are added to x: covariates with coefficients, and an offset without."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
from pydantic import Field

from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.parameters import Parameter, parameter
from tmmp_explorer.model.pooling import Pooling, Shared
from tmmp_explorer.model.systematic.base import adjusted


class Covariates(Component):
    """A regression on columns of the data. Standardise them, or set the prior to suit."""

    kind, family = "covariates", "set of covariates"
    columns: tuple[str, ...] = Field(default=("covariate*",), min_length=1)
    """Names of columns; * stands for any text."""
    beta: Pooling = parameter(Shared(), "β, the change in x for a unit of each covariate")

    def equation(self) -> str:
        return "x[t] gains Σ β[k] X[t, k]"

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        labels = self.columns if setting.rows.empty else matching(self.columns, setting.rows)
        if not labels:
            return {}
        return adjusted(super().parameters(setting), "beta", labels=labels, width=setting.spread)


def matching(patterns: tuple[str, ...], frame: pd.DataFrame) -> tuple[str, ...]:
    """The columns named. A pattern with * may match none."""
    columns = [name for name in frame.columns if isinstance(name, str)]
    found = []
    for pattern in patterns:
        if pattern in columns:
            found.append(pattern)
        elif "*" in pattern:
            found += [name for name in columns if fnmatchcase(name, pattern)]
        else:
            raise unknown("column", pattern, columns)
    return tuple(dict.fromkeys(found))


def on_grid(
    frame: pd.DataFrame, column: str, populations: list[str], years: np.ndarray
) -> tuple[np.ndarray, bool]:
    """A column as (population, year), and whether any gaps had to be filled.

    Gaps are interpolated, and the nearest value is held beyond the ends.
    """
    numbers = pd.to_numeric(frame[column], errors="coerce").astype(float)
    if (bad := frame[column].notna() & ~np.isfinite(numbers)).any():
        row = frame[bad].iloc[0]
        raise InputError(
            f"{column} is {str(row[column])!r} for {row['population']} in {row['year']}, "
            "which is not a number."
        )
    known = numbers.groupby([frame["population"], frame["year"]]).agg(["min", "max"]).dropna()
    if len(clash := known.index[known["min"] != known["max"]]):
        raise InputError(f"{column} has two values for {clash[0][0]} in {clash[0][1]}.")
    series = {name: own.droplevel(0) for name, own in known["min"].groupby(level=0)}
    if missing := [name for name in populations if name not in series]:
        raise InputError(f"{column} has no value for {missing[0]}.")
    grid = [np.interp(years, series[name].index, series[name]) for name in populations]
    return np.array(grid), not all(np.isin(years, series[n].index).all() for n in populations)
