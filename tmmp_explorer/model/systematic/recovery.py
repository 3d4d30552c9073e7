"""The phase after the fertility decline (Raftery, Alkema and Gerland 2014)."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import ndtr, ndtri

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.links import Identity
from tmmp_explorer.model.parameters import Parameter, SharedParameter, Values, parameter
from tmmp_explorer.model.priors import Normal, Prior, Uniform
from tmmp_explorer.model.stan_text import Stan, number

PHASE = "phase"  # the column of a setting's rows that is 3 where a step in this phase ends
PERIOD = 5  # years
MOST_BIRTHS = 12
_OWN = {"long_run": (0, MOST_BIRTHS), "persistence": (0, 1)}
_PACES = ("pace", "coefficient")
# The posterior of tfr-2100 on World Population Prospects 2019: mean and sd.
_LEARNT = {
    "long_run_mean": (1.77, 0.065),
    "long_run_spread": (0.1, 0.067),
    "persistence_mean": (0.85, 0.071),
    "persistence_spread": (0.13, 0.076),
    "recovery_sd": (0.09, 0.0061),
}
BORROWED = (
    "Too few of these populations have finished their decline to tell what follows it, so the "
    "priors of that phase come from World Population Prospects 2019."
)


class Recovery(Component):
    """After its decline, fertility wanders around a long-run level. It can follow any transition.

    The model then takes every period of the data, and finds each population's phases itself.
    """

    family = "phase after the decline"
    kind = "recovery"
    long_run_mean: Prior = parameter(
        Uniform(high=2.1), "μ̄, the typical long-run level", low=0, high=MOST_BIRTHS
    )
    long_run_spread: Prior = parameter(
        Uniform(high=0.318), "How much the long-run level differs by population", low=0
    )
    persistence_mean: Prior = parameter(
        Uniform(), "ρ̄, the typical share of the distance from it that a step keeps", low=0, high=1
    )
    persistence_spread: Prior = parameter(
        Uniform(high=0.289), "How much that share differs by population", low=0
    )
    recovery_sd: Prior = parameter(
        Uniform(high=0.5), "σ, the sd of a step after the decline", low=0
    )
    turn_below: float = Field(default=2, gt=0.5)
    """A projection leaves the decline when it rises after falling this low. A transition that has
    a parameter `end`, as the double logistic has Δ4, uses that instead."""
    lowest: float = Field(default=0.5, ge=0)
    """No projection falls below this."""
    borrow_below: int = Field(default=20, ge=0)
    """With fewer steps after the decline than this in the data, the priors that you have not
    changed give way to what World Population Prospects 2019 says. 0 turns that off."""
    yearly_version: bool = True
    """In steps under five years, scale the transition's paces down, and make white noise AR(1)."""

    def equation(self) -> str:
        return (
            "η[t] = μ + ρ (η[t−1] − μ) + N(0, σ),  from the middle of two rises below 2\n"
            "μ ~ N(μ̄, spread) above 0,  ρ ~ N(ρ̄, spread) within 0 to 1\n"
            f"A projection turns to this at its first rise after falling to Δ4, or to "
            f"{self.turn_below:g} if there is none"
        )

    def check(self, setting: Setting) -> None:
        if not setting.on_rate:
            raise InputError("The phase after the decline needs a transition to follow.")
        if setting.link != Identity():
            raise InputError(
                f"The phase after the decline needs the identity link, not the "
                f"{setting.link.kind}: it is in children per woman."
            )

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        found = super().parameters(setting)
        for name in self.borrowed(setting):
            found[name] = replace(found[name], prior=_learnt(name, setting.step))  # type: ignore[arg-type]
        if names := tuple(_steps(setting).unique()):
            for name in _OWN:
                meaning = f"Each recovering population's {name}, standardised"
                found[f"{name}_z"] = SharedParameter(
                    f"{name}_z", meaning, Normal(), labels=names, per_row=True
                )
        return found

    def borrowed(self, setting: Setting) -> list[str]:
        """The parameters whose priors come from the world, since these data cannot tell them."""
        periods = len(_steps(setting)) * min(1, setting.step / PERIOD)
        if PHASE not in setting.rows or periods >= self.borrow_below:
            return []
        fields = type(self).model_fields
        return [name for name in _LEARNT if getattr(self, name) == fields[name].default]

    def per_step(self, found: dict[str, Parameter], setting: Setting) -> dict[str, Parameter]:
        """A transition's parameters, whose paces are given for five years."""
        if not self.yearly_version or setting.step >= PERIOD:
            return found
        scaled = {
            name: replace(p, bounds=(p.bounds[0] * share, p.bounds[1] * share))
            for name, p in found.items()
            if name in _PACES and (share := setting.step / PERIOD)
        }
        return found | scaled

    def derived(self, values: Values, setting: Setting) -> Values:
        """μ and ρ of every population. One that the data leave in decline takes μ̄ and ρ̄."""
        everyone = setting.first_rows["population"]
        own, found = everyone.isin(_steps(setting)).to_numpy(), {}
        for name, bounds in _OWN.items():
            centre, spread = values[f"{name}_mean"], values[f"{name}_spread"]
            found[name] = centre + np.zeros(len(everyone))
            if own.any():
                found[name][:, own] = cut_normal(
                    values[f"{name}_z"], centre, spread + 1e-5, *bounds
                )
        return found

    def step(self, eta: np.ndarray, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd of the value that follows η."""
        level = values["long_run"]
        return level + values["persistence"] * (eta - level), values["recovery_sd"]

    def turning_level(self, values: Values) -> np.ndarray | float:
        return values.get("end", self.turn_below)

    def write_stan(self, stan: Stan, cells: np.ndarray, population: np.ndarray) -> None:
        """The likelihood of the steps into `cells`, each of which belongs to a `population`."""
        stan.data("int R", len(cells), "steps after the decline")
        stan.data("array[R] int recovering", cells + 1, "the cell that each ends in")
        whose = np.unique(population, return_inverse=True)[1]
        stan.data("array[R] int whose", whose + 1, "among the populations past their decline")
        _write_own(stan, int(whose.max()) + 1)
        stan.model("""
            vector[R] kept = persistence[whose] .* (x[parent[recovering]] - long_run[whose]);
            target += normal_lpdf(x[recovering] | long_run[whose] + kept, recovery_sd);
        """)

    def write_plain_stan(self, stan: Stan, populations: np.ndarray) -> None:
        """The same, in the plain program's table of populations by times."""
        _write_own(stan, len(populations))
        stan.data("array[n_long_run_z] int recovering", populations + 1, "those past the decline")
        stan.model("""

            // After the decline.
            for (r in 1:size(recovering)) {
              int c = recovering[r];
              for (t in last_of_decline[c] + 1:last[c])
                x[c, t] ~ normal(
                    long_run[r] + persistence[r] * (x[c, t - 1] - long_run[r]), recovery_sd);
            }
        """)


def _write_own(stan: Stan, count: int) -> None:
    stan.include("cut_normal")
    stan.compute("\n\n// After the decline: each population's long-run level and persistence.")
    for name, (low, high) in _OWN.items():
        stan.data(f"int n_{name}_z", count)
        stan.compute(
            f"vector[n_{name}_z] {name} = cut_normal(\n"
            f"    {name}_z, {name}_mean, {name}_spread, {number(low)}, {number(high)});"
        )


def cut_normal(
    z: np.ndarray, centre: ArrayLike, sd: ArrayLike, low: ArrayLike, high: ArrayLike
) -> np.ndarray:
    """Standard normals, carried by their quantiles to a normal that is cut to (low, high)."""
    below, above = (ndtr(np.subtract(limit, centre) / sd) for limit in (low, high))
    share = np.minimum(below + (above - below) * ndtr(z), 1 - 1e-16)
    return np.clip(centre + sd * ndtri(share), low, high)


def _steps(setting: Setting) -> pd.Series:
    """The population of each row after the decline, in the order of the populations."""
    rows = setting.rows
    return rows["population"][rows.get(PHASE, rows["year"] * 0) == 3].sort_values()


def _learnt(name: str, step: int) -> Normal:
    (mean, sd), share = _LEARNT[name], step / PERIOD
    if name == "persistence_mean":
        return Normal(mean=mean**share, sd=sd * share)
    scale = {"persistence_spread": share, "recovery_sd": share**0.5}.get(name, 1)
    return Normal(mean=mean * scale, sd=sd * scale)
