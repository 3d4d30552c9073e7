"""The unknowns of a model."""

from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from pydantic import Field
from scipy import special

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.pooling import Fixed, Pooling
from tmmp_explorer.model.priors import Prior
from tmmp_explorer.model.stan_text import number

# Draws by parameter, shaped to broadcast against (draw, population): a shared number is
# (draw, 1), a shared vector (draw, label), and a population's vector (draw, label, population).
Values = dict[str, np.ndarray]


def parameter(
    default: Prior | Pooling, meaning: str, *, low: float = -inf, high: float = inf
) -> Any:
    """A field of a component that is a parameter, with values from `low` to `high`.

    Annotate it `Prior` if all populations share it, or `Pooling` if each has its own.
    """
    return Field(default=default, description=meaning, json_schema_extra={"bounds": [low, high]})


@dataclass(frozen=True)
class SharedParameter:
    name: str
    meaning: str
    prior: Prior
    bounds: tuple[float, float] = (-inf, inf)
    labels: tuple[str, ...] | None = None  # of the elements, if it is a vector
    per_row: bool = False  # one for each observation, so of no use to other data

    def __post_init__(self) -> None:
        low, high = self.support
        if not (low == high < self.bounds[1] if self.fixed else low < high):
            raise InputError(
                f"{self.name} lies between {self.bounds[0]:g} and {self.bounds[1]:g}, "
                f"so it cannot be {self.prior.in_words()}."
            )

    @property
    def fixed(self) -> bool:
        return isinstance(self.prior, Fixed)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.prior.support
        return max(low, self.bounds[0]), min(high, self.bounds[1])

    @property
    def size(self) -> int:
        return 1 if self.labels is None else len(self.labels)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        """Of the prior, cut to the bounds."""
        below, within = self.prior.cdf(np.array(self.support, dtype=float))
        return self.prior.quantile(below + share * (within - below))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.quantile(rng.random((count, self.size)))


@dataclass(frozen=True)
class PopulationParameter:
    """Pooled on an unbounded scale, and then brought within its bounds."""

    name: str
    meaning: str
    pooling: Pooling
    bounds: tuple[float, float] = (-inf, inf)
    labels: tuple[str, ...] | None = None
    # Where automatic priors put it on the unbounded scale, and how widely.
    centre: float = 0
    width: float = 3
    probit: bool = False  # so that a standard normal becomes uniform within the bounds

    def __post_init__(self) -> None:
        low, high = self.bounds
        if isinstance(self.pooling, Fixed) and not low <= self.pooling.value <= high:
            raise InputError(
                f"{self.name} lies between {low:g} and {high:g}, "
                f"so it cannot be {self.pooling.in_words()}."
            )

    def bounded(self, value: np.ndarray) -> np.ndarray:
        return bounded(value, self.bounds, self.probit)

    def stan_bounded(self, value: str) -> str:
        return stan_bounded(value, self.bounds, self.probit)


def bounded(value: np.ndarray, bounds: tuple[float, float], probit: bool = False) -> np.ndarray:
    low, high = bounds
    if low > -inf and high < inf:
        return low + (high - low) * (special.ndtr if probit else special.expit)(value)
    if low > -inf:
        return low + np.exp(value)
    return high - np.exp(value) if high < inf else value


def unbounded(value: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    low, high = bounds
    if low > -inf and high < inf:
        return special.logit((value - low) / (high - low))
    if low > -inf:
        return np.log(value - low)
    return np.log(high - value) if high < inf else value


def log_stretch(value: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    """The log of the slope of `bounded`, up to a constant."""
    if np.isfinite(bounds).all():
        return -np.abs(value) - 2 * np.log(1 + np.exp(-np.abs(value)))
    return value if np.isfinite(bounds).any() else np.zeros_like(value)


def stan_bounded(value: str, bounds: tuple[float, float], probit: bool = False) -> str:
    low, high = bounds
    start = f"{number(low)} + " if low else ""
    if low > -inf and high < inf:
        return f"{start}{number(high - low)} * {'Phi' if probit else 'inv_logit'}({value})"
    if low > -inf:
        return f"{start}exp({value})"
    return f"{number(high)} - exp({value})" if high < inf else value


Parameter = SharedParameter | PopulationParameter
