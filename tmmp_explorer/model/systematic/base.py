"""The systematic part: where x stands at the reference time, and how it moves from there."""

import textwrap
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.parameters import Parameter, PopulationParameter, Values, parameter
from tmmp_explorer.model.pooling import Pooled, Pooling
from tmmp_explorer.model.stan_text import Stan, braces

# Gives the Stan expression for the change in a step. It takes the one for η, and a function that
# lines a vector over all populations up with that η.
StanRate = Callable[[str, Callable[[str], str]], str]


class Systematic(Component):
    family = "systematic part"
    rate_uses_level: ClassVar[bool] = False
    level: Pooling = parameter(Pooled(), "Ω, the value of x at the reference time")

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        found = super().parameters(setting)
        return adjusted(found, "level", centre=setting.centre, width=3 * setting.spread)

    def derived(self, values: Values, setting: Setting) -> Values:
        """Further values of each population that `rate` needs."""
        return {}

    @abstractmethod
    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        """The change in x over one step from the level η."""

    @abstractmethod
    def stan_rate(self, stan: Stan, setting: Setting) -> StanRate | None:
        """`rate` in Stan; None if it is always 0."""


def adjusted(found: dict[str, Parameter], name: str, **changes: object) -> dict[str, Parameter]:
    return found | {name: replace(found[name], **changes)}  # type: ignore[arg-type]


class Transition(Systematic):
    """The rate of change is a function f of the level, and the smoother disturbs that rate."""

    @abstractmethod
    def formula(self) -> str:
        """f, as users read it."""

    @abstractmethod
    def stan_body(self, setting: Setting) -> str:
        """The body of f in Stan, in which `eta` and each argument are vectors over populations."""

    def stan_arguments(self, stan: Stan, setting: Setting) -> dict[str, str]:
        """The arguments of f, each with the vector that is passed for it."""
        found = self.parameters(setting)
        own = [name for name, p in found.items() if isinstance(p, PopulationParameter)]
        return {name: name for name in own if name != "level"}

    def equation(self) -> str:
        return f"x[t] = x[t−1] + f(η[t−1]) + ε[t],  x[t*] = Ω\n{self.formula()}"

    def stan_rate(self, stan: Stan, setting: Setting) -> StanRate:
        arguments, body = self.stan_arguments(stan, setting), self.stan_body(setting)
        stan.include(*(name for name in ("ramp", "at_most") if f"{name}(" in body))
        signature = ", ".join(f"vector {name}" for name in ["eta", *arguments])
        stan.function(
            "// The change in x over one step, from the level eta.\n"
            + braces(f"vector rate({signature})", [textwrap.dedent(body).strip()])
        )

        def call(eta: str, lined_up: Callable[[str], str]) -> str:
            text = ", ".join([eta, *map(lined_up, arguments.values())])
            return (
                "rate(\n"
                + textwrap.fill(text, 80, initial_indent="    ", subsequent_indent="    ")
                + ")"
            )

        return call
