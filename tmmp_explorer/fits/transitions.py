"""The rate of change against the level, for populations and the groups that they are pooled in."""

import numpy as np
import pandas as pd

from tmmp_explorer.design.layout import Design
from tmmp_explorer.fits.summaries import QUANTILES, quantiles
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.pooling import POPULATION

_POINTS = 41


def table(
    design: Design,
    draws: Values,
    values: Values,
    populations: list[str],
    scale: str,
    between: tuple[float, float] | None = None,
) -> pd.DataFrame:
    grid = _levels(design) if between is None else np.linspace(*between, _POINTS)
    # A lone population says nothing of its groups.
    above = design.groups.columns.drop(POPULATION) if len(design.populations) > 1 else []
    own = design.groups.loc[populations]
    groups = [(level, name) for level in [*above, POPULATION] for name in own[level].unique()]
    limits = [quantiles(curves(design, draws, values, *group, scale, grid)[1]) for group in groups]
    return pd.DataFrame(
        {
            "level": np.repeat([level for level, _ in groups], _POINTS),
            "name": np.repeat([name for _, name in groups], _POINTS),
            "eta": np.tile(grid, len(groups)),
        }
        | {column: np.concatenate([one[column] for one in limits]) for column in QUANTILES}
    )


def curves(
    design: Design,
    draws: Values,
    values: Values,
    level: str,
    name: str,
    scale: str,
    grid: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Levels of η, and the change in a step from each: (draw, level)."""
    link, grid = design.setting.link, _levels(design) if grid is None else grid
    own = _values_of_group(design, draws, values, level, name)
    rate = design.model.systematic.rate(grid + np.zeros_like(own["level"]), own)
    if scale == "natural":
        return grid, link.inverse(link.inside(grid, 1e-12) + rate) - grid
    return grid, rate


def _levels(design: Design) -> np.ndarray:
    low, high = design.setting.link.range
    if high < np.inf:
        return np.linspace(low, high, _POINTS)
    seen = design.setting.column("value")
    margin = design.setting.spread / 2 if low == -np.inf else seen.max() / 10
    start = 0 if seen.min() >= 0 else seen.min() - margin
    return np.linspace(start, seen.max() + margin, _POINTS).round(10)


def _values_of_group(
    design: Design, draws: Values, values: Values, level: str, name: str
) -> Values:
    """A group's own value where a parameter is pooled by it, and otherwise its members' mean."""
    members = np.flatnonzero(design.groups[level].to_numpy() == name)
    own = {
        key: draws_[..., members].mean(axis=-1, keepdims=True)
        for key, draws_ in values.items()
        if key not in design.shared and draws_.shape[-1] == len(design.populations)
    }
    for key, chain in design.hierarchies.items():
        if level != POPULATION and level in chain.levels:
            place = design.trees[chain.levels].above(members[0], level)
            means = draws[chain.mean_name(level)].reshape(*own[key].shape[:-1], -1)
            own[key] = chain.parameter.bounded(means[..., [place]])
    return values | own
