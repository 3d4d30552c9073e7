"""The scale on which the process moves: x = link(η)."""

from abc import abstractmethod
from math import inf
from typing import ClassVar

import numpy as np
from scipy import special

from tmmp_explorer.model.spec import Spec


class Link(Spec):
    family = "link"
    range: ClassVar[tuple[float, float]]  # of η
    stan_inverse: ClassVar[str]

    @abstractmethod
    def forward(self, eta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def inverse(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def slope(self, x: np.ndarray) -> np.ndarray:
        """dη/dx."""

    def inside(self, eta: np.ndarray, margin: float) -> np.ndarray:
        """x, with values at the ends of the range moved in by `margin`."""
        low, high = self.range
        return self.forward(np.clip(np.asarray(eta, dtype=float), low + margin, high - margin))

    def equation(self) -> str:
        return f"x = {self.kind}(η)"


class Identity(Link):
    """For an indicator that can take any value."""

    kind, range, stan_inverse = "identity", (-inf, inf), "{}"

    def forward(self, eta: np.ndarray) -> np.ndarray:
        return eta

    def inverse(self, x: np.ndarray) -> np.ndarray:
        return x

    def slope(self, x: np.ndarray) -> np.ndarray:
        return np.ones_like(x)

    def equation(self) -> str:
        return "x = η"


class Log(Link):
    """For a positive indicator, such as a rate, that changes in proportion."""

    kind, range, stan_inverse = "log", (0, inf), "exp({})"

    def forward(self, eta: np.ndarray) -> np.ndarray:
        return np.log(eta)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        # A wide prior can run away; this keeps its draws finite in single precision.
        return np.exp(np.minimum(x, 80))

    def slope(self, x: np.ndarray) -> np.ndarray:
        return self.inverse(x)


class Logit(Link):
    """For a proportion."""

    kind, range, stan_inverse = "logit", (0, 1), "inv_logit({})"

    def forward(self, eta: np.ndarray) -> np.ndarray:
        return special.logit(eta)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        return special.expit(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return special.expit(x) * special.expit(-x)


class Probit(Link):
    """For a proportion, with thinner tails than the logit."""

    kind, range, stan_inverse = "probit", (0, 1), "Phi({})"

    def forward(self, eta: np.ndarray) -> np.ndarray:
        return special.ndtri(eta)

    def inverse(self, x: np.ndarray) -> np.ndarray:
        return special.ndtr(x)

    def slope(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi)
