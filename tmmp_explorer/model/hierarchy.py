"""Any kind of pooling as one chain of normals, each around the level above."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import cycle
from math import inf

from tmmp_explorer.model.parameters import PopulationParameter, SharedParameter
from tmmp_explorer.model.pooling import POPULATION, WORLD, Pooled, Separate, Shared
from tmmp_explorer.model.priors import HalfNormal, Normal


@dataclass(frozen=True)
class Hierarchy:
    """The first level is normal around `mean`. A fixed parameter has no levels."""

    parameter: PopulationParameter
    levels: tuple[str, ...] = ()
    mean: float | SharedParameter = 0
    sds: tuple[float | SharedParameter, ...] = ()  # one for each level

    @classmethod
    def of(cls, parameter: PopulationParameter, skip: Collection[str] = ()) -> "Hierarchy":
        pooling = parameter.pooling
        usual = Normal(mean=parameter.centre, sd=float(f"{parameter.width:.2g}"))
        if isinstance(pooling, Separate | Shared):
            prior, level = (
                pooling.prior or usual,
                WORLD if isinstance(pooling, Shared) else POPULATION,
            )
            return cls(parameter, (level,), prior.mean, (prior.sd,))
        if not isinstance(pooling, Pooled):
            return cls(parameter)
        levels, world = (*pooling.levels, POPULATION), pooling.world or usual
        priors = cycle(pooling.spread or (HalfNormal(sd=usual.sd),))
        kept = [pair for pair in zip(levels, priors, strict=False) if pair[0] not in skip]
        sds = {
            level: SharedParameter(
                f"{parameter.name}_sd_{_identifier(level, depth)}",
                f"How much {parameter.name} differs by {_identifier(level, depth)}",
                prior,
                (0, inf),
                parameter.labels,
            )
            for depth, (level, prior) in enumerate(kept)
        }
        return cls(parameter, (WORLD, *sds), world.mean, (world.sd, *sds.values()))

    def mean_name(self, level: str) -> str:
        """What the posterior calls the values of a level above the populations."""
        return f"{self.parameter.name}_mean_{_identifier(level, self.levels.index(level) - 1)}"

    @property
    def shared(self) -> list[SharedParameter]:
        return [item for item in (self.mean, *self.sds) if isinstance(item, SharedParameter)]


def _identifier(level: str, depth: int) -> str:
    """A user's column name enters Stan only if it is a plain word."""
    return level if re.fullmatch(r"[a-z]{1,20}", level) else f"group{depth + 1}"
