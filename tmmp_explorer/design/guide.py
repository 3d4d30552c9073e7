"""Rough knowledge of the posterior, by which sampling is steered. It changes only the speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.design.pooled_guide import PooledGuide
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.model.smoothers.base import StateSpaceSmoother


@dataclass(frozen=True)
class Guide:
    path: np.ndarray  # x at each cell
    # Each row's likelihood as a normal on the link scale.
    weight: np.ndarray
    value: np.ndarray
    pooled: dict[str, PooledGuide] = field(default_factory=dict)  # by parameter


def filters(design: Design) -> bool:
    """Whether a steered program runs the information filter."""
    return isinstance(design.model.smoother, StateSpaceSmoother) and not design.exact


def level_follows_filter(design: Design) -> bool:
    """Whether the filter itself tells Ω what the data say, so that Ω needs no fixed guide."""
    chain = design.hierarchies.get("level", None)
    own = chain is not None and chain.levels[-1:] == (POPULATION,)
    return own and filters(design) and not design.model.systematic.rate_uses_level


def through_the_data(design: Design, x: np.ndarray) -> np.ndarray:
    """A value at each cell, interpolated from one at each row."""
    cells = design.cells
    counts = np.bincount(cells.of_row, minlength=len(cells))
    path = np.bincount(cells.of_row, x, len(cells)) / np.maximum(counts, 1)
    order = np.lexsort((cells.offset, cells.population))
    for own in np.split(order, np.flatnonzero(np.diff(cells.population[order])) + 1):
        seen = own[counts[own] > 0]
        path[own] = np.interp(cells.offset[own], cells.offset[seen], path[seen])
    return path


def first_guide(design: Design) -> Guide:
    setting = design.setting
    value = setting.column("value")
    margin = 0.01 if setting.link.range[1] == 1 else np.abs(value[value != 0]).min(initial=1) / 2
    fitted = setting.link.inside(value, margin)
    path = through_the_data(design, fitted - design.offset[design.place(setting.rows)])
    return Guide(path, *linearised(design, fitted[None]))


def linearised(design: Design, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    data_model = design.model.data_model
    if not isinstance(data_model, NoisyDataModel):
        return np.ones(fitted.shape[1]), fitted[0]
    weight, pull = (part.mean(axis=0) for part in data_model.linearised(fitted, design.setting))
    return weight, pull / np.maximum(weight, 1e-300)


def improved(
    guide: Guide,
    design: Design,
    draws: Values,
    positions: Mapping[str, np.ndarray],
    gradients: Mapping[str, np.ndarray],
) -> Guide:
    """The guide that a trial run suggests. Everything has one leading axis, of draws."""
    pooled = {
        name: pooled_guide(guide, design, chain).improved(
            design, chain, draws, positions[f"{name}_z"], gradients[f"{name}_z"]
        )
        for name, chain in design.hierarchies.items()
        if chain.levels and not (name == "level" and level_follows_filter(design))
    }
    if design.exact:
        return replace(guide, pooled=pooled)
    return Guide(draws["x"].mean(axis=0), *linearised(design, draws["fitted"]), pooled)


def pooled_guide(guide: Guide, design: Design, chain: Hierarchy) -> PooledGuide:
    return guide.pooled.get(chain.parameter.name) or PooledGuide.first(design, chain)
