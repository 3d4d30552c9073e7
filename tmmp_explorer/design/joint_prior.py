"""What a global fit knows of the shared parameters, as the prior of a fit to one population."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

import numpy as np

from tmmp_explorer.model.parameters import SharedParameter, Values, bounded, stan_bounded, unbounded
from tmmp_explorer.model.priors import GammaPrecision, LogNormal
from tmmp_explorer.model.stan_text import Stan


def _by_square_root(parameter: SharedParameter) -> bool:
    # The log of an sd that may be near 0 is so skewed that a normal would overshoot it wildly.
    return parameter.support == (0, inf) and not isinstance(
        parameter.prior, LogNormal | GammaPrecision
    )


@dataclass(frozen=True)
class JointPrior:
    """A multivariate normal on unbounded scales."""

    parameters: tuple[SharedParameter, ...]
    mean: np.ndarray
    factor: np.ndarray

    @classmethod
    def fitted(cls, parameters: Iterable[SharedParameter], draws: Values) -> "JointPrior":
        parameters = tuple(parameters)
        columns = np.hstack(
            [
                np.sqrt(draws[p.name])
                if _by_square_root(p)
                else unbounded(draws[p.name], p.support)
                for p in parameters
            ]
        )
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(columns, rowvar=False)))
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        return cls(parameters, columns.mean(axis=0), root)

    @staticmethod
    def value(parameter: SharedParameter, free: np.ndarray) -> np.ndarray:
        """From the scale on which the prior is normal."""
        return np.square(free) if _by_square_root(parameter) else bounded(free, parameter.support)

    def values(self, white: np.ndarray) -> np.ndarray:
        """Every element, from standard normals."""
        ends = np.cumsum([p.size for p in self.parameters])[:-1]
        parts = np.split(self.mean + self.factor @ white, ends)
        return np.concatenate([*map(self.value, self.parameters, parts)])

    def write_stan(self, stan: Stan) -> None:
        stan.data("int P", len(self.mean), "shared parameters, as a global fit left them")
        stan.data("vector[P] shared_mean", self.mean)
        stan.data("matrix[P, P] shared_factor", self.factor, "a square root of their covariance")
        stan.parameter("vector[P] shared_z")
        stan.model("shared_z ~ std_normal();")
        stan.compute("vector[P] shared = shared_mean + shared_factor * shared_z;")
        used = 0
        for p in self.parameters:
            kind, place = "real", f"shared[{used + 1}]"
            if p.labels is not None:
                kind, place = f"vector[{p.size}]", f"shared[{used + 1}:{used + p.size}]"
            value = f"square({place})" if _by_square_root(p) else stan_bounded(place, p.support)
            stan.compute(f"{kind} {p.name} = {value};")
            used += p.size
