"""Smoothers that return to 0."""

from math import log
from typing import Literal

import numpy as np

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.parameters import Values, parameter
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.priors import LogNormal, Prior, Uniform
from tmmp_explorer.model.smoothers.base import ONE, Smoother, StateSpaceSmoother, System, matrices
from tmmp_explorer.model.stan_text import Stan, matrix_literal

# 95% between 2 and 30 time steps.
_LENGTH_SCALE = LogNormal(mean=round(log(2 * 30) / 2, 3), sd=round(log(30 / 2) / 2 / 1.96, 3))
_JITTER = 1e-6  # without it, rounding makes a very smooth kernel singular


class WhiteNoise(StateSpaceSmoother):
    """Independent shocks."""

    kind, title = "white-noise", "White noise"
    projection = "It drops to 0 at once, because one shock says nothing about the next."

    def equation(self) -> str:
        return "ε[t] ~ N(0, τ)"

    def system(self, values: Values) -> System[np.ndarray]:
        return System(ONE, 0 * ONE, ONE)

    def stan_system(self) -> System[str]:
        return System("[[1]]", "[[0]]", "[[1]]")


class AR1(StateSpaceSmoother):
    """Stationary first-order autoregression. τ is the sd of its shocks."""

    kind, title = "ar1", "AR(1)"
    projection = "It decays to 0, because each step keeps only the share ρ of the last."
    rho: Prior = parameter(
        Uniform(), "ρ, the share of the smoother that a step keeps", low=-1, high=1
    )

    def equation(self) -> str:
        return "ε[t] = ρ ε[t−1] + w[t],  w[t] ~ N(0, τ)"

    def check(self, setting: Setting) -> None:
        _refuse_fixed(self.rho, -1, "rho")

    def system(self, values: Values) -> System[np.ndarray]:
        rho = values["rho"]
        return System(matrices([[(1 - rho**2) ** -0.5]]), matrices([[rho]]), ONE)

    def stan_system(self) -> System[str]:
        return System("[[inv_sqrt(1 - square(rho))]]", "[[rho]]", "[[1]]")


class ARMA11(StateSpaceSmoother):
    """Autoregression in which each shock echoes once."""

    kind, title = "arma11", "ARMA(1,1)"
    projection = "It echoes the last shock for one step, then decays to 0 by the share ρ a step."
    rho: Prior = parameter(
        Uniform(), "ρ, the share of the smoother that a step keeps", low=-1, high=1
    )
    theta: Prior = parameter(Uniform(low=-1), "θ, the echo of the last shock", low=-1, high=1)

    def equation(self) -> str:
        return "ε[t] = ρ ε[t−1] + w[t] + θ w[t−1],  w[t] ~ N(0, τ)"

    def check(self, setting: Setting) -> None:
        _refuse_fixed(self.rho, -1, "rho")

    # ε[t] = u[t] + θ u[t−1] for an AR(1) u, which runs backwards just as it does forwards.
    # The state is (ε[t], u[t−1]).
    def system(self, values: Values) -> System[np.ndarray]:
        rho, theta = values["rho"], values["theta"]
        sd, both = (1 - rho**2) ** -0.5, rho + theta
        return System(
            start=matrices([[both * sd, 1], [sd, 0]]),
            carry=matrices([[both, -theta * both], [1, -theta]]),
            shock=matrices([[1], [0]]),
            carry_back=matrices([[0, 1 + theta * rho], [0, rho]]),
            shock_back=matrices([[theta], [1]]),
        )

    def stan_system(self) -> System[str]:
        return System(
            start="[[(rho + theta) / sqrt(1 - rho^2), 1], [inv_sqrt(1 - rho^2), 0]]",
            carry="[[rho + theta, -theta * (rho + theta)], [1, -theta]]",
            shock="[[1], [0]]",
            carry_back="[[0, 1 + theta * rho], [0, rho]]",
            shock_back="[[theta], [1]]",
        )


class Matern(StateSpaceSmoother):
    """A stationary Gaussian process, the smoother the larger ν. τ is its sd."""

    kind, title = "matern", "Matérn"
    projection = (
        "It keeps its slope for a while if ν is above ½, then returns to 0, because it forgets "
        "over the length scale."
    )
    nu: Literal[0.5, 1.5, 2.5] = 1.5  # type: ignore[valid-type]
    """The path has ν − ½ derivatives."""
    length_scale: Prior = parameter(_LENGTH_SCALE, "ℓ, how many time steps it remembers", low=0)

    stan_functions = """
        // One step of a Matérn process: exp(pace * (drift - I)), where drift is nilpotent.
        matrix matern_carry(real pace, matrix drift) {
          return exp(-pace) * add_diag(pace * drift + square(pace) / 2 * drift * drift, 1);
        }
    """

    def equation(self) -> str:
        factor = {0.5: "", 1.5: "(1 + z) ", 2.5: "(1 + z + z²/3) "}[self.nu]
        return f"cov(ε[t], ε[t+h]) = τ² {factor}exp(−z),  z = √{2 * self.nu:g} h/ℓ"

    def check(self, setting: Setting) -> None:
        _refuse_fixed(self.length_scale, 0, "length_scale")

    def _constants(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the state (ε and its scaled derivatives): start, drift, and signs in a mirror."""
        covariance, drift = {
            0.5: ([[1]], [[0]]),
            1.5: ([[1, 0], [0, 1]], [[1, 1], [-1, -1]]),
            2.5: (
                [[1, 0, -1 / 3], [0, 1 / 3, 0], [-1 / 3, 0, 1]],
                [[1, 1, 0], [0, 1, 1], [-1, -3, -2]],
            ),
        }[self.nu]
        mirror = np.diag((-1.0) ** np.arange(len(drift)))
        return np.linalg.cholesky(np.array(covariance)), np.array(drift), mirror

    def system(self, values: Values) -> System[np.ndarray]:
        start, drift, mirror = self._constants()
        pace, identity = np.sqrt(2 * self.nu) / values["length_scale"][..., None], abs(mirror)
        carry = np.exp(-pace) * (identity + pace * drift + pace**2 / 2 * drift @ drift)
        fresh = start @ start.T - (carry @ start) @ (carry @ start).mT
        shock = np.linalg.cholesky(fresh + 1e-13 * identity)
        return System(start[None], carry, shock, mirror @ carry @ mirror, mirror @ shock)

    def stan_system(self) -> System[str]:
        start, drift, mirror = map(matrix_literal, self._constants())
        return System(
            start=start,
            carry=f"matern_carry(sqrt({2 * self.nu:.1f}) / length_scale, {drift})",
            shock="cholesky_decompose(\n"
            "    add_diag(tcrossprod(start) - tcrossprod(carry * start), 1e-13))",
            carry_back=f"{mirror} * carry * {mirror}",
            shock_back=f"{mirror} * shock",
        )


class SquaredExponential(Smoother):
    """A stationary Gaussian process with paths as smooth as can be. τ is its sd.

    It has no state-space form, so its cost grows with the cube of the number of years.
    """

    kind, title = "squared-exponential", "Squared exponential"
    projection = (
        "It overshoots, then returns to 0, because it carries on every curve of the past until "
        "the length scale is spent."
    )
    length_scale: Prior = parameter(_LENGTH_SCALE, "ℓ, how many time steps it remembers", low=0)

    def equation(self) -> str:
        return "cov(ε[t], ε[t+h]) = τ² exp(−h²/(2ℓ²))"

    def check(self, setting: Setting) -> None:
        _refuse_fixed(self.length_scale, 0, "length_scale")

    def basis(self, before: int, after: int, values: Values, step: int = 1) -> np.ndarray:
        times = np.arange(before + after + 1)
        lags = (times[:, None] - times) / values["length_scale"][..., None]
        return np.linalg.cholesky(np.exp(-(lags**2) / 2) + _JITTER * np.eye(len(times)))

    def stan_basis(self, stan: Stan, rows: str) -> str:
        stan.function(f"""
            // The Cholesky factor of the squared-exponential kernel at successive times.
            matrix smooth_basis(int times, real length_scale) {{
              matrix[times, times] time = rep_matrix(linspaced_vector(times, 1, times), times);
              matrix[times, times] kernel = exp(-square((time - time') / length_scale) / 2);
              return cholesky_decompose(add_diag(kernel, {_JITTER}));
            }}
        """)
        return f"smooth_basis({rows}, length_scale)"


def _refuse_fixed(prior: Prior, value: float, name: str) -> None:
    if prior == Fixed(value=value):
        raise InputError(f"{name} must be above {value:g}.")
