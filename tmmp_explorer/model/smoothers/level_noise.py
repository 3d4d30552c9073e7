"""The disturbance of bayesTFR, which is largest in mid-transition."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.parameters import Parameter, SharedParameter, Values, parameter
from tmmp_explorer.model.priors import GammaPrecision, Normal, Prior, Uniform
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother, System
from tmmp_explorer.model.smoothers.stationary import AR1, WhiteNoise
from tmmp_explorer.model.stan_text import Stan, number


def require_transition(setting: Setting) -> None:
    if not setting.on_rate:
        raise InputError(
            "Noise that depends on the level needs a transition: otherwise the level would "
            "depend on the noise of the same year."
        )


class LevelNoise(WhiteNoise):
    """Independent shocks whose sd depends on the level. The defaults are for total fertility."""

    kind, title = "level-noise", "White noise by level"
    sd: Prior = Uniform(low=0.01, high=0.6)
    """τ, the sd at the peak."""
    change_sd: None = None
    peak_level: Prior = parameter(Uniform(low=3.5, high=6.5), "S, the level of the largest sd")
    fall_above: Prior = parameter(Uniform(high=0.2), "a, the fall in sd above S", low=0)
    fall_below: Prior = parameter(Uniform(high=0.2), "b, the fall in sd below S", low=0)
    early_factor: Prior = parameter(Uniform(low=0.8, high=2), "c, the factor in early years", low=0)
    first_mean: Prior = parameter(
        Normal(mean=-0.25, sd=0.4), "The mean of the noise in the first step"
    )
    first_sd: Prior = parameter(
        GammaPrecision(rate=0.16), "The sd of the noise in the first step", low=0
    )
    rho: Prior | None = None
    """ρ, if each step keeps that share of the last one's noise, as single years do."""
    least_sd: float = 0.04
    early_before: int = 1975
    """Steps from before this year are early."""
    start_seen_above: float = 5
    """The step from a first observation at least this high has its own mean and sd."""

    def equation(self) -> str:
        return (
            f"ε[t] ~ N(0, c·max({self.least_sd:g}, τ − a (η − S)₊ − b (S − η)₊)),  "
            f"c = 1 from {self.early_before}"
        ) + ("" if self.rho is None else ",  and each step keeps the share ρ of the last")

    @property
    def _shape(self) -> StateSpaceSmoother:
        return WhiteNoise() if self.rho is None else AR1(rho=self.rho)

    def system(self, values: Values) -> System[np.ndarray]:
        return self._shape.system(values)

    def stan_system(self) -> System[str]:
        return self._shape.stan_system()

    def shape_parameters(self, setting: Setting) -> dict[str, SharedParameter]:
        return super().shape_parameters(setting) | self._shape.shape_parameters(setting)

    def check(self, setting: Setting) -> None:
        self._shape.check(setting)
        require_transition(setting)

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        found = super().parameters(setting)
        return found | {"tau": replace(found["tau"], meaning="The sd at the peak")}

    def marks(self, setting: Setting, population: np.ndarray, year: np.ndarray) -> Values:
        first = setting.first_rows
        seen = first["value"].to_numpy()[population] >= self.start_seen_above
        opening = seen & (year == first["year"].to_numpy()[population])
        return {"is_early": 1.0 * (year < self.early_before), "is_first": 1.0 * opening}

    def size(self, values: Values, eta: np.ndarray, marks: Values) -> tuple[ArrayLike, np.ndarray]:
        above = eta - values["peak_level"]
        fall = np.where(above > 0, values["fall_above"], -values["fall_below"]) * above
        sd = np.maximum(self.least_sd, values["tau"] - fall)
        sd = sd * np.where(marks["is_early"], values["early_factor"], 1)
        first = marks["is_first"]
        return first * values["first_mean"], np.where(first, values["first_sd"], sd)

    def stan_size(self, stan: Stan, eta: str, cells: str) -> tuple[str, str]:
        least = number(self.least_sd)
        stan.include("ramp")
        stan.function(f"""
            // The sd of the noise, in a step from the level eta.
            vector noise_sd(vector eta, vector is_early, vector is_first, real tau, real peak_level,
                            real fall_above, real fall_below, real early_factor, real first_sd) {{
              vector[rows(eta)] above = eta - peak_level;
              vector[rows(eta)] fall = (fall_above * ramp(above) + fall_below * ramp(-above)) / 2;
              vector[rows(eta)] usual = {least} + ramp(tau - {least} - fall) / 2;
              usual = usual .* (1 + (early_factor - 1) * is_early);
              return usual + is_first .* (first_sd - usual);
            }}
        """)
        return (
            f"first_mean * is_first[{cells}]",
            f"noise_sd({eta}, is_early[{cells}], is_first[{cells}], "
            "tau, peak_level, fall_above, fall_below, early_factor, first_sd)",
        )
