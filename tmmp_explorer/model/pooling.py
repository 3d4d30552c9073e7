"""How a parameter that each population has relates to those of the others."""

from typing import Self

import numpy as np
from pydantic import model_validator

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.priors import Normal, Prior
from tmmp_explorer.model.spec import Spec

WORLD, POPULATION = "world", "population"
# Data without these columns still fit: the level is left out, with a note.
USUAL_LEVELS = ("region", "subregion")


class Pooling(Spec):
    """Its priors are on the unbounded scale: the log of a positive parameter, say."""

    family = "pooling"


class Fixed(Prior, Pooling):
    """Known, on the parameter's own scale."""

    kind, symbol = "fixed", "Fixed"
    value: float = 0

    @property
    def support(self) -> tuple[float, float]:
        return (self.value, self.value)

    def cdf(self, value: np.ndarray) -> np.ndarray:
        return np.asarray(value >= self.value, dtype=float)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return np.full(np.shape(share), float(self.value))


class Separate(Pooling):
    """Each population has its own value, and learns nothing from the others."""

    kind = "separate"
    prior: Normal | None = None
    """Automatic if left out."""


class Shared(Pooling):
    """One value for all populations."""

    kind = "shared"
    prior: Normal | None = None
    """Automatic if left out."""


class Pooled(Pooling):
    """World, groups, populations: each level is normal around the one above it."""

    kind = "pooled"
    levels: tuple[str, ...] = USUAL_LEVELS
    """Nested columns of the data, widest first."""
    world: Normal | None = None
    """The prior of the world's value. Automatic if left out."""
    spread: tuple[Prior, ...] = ()
    """The prior of the sds: one for all levels, or one for each and one for the populations."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({WORLD, POPULATION, *self.levels}) != len(self.levels) + 2:
            raise InputError(
                f"The levels {list(self.levels)} must differ from each other, "
                "and from 'world' and 'population', which are always there."
            )
        if len(self.spread) not in (0, 1, len(self.levels) + 1):
            raise InputError(
                f"spread needs one prior, or {len(self.levels) + 1} (one for each of "
                f"{', '.join([*self.levels, POPULATION])}), not {len(self.spread)}."
            )
        if any(prior.support[1] < 0 for prior in self.spread):
            raise InputError("The spread of a pooled parameter cannot be negative.")
        return self
