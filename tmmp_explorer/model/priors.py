"""Priors as typed values. Every scale is a standard deviation."""

from abc import abstractmethod
from math import inf
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.spec import Spec
from tmmp_explorer.model.stan_text import number


class Prior(Spec):
    """The distribution of a parameter that all populations share."""

    family = "prior"
    symbol: ClassVar[str]
    stan_name: ClassVar[str]

    def __init__(self, /, *values: Any, **fields: Any) -> None:
        if len(values) > len(names := type(self).model_fields):
            raise InputError(f"{self.title} takes {', '.join(names)} and nothing more.")
        super().__init__(**dict(zip(names, values, strict=False)), **fields)

    @property
    def support(self) -> tuple[float, float]:
        return (0, inf)

    @abstractmethod
    def cdf(self, value: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def quantile(self, share: np.ndarray) -> np.ndarray: ...

    def log_density(self, value: np.ndarray) -> np.ndarray:
        """Up to a constant. Only the blocked sampler needs it."""
        raise NotImplementedError

    def stan(self, name: str) -> str:
        """The statement that gives `name` this prior."""
        return f"{name} ~ {self.stan_name}({', '.join(map(number, self._stan_arguments()))});"

    def _stan_arguments(self) -> tuple[float, ...]:
        return tuple(value for _, value in self)

    def in_words(self) -> str:
        return f"{self.symbol}({', '.join(f'{value:.4g}' for _, value in self)})"


class Normal(Prior):
    """Normal, cut to the range of the parameter."""

    kind, symbol, stan_name = "normal", "N", "normal"
    mean: float = 0
    sd: float = Field(default=1, gt=0)

    @property
    def support(self) -> tuple[float, float]:
        return (-inf, inf)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return special.ndtr((value - self.mean) / self.sd)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return self.mean + self.sd * special.ndtri(share)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -np.square((value - self.mean) / self.sd) / 2


class HalfNormal(Prior):
    """The positive half of a normal with mean 0."""

    kind, title, symbol, stan_name = "half-normal", "Half-normal", "N⁺", "normal"
    sd: float = Field(default=1, gt=0)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return special.erf(value / self.sd / np.sqrt(2))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return self.sd * np.sqrt(2) * special.erfinv(share)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -np.square(value / self.sd) / 2

    def _stan_arguments(self) -> tuple[float, ...]:
        return (0, self.sd)


class HalfCauchy(Prior):
    """Positive, with half its mass below the scale and a very long tail."""

    kind, title, symbol, stan_name = "half-cauchy", "Half-Cauchy", "Cauchy⁺", "cauchy"
    scale: float = Field(default=1, gt=0)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.arctan(value / self.scale) * 2 / np.pi

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return self.scale * np.tan(share * np.pi / 2)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -np.log(1 + np.square(value / self.scale))

    def _stan_arguments(self) -> tuple[float, ...]:
        return (0, self.scale)


class Exponential(Prior):
    """The penalised-complexity prior of an sd: P(sd > u) = p when the rate is −ln(p)/u."""

    kind, symbol, stan_name = "exponential", "Exponential", "exponential"
    rate: float = Field(default=1, gt=0)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.rate * value)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return -np.log1p(-share) / self.rate

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -self.rate * value


class LogNormal(Prior):
    """Its logarithm is normal, with this mean and sd."""

    kind, title, symbol, stan_name = "log-normal", "Log-normal", "LogNormal", "lognormal"
    mean: float = 0
    sd: float = Field(default=1, gt=0)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return special.ndtr((np.log(value) - self.mean) / self.sd)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return np.exp(self.mean + self.sd * special.ndtri(share))

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -np.log(value) - np.square((np.log(value) - self.mean) / self.sd) / 2


class Uniform(Prior):
    """Flat between two limits."""

    kind, symbol, stan_name = "uniform", "Uniform", "uniform"
    low: float = 0
    high: float = 1

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise InputError(f"Uniform needs low below high, not {self.low} and {self.high}.")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return (self.low, self.high)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return (value - self.low) / (self.high - self.low)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return self.low + share * (self.high - self.low)

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return np.zeros_like(value)


class GammaPrecision(Prior):
    """An sd whose precision, 1/sd², has a gamma distribution."""

    kind, title, symbol = "gamma-precision", "Gamma on the precision", "1/sd² ~ Gamma"
    shape: float = Field(default=1, gt=0)
    rate: float = Field(default=1, gt=0)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return special.gammaincc(self.shape, self.rate / np.square(value))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return np.sqrt(self.rate / special.gammainccinv(self.shape, share))

    def log_density(self, value: np.ndarray) -> np.ndarray:
        return -(2 * self.shape + 1) * np.log(value) - self.rate / np.square(value)

    def stan(self, name: str) -> str:
        power, rate = number(2 * self.shape + 1), number(self.rate)
        return (
            f"target += -{power} * log({name}) - {rate} * inv_square({name});  // gamma precision"
        )
