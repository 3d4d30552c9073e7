"""Systematic parts whose rate does not depend on the level."""

import numpy as np

from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.parameters import Parameter, Values, parameter
from tmmp_explorer.model.pooling import Pooled, Pooling
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.model.systematic.base import StanRate, Systematic, adjusted


class Level(Systematic):
    """A constant for each population, around which the smoother moves."""

    kind = "level"

    def equation(self) -> str:
        return "x[t] = Ω + ε[t]"

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        return np.zeros_like(eta)

    def stan_rate(self, stan: Stan, setting: Setting) -> None:
        return None


class LinearTrend(Systematic):
    """A straight line for each population, around which the smoother moves."""

    kind, title = "linear-trend", "Linear trend"
    slope: Pooling = parameter(Pooled(), "The change in x in a year")

    def equation(self) -> str:
        return "x[t] = Ω + slope·(t − t*) + ε[t]"

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        return adjusted(super().parameters(setting), "slope", width=0.1 * setting.spread)

    def derived(self, values: Values, setting: Setting) -> Values:
        return {"slope_per_step": values["slope"] * setting.step}

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        return values["slope_per_step"] + np.zeros_like(eta)

    def stan_rate(self, stan: Stan, setting: Setting) -> StanRate:
        years = f"{setting.step} * " if setting.step > 1 else ""
        return lambda eta, lined_up: years + lined_up("slope")
