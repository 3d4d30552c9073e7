"""Shocks to a transition that are larger at some levels, and in some decades, than in others."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.parameters import Values, parameter
from tmmp_explorer.model.priors import Normal, Prior
from tmmp_explorer.model.smoothers.level_noise import require_transition
from tmmp_explorer.model.smoothers.stationary import AR1
from tmmp_explorer.model.stan_text import Stan, number

_LEAST_RATIO = 0.01  # of η to the typical level, so that a path at or below 0 still has an sd


class ScaledAR1(AR1):
    """AR(1), times a size that is a power of the level and drifts with the calendar."""

    kind, title = "scaled-ar1", "AR(1) by level and year"
    level_power: Prior = parameter(Normal(sd=0.5), "b, the power of the level in the sd")
    decade_drift: Prior = parameter(
        Normal(sd=0.2), "d, the change in the log of the sd in a decade"
    )
    typical_level: float = Field(default=1, gt=0)
    """η₀, the level at which the sd is τ."""
    typical_year: int = 1990
    """t₀, the year in which the sd is τ."""
    steady_from: int = 2020
    """The drift ends in this year, so that a long projection keeps its noise."""

    def equation(self) -> str:
        return (
            f"ε[t] = τ (η/{self.typical_level:g})ᵇ "
            f"exp(d (min(t, {self.steady_from}) − {self.typical_year})/10) u[t],  "
            "u[t] = ρ u[t−1] + w[t],  w[t] ~ N(0, 1)"
        )

    def check(self, setting: Setting) -> None:
        super().check(setting)
        require_transition(setting)

    def marks(self, setting: Setting, population: np.ndarray, year: np.ndarray) -> Values:
        return {"decades": (np.minimum(year, self.steady_from) - self.typical_year) / 10}

    def size(self, values: Values, eta: np.ndarray, marks: Values) -> tuple[ArrayLike, np.ndarray]:
        log_ratio = np.log(np.maximum(eta / self.typical_level, _LEAST_RATIO))
        growth = values["level_power"] * log_ratio + values["decade_drift"] * marks["decades"]
        return 0.0, values["tau"] * np.exp(growth)

    def stan_size(self, stan: Stan, eta: str, cells: str) -> tuple[None, str]:
        least, typical = number(_LEAST_RATIO), number(self.typical_level)
        stan.include("ramp")
        stan.function(f"""
            // What multiplies tau, in a step from the level eta.
            vector noise_factor(vector eta, vector decades, real level_power, real decade_drift) {{
              vector[rows(eta)] ratio = {least} + ramp(eta / {typical} - {least}) / 2;
              return exp(level_power * log(ratio) + decade_drift * decades);
            }}
        """)
        own = super().stan_size(stan, eta, cells)[1]
        factor = f"noise_factor({eta}, decades[{cells}], level_power, decade_drift)"
        return None, f"({own} .* {factor})" if own else f"(tau * {factor})"
