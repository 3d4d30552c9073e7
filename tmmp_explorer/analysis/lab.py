"""What a smoother implies, exactly and with no sampler: a Gaussian process on a grid of years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from tmmp_explorer.data import Observations, find_population
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.summaries import QUANTILES
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.data_models.base import sampling_sd
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.links import Identity
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.smoothers.base import Smoother

EXAMPLE_POINTS = {"year": (1995, 2003, 2010, 2015, 2020), "value": (-0.6, -0.5, 0.0, 0.5, 0.9)}
_VAGUE_LEVEL = 30  # sds of the ten-year change
_PATHS = 8


@dataclass(frozen=True, eq=False)
class Experiment:
    """Shape parameters stand at their prior medians, so fix them to choose their values.

    `size` is the sd of the ten-year change if `matched`, and otherwise the smoother's own τ.
    """

    smoother: Smoother
    years: np.ndarray
    size: float = 0.5
    matched: bool = True
    on_rate: bool = False

    def __post_init__(self) -> None:
        self.smoother.check(self._setting)
        if not 0 < self.size < np.inf:
            raise InputError(f"size must be above 0, not {self.size:g}.")

    @property
    def _setting(self) -> Setting:
        return Setting(Identity(), self.on_rate)

    @cached_property
    def _unit_change(self) -> float:
        return self.smoother.unit_change(
            self.smoother.typical_shape(self._setting), self._setting
        ).item()

    @property
    def tau(self) -> float:
        return self.size / self._unit_change if self.matched else self.size

    @property
    def change_sd(self) -> float:
        return self.tau * self._unit_change

    @cached_property
    def epsilon(self) -> np.ndarray:
        """The matrix (year, normal) that turns standard normals into ε."""
        shape = self.smoother.typical_shape(self._setting)
        return self.tau * self.smoother.basis(0, len(self.years) - 1, shape)[0]

    @cached_property
    def factor(self) -> np.ndarray:
        """The same for x."""
        return self.epsilon.cumsum(axis=0) - self.epsilon[0] if self.on_rate else self.epsilon

    def covariance(self, lags: int = 25) -> pd.DataFrame:
        """Of ε in the tenth year with each later one. Only a stationary smoother has no other."""
        later = self.epsilon[10 : 11 + lags]
        return pd.DataFrame({"lag": np.arange(len(later)), "covariance": later @ later[0]})

    def widths(self, horizon: int = 25) -> pd.DataFrame:
        """The 95% width of a projection of x, after a past that is known all but exactly."""
        past, future = self.factor[:-horizon], self.factor[-horizon - 1 :]
        noise = np.full(len(past), self.change_sd * 1e-4)
        sd = np.linalg.norm(future @ _given(past, noise)[1], axis=1)
        return pd.DataFrame({"horizon": np.arange(horizon + 1), "width": 2 * ndtri(0.975) * sd})

    def fan(self, points: pd.DataFrame | None, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
        """The quantiles of x by year, and some paths (year, path), given `year`, `value` and `se`.

        Given points, x also has a level that nothing is known of, as a systematic part would give.
        """
        factor, mean = self.factor, np.zeros(len(self.years))
        if points is not None and len(points):
            factor = np.column_stack([factor, np.full(len(factor), _VAGUE_LEVEL * self.change_sd)])
            place = np.abs(points["year"].to_numpy()[:, None] - self.years).argmin(axis=1)
            gain, root = _given(factor[place], points["se"].to_numpy(dtype=float))
            centre = points["value"].mean()
            mean = centre + factor @ gain @ (points["value"].to_numpy() - centre)
            factor = factor @ root
        sd = np.linalg.norm(factor, axis=1)
        limits = {name: mean + ndtri(share) * sd for name, share in QUANTILES.items()}
        normals = np.random.default_rng(seed).standard_normal((factor.shape[1], _PATHS))
        return pd.DataFrame({"year": self.years} | limits), mean[:, None] + factor @ normals


def _given(rows: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For standard normals z and y = rows z + noise: E(z | y) = gain y, and the root of cov(z | y).

    The root is the symmetric one, so that paths deform smoothly as the smoother changes.
    """
    left, sizes, right = np.linalg.svd(rows / noise[:, None], full_matrices=False)
    gain = right.T * (sizes / (1 + sizes**2)) @ left.T / noise
    return gain, np.eye(rows.shape[1]) - right.T * (1 - (1 + sizes**2) ** -0.5) @ right


def checked_points(points: pd.DataFrame | None, se: float = 0.05) -> pd.DataFrame:
    """With an `se` for each, and an example if there are none."""
    frame = pd.DataFrame(EXAMPLE_POINTS if points is None else points)
    if not {"year", "value"} <= set(frame):
        raise InputError("The points need the columns year and value, and may have se.")
    frame = (
        frame.reindex(columns=["year", "value", "se"])
        .astype(float)
        .dropna(subset=["year", "value"])
    )
    if frame["year"].max() - frame["year"].min() > 200:
        raise InputError("The points must lie within 200 years of each other.")
    return frame.assign(se=frame["se"].where(frame["se"] > 0, se))


def population_points(model: Model, data: Observations, population: str) -> pd.DataFrame:
    """A real population's surveys, on the model's link scale."""
    own = data.subset(data.frame["population"] == find_population(population, data.populations))
    NormalErrors(scale="link").check_data(own, model.link)
    setting = Setting(model.link, rows=own.frame)
    value = model.link.forward(setting.column("value"))
    points = {
        "year": own.frame["year"],
        "value": value,
        "se": sampling_sd(setting, on_link_scale=True),
    }
    return checked_points(pd.DataFrame(points), se=float(value.std() / 20) or 0.05)


def years_around(points: pd.DataFrame) -> np.ndarray:
    first, last = (points["year"].min(), points["year"].max()) if len(points) else (1995, 2020)
    return np.arange(min(round(first) - 5, round(last) - 30), round(last) + 21)
