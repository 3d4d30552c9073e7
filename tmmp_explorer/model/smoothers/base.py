"""What a smoother must provide."""

from abc import abstractmethod
from dataclasses import dataclass
from math import inf, log
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.parameters import Parameter, PopulationParameter, SharedParameter, Values
from tmmp_explorer.model.pooling import Pooling
from tmmp_explorer.model.priors import HalfNormal, Prior
from tmmp_explorer.model.stan_text import Stan

T = TypeVar("T", str, np.ndarray)


class Smoother(Component):
    """ε = τ × a Gaussian path, whose shape may depend on shared parameters."""

    family = "smoother"
    projection: ClassVar[str]  # one sentence: where a projection goes, and why
    sd: Prior | Pooling | None = None
    """τ: a prior if shared, or pooling of its log. If left out, it follows from change_sd."""
    change_sd: Prior | None = None
    """The sd of the ten-year change that the smoother causes. Automatic if left out."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.sd is not None and self.change_sd is not None:
            raise InputError("Give the smoother sd or change_sd, not both: each sets the other.")
        return self

    @abstractmethod
    def basis(self, before: int, after: int, values: Values, step: int = 1) -> np.ndarray:
        """The matrices (draw, time, normal) that turn standard normals into ε/τ.

        Times run from `before` steps before the reference time to `after` steps after it.
        """

    def stan_basis(self, stan: Stan, rows: str) -> str | None:
        """The first rows of `basis` as a Stan expression; None if it is constant, and so data."""
        return None

    def shape_parameters(self, setting: Setting) -> dict[str, SharedParameter]:
        found = Component.parameters(self, setting)
        return {name: p for name, p in found.items() if isinstance(p, SharedParameter)}

    def typical_shape(self, setting: Setting) -> Values:
        """The prior medians of the shape parameters."""
        shape = self.shape_parameters(setting)
        return {name: p.quantile(np.full((1, 1), 0.5)) for name, p in shape.items()}

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        scale: Parameter
        if self.sd is None:
            meaning = "The sd of the ten-year change that the smoother causes"
            prior = self.change_sd or HalfNormal(sd=setting.spread)
            scale = SharedParameter("change_sd", meaning, prior, (0, inf))
        elif isinstance(self.sd, Prior):
            scale = SharedParameter("tau", "The sd of the smoother", self.sd, (0, inf))
        else:
            unit = self.unit_change(self.typical_shape(setting), setting).item()
            centre = round(log(setting.spread / unit) - 1, 1)
            meaning = "The sd of the smoother"
            scale = PopulationParameter("tau", meaning, self.sd, (0, inf), centre=centre, width=1)
        return {**self.shape_parameters(setting), scale.name: scale}

    def unit_change(self, values: Values, setting: Setting) -> np.ndarray:
        """The sd (draw, 1) of the ten-year change in x when τ is 1."""
        weights = change_weights(setting)
        change = weights @ self.basis(0, len(weights) - 1, values, setting.step)
        return np.linalg.norm(change, axis=-1, keepdims=True)

    def tau(self, values: Values, setting: Setting) -> np.ndarray:
        if "tau" in values:
            return values["tau"]
        return values["change_sd"] / self.unit_change(values, setting)

    def marks(self, setting: Setting, population: np.ndarray, year: np.ndarray) -> Values:
        """Known numbers for a step from `year`, which `size` and `stan_size` may use."""
        return {}

    def size(self, values: Values, eta: np.ndarray, marks: Values) -> tuple[ArrayLike, np.ndarray]:
        """The mean and sd of ε in a step from the level η."""
        return 0.0, values["tau"]

    def stan_size(self, stan: Stan, eta: str, cells: str) -> tuple[str | None, str | None]:
        """`size` as Stan vectors: no mean if it is 0, and no sd if it is the number `tau`."""
        own = self.sd is not None and not isinstance(self.sd, Prior)
        return None, f"tau[population[{cells}]]" if own else None


def change_weights(setting: Setting) -> np.ndarray:
    """The ten-year change in x as a weighted sum of successive ε."""
    steps = max(1, round(10 / setting.step))
    return np.r_[0, np.ones(steps)] if setting.on_rate else np.r_[-1, np.zeros(steps - 1), 1]


@dataclass(frozen=True)
class System(Generic[T]):
    """A state-space form, in Stan expressions or NumPy matrices. ε/τ is the state's first element.

    With z standard normal, the state is `start` z at the reference time (0 if None), and then
    `carry` state + `shock` z in each step. Steps into the past use the same unless told otherwise.
    """

    start: T | None
    carry: T
    shock: T
    carry_back: T | None = None
    shock_back: T | None = None


def backwards(system: System[T]) -> tuple[T, T]:
    """The carry and the shock of a step into the past."""
    return (
        system.carry if system.carry_back is None else system.carry_back,
        system.shock if system.shock_back is None else system.shock_back,
    )


def matrices(rows: list[list[ArrayLike]]) -> np.ndarray:
    """(draw, row, column) from entries that are numbers or draws."""
    entries = np.broadcast_arrays(*(np.ravel(entry) for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(-1, len(rows), len(rows[0])) * 1.0


ONE = matrices([[1]])


class StateSpaceSmoother(Smoother):
    """A smoother whose cost is linear in the number of years, and whose sampling is steered."""

    stan_functions: ClassVar[str] = ""

    @abstractmethod
    def system(self, values: Values) -> System[np.ndarray]: ...

    @abstractmethod
    def stan_system(self) -> System[str]:
        """Each expression may use the parameters, and the matrices before it by their names."""

    def basis(self, before: int, after: int, values: Values, step: int = 1) -> np.ndarray:
        system = self.system(values)
        size, shocks = system.shock.shape[1:]
        start = np.zeros((1, size, 0)) if system.start is None else system.start
        draws = max(len(start), len(system.carry), len(system.shock))
        used = start.shape[2]
        centre = np.zeros((draws, size, used + shocks * (before + after)))
        centre[..., :used] = start
        rows = {0: centre[:, 0]}
        arms = (1, after, system.carry, system.shock), (-1, before, *backwards(system))
        for way, steps, carry, shock in arms:
            state = centre
            for distance in range(1, steps + 1):
                state = carry @ state
                state[..., used : used + shocks] = shock
                rows[way * distance], used = state[:, 0], used + shocks
        return np.stack([rows[time] for time in sorted(rows)], axis=1)

    def unit_change(self, values: Values, setting: Setting) -> np.ndarray:
        system, weights = self.system(values), change_weights(setting)
        first = np.eye(system.carry.shape[1])[:1]
        # What the state at each time, from the last to the first, adds to the change.
        effect, variance = weights[-1] * first, 0
        for weight in weights[-2::-1]:
            variance = variance + np.square(effect @ system.shock).sum(axis=-1)
            effect = effect @ system.carry + weight * first
        if system.start is not None:
            variance = variance + np.square(effect @ system.start).sum(axis=-1)
        return np.sqrt(variance)

    def stan_matrices(self, stan: Stan, setting: Setting) -> list[str]:
        """The statements that define the matrices of the system."""
        if self.stan_functions:
            stan.function(self.stan_functions)
        shapes = vars(self.system(self.typical_shape(setting)))
        return [
            f"matrix[{shapes[name].shape[1]}, {shapes[name].shape[2]}] {name} = {text};"
            for name, text in vars(self.stan_system()).items()
            if text is not None
        ]

    def stan_basis(self, stan: Stan, rows: str) -> str | None:
        """To follow `stan_matrices`."""
        stan.include("state_space_basis")
        start = "start" if self.stan_system().start else "0 * shock"
        return f"state_space_basis({rows}, {start}, carry, shock)"


def state_names(size: int) -> list[str]:
    return ["e", *(f"e{i}" for i in range(2, size + 1))]
