"""Smoothers that wander, and never return to 0."""

from math import ceil
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.interpolate import BSpline

from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.smoothers.base import ONE, Smoother, StateSpaceSmoother, System, matrices


class RW1(StateSpaceSmoother):
    """A random walk, pinned to 0 at the reference time."""

    kind = "rw1"
    projection = "It holds the last level, because the next step is as likely up as down."

    def equation(self) -> str:
        return "ε[t] = ε[t−1] + w[t],  w[t] ~ N(0, τ),  ε[t*] = 0"

    def system(self, values: Values) -> System[np.ndarray]:
        return System(None, ONE, ONE)

    def stan_system(self) -> System[str]:
        return System(None, "[[1]]", "[[1]]")


class RW2(StateSpaceSmoother):
    """A random walk of the slope, with level and slope pinned to 0 at the reference time."""

    kind = "rw2"
    projection = "It holds the last slope, because only the slope takes random steps."

    def equation(self) -> str:
        return "ε[t] = 2 ε[t−1] − ε[t−2] + w[t],  w[t] ~ N(0, τ),  ε[t*] = ε[t*−1] = 0"

    # The state is (ε[t], ε[t] − ε[t−1]).
    def system(self, values: Values) -> System[np.ndarray]:
        return System(
            start=None,
            carry=matrices([[1, 1], [0, 1]]),
            shock=matrices([[1], [1]]),
            carry_back=matrices([[1, -1], [0, 1]]),
            shock_back=matrices([[0], [1]]),
        )

    def stan_system(self) -> System[str]:
        return System(None, "[[1, 1], [0, 1]]", "[[1], [1]]", "[[1, -1], [0, 1]]", "[[0], [1]]")


class PSpline(Smoother):
    """Cubic B-splines whose coefficients follow a random walk."""

    kind, title = "p-spline", "P-spline"
    projection = (
        "It glides into the last level (order 1) or slope (order 2), because its coefficients "
        "follow a random walk."
    )
    order: Literal[1, 2] = 2
    """Which differences of the coefficients are independent."""
    spacing: float = Field(default=2.5, ge=1, le=50)
    """Years between knots."""

    def equation(self) -> str:
        difference = "Δ" if self.order == 1 else "Δ²"
        return (
            f"ε[t] = Σ δ[k] B[k](t),  {difference}δ[k] ~ N(0, τ),  "
            f"knots {self.spacing:g} years apart"
        )

    def basis(self, before: int, after: int, values: Values, step: int = 1) -> np.ndarray:
        times = np.arange(-before, after + 1) * step / self.spacing
        earlier, later = ceil(-times[0]) + 2, ceil(times[-1]) + 2
        splines = BSpline.design_matrix(times, np.arange(-earlier - 2.0, later + 3), 3).toarray()
        return splines @ (RW1() if self.order == 1 else RW2()).basis(earlier, later, {})
