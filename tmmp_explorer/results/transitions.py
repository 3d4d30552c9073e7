"""The rate of change against the level, for populations and the groups that they are pooled in."""

import numpy as np
import pandas as pd

from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.program.design import Design
from tmmp_explorer.program.groups import labels_within
from tmmp_explorer.results.summaries import quantiles

_POINTS = 41


def table(
    design: Design, draws: Values, values: Values, populations: list[str], scale: str
) -> pd.DataFrame:
    link, grid, tables = design.setting.link, _levels(design), []
    # A lone population says nothing of its groups.
    above = design.groups.columns.drop(POPULATION) if len(design.populations) > 1 else []
    for level in [*above, POPULATION]:
        for name in design.groups.loc[populations, level].unique():
            own = _values_of_group(design, draws, values, level, name)
            rate = design.model.systematic.rate(grid + np.zeros_like(own["level"]), own)
            if scale == "natural":
                rate = link.inverse(link.inside(grid, 1e-12) + rate) - grid
            labels = {"level": level, "name": name, "eta": grid}
            tables.append(pd.DataFrame(labels | quantiles(rate)))
    return pd.concat(tables, ignore_index=True)


def _levels(design: Design) -> np.ndarray:
    low, high = design.setting.link.range
    if high < np.inf:
        return np.linspace(low, high, _POINTS)
    seen = design.setting.column("value")
    margin = design.setting.spread / 2 if low == -np.inf else seen.max() / 10
    start = 0 if seen.min() >= 0 else seen.min() - margin
    return np.linspace(start, seen.max() + margin, _POINTS).round(10)


def _values_of_group(design: Design, draws: Values, values: Values, level: str, name: str) -> Values:
    """A group's own value where a parameter is pooled by it, and otherwise its members' mean."""
    members = np.flatnonzero(design.groups[level] == name)
    own = {
        key: draws_[..., members].mean(axis=-1, keepdims=True)
        for key, draws_ in values.items()
        if key not in design.shared and draws_.shape[-1] == len(design.populations)
    }
    for key, chain in design.hierarchies.items():
        if level != POPULATION and level in chain.levels:
            label = labels_within(design.groups, chain.levels)[level].iloc[members[0]]
            place = design.trees[chain.levels].labels[level].index(label)
            means = draws[chain.mean_name(level)].reshape(*own[key].shape[:-1], -1)
            own[key] = chain.parameter.bounded(means[..., [place]])
    return values | own
