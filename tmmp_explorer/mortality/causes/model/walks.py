"""Any of the package's smoothers as the prior of the walks γ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.links import Log
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.smoothers.base import Smoother, StateSpaceSmoother
from tmmp_explorer.model.smoothers.walks import PSpline
from tmmp_explorer.mortality.causes.model.options import CauseModel

SETTING = Setting(link=Log())


@dataclass(frozen=True)
class Walks:
    """The smoother over `years` years, with the constraints of the paper.

    A stationary smoother is unconstrained, and σγ is its marginal sd. A random walk sums to zero
    over the years, σγ is the sd of its shocks, and if it is of second order it has a free trend.
    """

    smoother: Smoother
    scale: SharedParameter
    trend_sd: float
    years: int

    @classmethod
    def of(cls, model: CauseModel, years: int) -> "Walks | None":
        """None if there is no smoother, or only one year for it to smooth."""
        if model.smoother is None or years == 1:
            return None
        model.smoother.check(SETTING)
        return cls(model.smoother, model._scale("sigma_gamma"), model.effect_sd, years)

    @cached_property
    def shape(self) -> dict[str, SharedParameter]:
        return self.smoother.shape_parameters(SETTING)

    @cached_property
    def order(self) -> int:
        """How many of level and trend the smoother pins, and so has no prior for."""
        if isinstance(self.smoother, PSpline):
            return self.smoother.order
        if isinstance(self.smoother, StateSpaceSmoother):
            system = self.smoother.system(self.smoother.typical_shape(SETTING))
            return min(system.carry.shape[1], 2) if system.start is None else 0
        return 0

    def time(self, ahead: int = 0) -> np.ndarray:
        return np.arange(self.years + ahead) - (self.years - 1) / 2

    def constraint(self, ahead: int = 0) -> np.ndarray:
        """The matrix that takes out of a path its level and trend in the data's years."""
        line = np.vander(self.time(ahead), self.order)
        fitted = line @ np.linalg.pinv(line[: self.years])
        return np.eye(self.years + ahead) - np.pad(fitted, ((0, 0), (0, ahead)))

    def factor(self, values: Values, ahead: int = 0) -> np.ndarray:
        """The matrices (draw, year, normal) that turn standard normals into a walk."""
        basis = self.smoother.basis(0, self.years + ahead - 1, values)
        if self.order == 0:
            basis = basis / np.linalg.norm(basis[:, :1], axis=2, keepdims=True)
        factor = values["sigma_gamma"][..., None] * (self.constraint(ahead) @ basis)
        if self.order < 2:
            return factor
        trend = np.broadcast_to(self.trend_sd * self.time(ahead), factor.shape[:2])
        return np.concatenate([factor, trend[..., None]], axis=2)

    def components(self, values: Values) -> np.ndarray:
        """Orthonormal paths (year, component) that span the walks, uncorrelated at `values`.

        The free trend, if there is one, comes first.
        """
        factor = self.factor(values | {"sigma_gamma": np.ones((1, 1))})[0]
        paths, sizes, _ = np.linalg.svd(factor[:, : -1 if self.order == 2 else None])
        paths = paths[:, np.flatnonzero(sizes > 1e-8)]
        if self.order < 2:
            return paths
        return np.column_stack([self.time() / np.linalg.norm(self.time()), paths])

    def extend(
        self, gamma: np.ndarray, values: Values, ahead: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Draws (draw, walk, year) of the walks, carried on for `ahead` years under their prior."""
        if not ahead:
            return gamma
        factor = self.factor(values, ahead)
        past, future = factor[:, : self.years], factor[:, self.years :]
        # Draw fresh paths, and move each by its regression on how far it misses the known years.
        fresh = rng.standard_normal((*gamma.shape[:2], factor.shape[2]))
        normals = fresh + (gamma - fresh @ past.mT) @ np.linalg.pinv(past, rtol=1e-12).mT
        return np.concatenate([gamma, normals @ future.mT], axis=2)
