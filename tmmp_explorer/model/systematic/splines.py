"""Transitions whose rate is a B-spline of the level."""

from functools import cache
from typing import Self, cast

import numpy as np
from pydantic import Field, model_validator
from scipy.interpolate import BSpline

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.links import Logit
from tmmp_explorer.model.parameters import Parameter, Values, parameter
from tmmp_explorer.model.pooling import Pooled, Pooling
from tmmp_explorer.model.priors import HalfNormal, Normal
from tmmp_explorer.model.spec import built_in
from tmmp_explorer.model.stan_text import Stan, matrix_literal, number
from tmmp_explorer.model.systematic.base import StanRate, Transition, adjusted
from tmmp_explorer.model.systematic.logistic import PACE, Approach, require_link


@cache
def _free_splines(degree: int, knots: int) -> BSpline:
    """The basis functions that vanish at u = 1. They do not depend on where the far knot is."""
    grid = np.r_[np.zeros(degree), np.linspace(0, 1, knots), np.full(degree + 1, 1000)]
    return BSpline(grid, np.eye(knots + degree)[:, : knots - 1], degree)


@cache
def _as_ramps(degree: int, knots: int) -> np.ndarray:
    """Maps B-spline coefficients to the weights of ramp(knot − u)^degree, which need no search."""
    u = np.linspace(0, 1, 20 * knots)
    ramps = (2 * np.maximum(np.linspace(0, 1, knots)[1:] - u[:, None], 0)) ** degree
    return np.linalg.lstsq(ramps, _free_splines(degree, knots)(u))[0]


@cache
def _peaks(degree: int, knots: int) -> np.ndarray:
    u = np.linspace(0, 1, 6001)
    return u[_free_splines(degree, knots)(u).argmax(axis=0)]


class SplineTransition(Transition):
    degree: int = Field(default=2, ge=1, le=5)
    knots: int = Field(default=5, ge=2, le=12)
    """Evenly spaced from the start of the transition to its end."""

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(str(j) for j in range(1, self.knots))

    def _spline(self, progress: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        weights, u = _as_ramps(self.degree, self.knots) @ coefficients, np.maximum(progress, 0)
        total = 0
        for k, knot in enumerate(np.linspace(0, 1, self.knots)[1:]):
            total = total + 2**self.degree * weights[:, k] * np.maximum(knot - u, 0) ** self.degree
        return cast(np.ndarray, total)

    def _is_plain(self, stan: Stan) -> bool:
        return stan.plain and type(self) in built_in()  # a subclass may have a body of its own

    def _plain_terms(self) -> tuple[str, str]:
        """The progress u, and how the j-th B-spline enters f."""
        return "eta ./ asymptote", "+= coefficient[j]"

    def stan_rate(self, stan: Stan, setting: Setting) -> StanRate:
        if not self._is_plain(stan):
            return super().stan_rate(stan, setting)
        count, (progress, term) = self.knots - 1, self._plain_terms()
        (argument,) = self.stan_arguments(stan, setting)
        weights = np.round(2**self.degree * _as_ramps(self.degree, self.knots), 9) + 0
        power = f"pow(fmax(k / {count}.0 - fmax(u, 0), 0), {self.degree})"
        stan.function(f"""
            // Column j is the B-spline B[j](u), written as a sum of truncated powers. The knots
            // are even from 0 to 1, and the splines that do not vanish at 1 are left out.
            matrix b_splines(vector u) {{
              matrix[rows(u), {count}] powers;
              for (k in 1:{count}) powers[:, k] = {power};
              return powers * {matrix_literal(weights)};
            }}
        """)
        stan.function(f"""
            // The change in x over one step, from the level eta.
            vector rate(vector eta, vector {argument}, array[] vector coefficient) {{
              vector[rows(eta)] u = {progress};  // progress, from 0 to 1
              matrix[rows(eta), {count}] B = b_splines(u);
              vector[rows(eta)] f = rep_vector(0, rows(eta));
              for (j in 1:{count}) f {term} .* B[:, j];
              return f;
            }}
        """)
        return lambda eta, _: f"rate({eta}, {argument}, coefficient)"

    def _stan_weights(self, stan: Stan, to_weights: np.ndarray) -> dict[str, str]:
        if self._is_plain(stan):
            return {}
        count = self.knots - 1
        stan.data(f"matrix[{count}, {count}] to_weights", to_weights, "B-splines as ramps")
        stan.compute(f"""
            // The spline is a weighted sum of powers of ramps, one for each knot.
            array[{count}] vector[C] weight;
            for (k in 1:{count}) {{
              weight[k] = to_weights[k, 1] * coefficient[1];
              for (j in 2:{count}) weight[k] += to_weights[k, j] * coefficient[j];
            }}
        """)
        return {f"weight{k}": f"weight[{k}]" for k in self._labels}

    def _stan_spline(self, progress: str) -> str:
        powers = {1: "{0}", 2: "square({0})", 3: "{0} .* square({0})"}
        power = powers.get(self.degree, f"pow({{0}}, {self.degree})")
        knots = np.linspace(0, 1, self.knots)[1:]
        terms = [
            f"weight{k} .* {power.format(f'ramp({number(knot)} - u)')}"
            for k, knot in zip(self._labels, knots, strict=True)
        ]
        return (
            f"vector[rows(eta)] u = {progress};  // progress, from 0 to 1\n"
            "return " + "\n     + ".join(terms) + ";"
        )


class FreeSpline(SplineTransition):
    coefficient: Pooling
    rate_range: tuple[float, float]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= self.rate_range[0] < self.rate_range[1]:
            raise InputError(f"rate_range must rise from 0 or more, not {list(self.rate_range)}.")
        return self

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        found = super().parameters(setting)
        return adjusted(found, "coefficient", bounds=self.rate_range, labels=self._labels)


class RisingSpline(FreeSpline, Approach):
    """A rise whose pace is any smooth function of the level, and fades at an asymptote."""

    kind, title = "rising-spline", "Rising B-spline"
    coefficient: Pooling = parameter(
        Pooled(world=Normal(sd=5), spread=(HalfNormal(sd=5),)), "a, the pace near each knot"
    )
    rate_range: tuple[float, float] = (0.01, 0.3)
    """The least and greatest coefficient."""

    def formula(self) -> str:
        return f"f(η) = Σ a[j] B[j](η/λ),  degree {self.degree}, {self.knots} knots"

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        return self._spline(eta / values["asymptote"], values["coefficient"])

    def stan_arguments(self, stan: Stan, setting: Setting) -> dict[str, str]:
        weights = self._stan_weights(stan, _as_ramps(self.degree, self.knots))
        return {"asymptote": "asymptote"} | weights

    def stan_body(self, setting: Setting) -> str:
        level = "ramp(eta) / 2" if setting.link.range[0] < 0 else "eta"
        return self._stan_spline(f"{level} ./ asymptote")


class FallingSpline(FreeSpline):
    """A decline from each population's starting level, which fades at a floor."""

    kind, title = "falling-spline", "Falling B-spline"
    rate_uses_level = True
    knots: int = Field(default=4, ge=2, le=12)
    """Evenly spaced from the floor to the starting level."""
    coefficient: Pooling = parameter(
        Pooled(levels=(), world=Normal(), spread=(HalfNormal(),)), "a, the decline near each knot"
    )
    rate_range: tuple[float, float] = (0.01, 2.5)
    """The least and greatest coefficient."""
    floor: float = 1
    """The level at which the decline ends."""

    def formula(self) -> str:
        return (
            f"f(η) = −Σ a[j] B[j]((η − {self.floor:g})/(η[t*] − {self.floor:g})),  "
            f"degree {self.degree}, {self.knots} knots"
        )

    def check(self, setting: Setting) -> None:
        if self.floor >= setting.link.range[1]:
            raise InputError(
                f"A decline to a floor of {self.floor:g} makes no sense under the "
                f"{setting.link.kind} link, where η stays below {setting.link.range[1]:g}. "
                "Lower the floor, or change the link."
            )

    def derived(self, values: Values, setting: Setting) -> Values:
        return {"start": setting.link.inverse(values["level"])}

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        # The rising spline in a mirror.
        span = np.maximum(values["start"] - self.floor, 0) + 1e-9
        return -self._spline(1 - (eta - self.floor) / span, values["coefficient"][:, ::-1])

    def stan_arguments(self, stan: Stan, setting: Setting) -> dict[str, str]:
        start = setting.link.stan_inverse.format("level")
        height = f"{start} - {number(self.floor)}"
        if not stan.plain:
            stan.include("ramp")
        positive = f"fmax({height}, 0)" if stan.plain else f"ramp({height}) / 2"
        stan.compute(f"vector[C] span = {positive} + 1e-9;")
        weights = self._stan_weights(stan, -_as_ramps(self.degree, self.knots)[:, ::-1])
        return {"span": "span"} | weights

    def _plain_terms(self) -> tuple[str, str]:
        return f"1 - (eta - {number(self.floor)}) ./ span", f"-= coefficient[{self.knots} - j]"

    def stan_body(self, setting: Setting) -> str:
        return self._stan_spline(f"ramp(1 - (eta - {number(self.floor)}) ./ span) / 2")


class ApproximateLogistic(SplineTransition, Approach):
    """Logistic growth, drawn as a spline so that it has no kink."""

    kind, title = "approximate-logistic", "Approximate logistic"
    knots: int = Field(default=7, ge=2, le=12)
    """Evenly spaced from 0 to the asymptote."""
    pace: Pooling = parameter(PACE, "ω, the pace of growth", low=0, high=0.5)

    def formula(self) -> str:
        return "f(η) = Σ a[j] B[j](η/λ),  a[j] = ω (λ − p[j]) / (λ (1 − p[j])), B[j] peaks at p[j]"

    def check(self, setting: Setting) -> None:
        require_link(setting, Logit(), "A logistic transition", "it is defined on that scale")
        super().check(setting)

    def rate(self, eta: np.ndarray, values: Values) -> np.ndarray:
        limit, pace = values["asymptote"][:, None], values["pace"][:, None]
        peak = limit * _peaks(self.degree, self.knots)[:, None]
        coefficients = pace * (limit - peak) / (limit * (1 - peak))
        return self._spline(eta / values["asymptote"], coefficients)

    def stan_arguments(self, stan: Stan, setting: Setting) -> dict[str, str]:
        count = self.knots - 1
        stan.data(
            f"vector[{count}] peak",
            _peaks(self.degree, self.knots),
            "where each B-spline is highest",
        )
        stan.compute(f"""
            array[{count}] vector[C] coefficient;
            for (j in 1:{count}) coefficient[j] = (1 - peak[j]) * pace ./ (1 - peak[j] * asymptote);
        """)
        weights = self._stan_weights(stan, _as_ramps(self.degree, self.knots))
        return {"asymptote": "asymptote"} | weights

    def stan_body(self, setting: Setting) -> str:
        return self._stan_spline("eta ./ asymptote")
