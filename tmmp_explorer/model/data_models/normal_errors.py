"""Normal errors, with a known sampling part and an unknown part for each source."""

from math import inf
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr, ndtri

from tmmp_explorer.data import Observations
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.data_models.base import (
    Likelihood,
    NoisyDataModel,
    Score,
    positions,
    refuse,
    sampling_sd,
)
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.parameters import Parameter, SharedParameter, Values
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.priors import HalfNormal, Prior
from tmmp_explorer.model.stan_text import Stan


def normal_log_density(z: np.ndarray, sd: np.ndarray) -> np.ndarray:
    return -(np.square(z) + np.log(2 * np.pi)) / 2 - np.log(sd)


def normal_score(z: np.ndarray, sd: np.ndarray) -> Score:
    return Score(normal_log_density(z, sd), ndtr(z), z)


class NormalErrors(NoisyDataModel):
    """Sampling error, plus an error whose sd is estimated for each source."""

    kind, title = "normal", "Normal"
    stan_precision = "guide_weight ./ square(error_sd)"
    scale: Literal["natural", "link"] = "natural"
    truncated: bool = True
    """Whether errors on the natural scale are cut to the indicator's range."""
    source_sd: Prior | None = None
    """If left out: N⁺(0.1) for a proportion on the natural scale, or else scaled to the data."""
    rounded_to: float | None = Field(default=None, gt=0)
    """The values' last digit, such as 0.01. Its square over 12 is added to se²."""

    @property
    def on_link_scale(self) -> bool:
        return self.scale == "link"

    def equation(self) -> str:
        if self.on_link_scale:
            return "link(y) ~ N(x, √(se² + σ[source]²))"
        return "y ~ N(η, √(se² + σ[source]²))" + (", within the range of η" * self.truncated)

    def check_data(self, data: Observations, link: Link) -> None:
        super().check_data(data, link)
        if self.source_sd == Fixed(value=0) and not self.rounded_to:
            reason = "must be above 0, because source_sd is fixed at 0."
            refuse(data, ~(data.frame["se"] > 0), "se", reason)

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        if self.on_link_scale or setting.link.range[0] == -inf:
            usual = setting.spread / 2
        else:
            usual = 0.1 if setting.link.range[1] == 1 else np.exp(setting.centre) / 2
        prior = self.source_sd or HalfNormal(sd=float(f"{usual:.2g}"))
        meaning = "σ, the non-sampling error of each source"
        sd = SharedParameter("source_sd", meaning, prior, (0, inf), self._sources(setting))
        return {"source_sd": sd}

    def _sources(self, setting: Setting) -> tuple[str, ...]:
        return tuple(sorted(setting.rows["source"].unique()))

    def _limits(self, link: Link) -> tuple[float, float]:
        return link.range if self.truncated and not self.on_link_scale else (-inf, inf)

    def _observed(self, setting: Setting) -> np.ndarray:
        value = setting.column("value")
        return setting.link.forward(value) if self.on_link_scale else value

    def _sampling_sd(self, setting: Setting) -> np.ndarray:
        rounding = (self.rounded_to or 0) / np.sqrt(12)
        stretch = setting.link.slope(self._observed(setting)) if self.on_link_scale else 1
        return np.hypot(sampling_sd(setting, on_link_scale=self.on_link_scale), rounding / stretch)

    def write_stan(self, stan: Stan, setting: Setting) -> None:
        scale = f"on the {self.scale} scale"
        se = self._sampling_sd(setting)
        stan.data("vector[N] y", self._observed(setting), f"observed, {scale}")
        stan.data("vector[N] se", se, f"sampling error, {scale}")
        source = positions(self._sources(setting), setting.rows["source"])
        stan.data("array[N] int source", source + 1)
        stan.compute("vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);")
        mean = "fitted" if self.on_link_scale else setting.link.stan_inverse.format("fitted")
        stan.model(f"vector[N] expected = {mean};\ny ~ normal(expected, error_sd);")
        mass: dict[tuple[float, float], str] = {
            (0, 1): "Phi((1 - expected) ./ error_sd) - Phi(-expected ./ error_sd)",
            (0, inf): "Phi(expected ./ error_sd)",
        }
        if (limits := self._limits(setting.link)) in mass:
            stan.model(f"// Truncation to the range.\ntarget += -sum(log({mass[limits]}));")

    def linearised(self, fitted: np.ndarray, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        y, link = self._observed(setting), setting.link
        if self.on_link_scale:
            return np.ones_like(fitted), y + np.zeros_like(fitted)
        slope = link.slope(fitted)
        return slope**2, slope * (slope * fitted + y - link.inverse(fitted))

    def error_parts(self, values: Values, fitted: np.ndarray, setting: Setting) -> Values:
        source = positions(self._sources(setting), setting.rows["source"])
        return {
            "sampling": self._sampling_sd(setting)[None] ** 2,
            "source": values["source_sd"][:, source] ** 2,
        }

    def _normal(self, values: Values, fitted: np.ndarray, setting: Setting) -> list[Any]:
        """The mean and sd before truncation, and the shares below the two limits."""
        mean = fitted if self.on_link_scale else setting.link.inverse(fitted)
        sd = np.sqrt(sum(self.error_parts(values, fitted, setting).values()))
        shares = [
            ndtr((limit - mean) / sd) if np.isfinite(limit) else float(limit > 0)
            for limit in self._limits(setting.link)
        ]
        return [mean, sd, *shares]

    def likelihood(self, values: Values, fitted: np.ndarray, setting: Setting) -> Likelihood:
        mean, sd, low, high = self._normal(values, fitted, setting)
        z = (self._observed(setting) - mean) / sd
        variance = sum(self.error_parts(values, fitted, setting).values())
        return Likelihood(normal_log_density(z, sd * (high - low)), variance)

    def simulate(
        self, values: Values, fitted: np.ndarray, setting: Setting, rng: np.random.Generator
    ) -> np.ndarray:
        mean, sd, low, high = self._normal(values, fitted, setting)
        y = mean + sd * ndtri(low + (high - low) * rng.random(fitted.shape))
        return setting.link.inverse(y) if self.on_link_scale else y

    def score(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        mean, sd, low, high = self._normal(values, fitted, setting)
        y = self._observed(setting)
        z, stretch = (y - mean) / sd, setting.link.slope(y) if self.on_link_scale else 1
        log_density = normal_log_density(z, sd * (high - low) * stretch)
        return Score(log_density, (ndtr(z) - low) / (high - low), z)
