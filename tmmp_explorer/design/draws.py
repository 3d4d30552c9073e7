"""Draws of the parameters, in the shapes that the components' NumPy twins take."""

from collections.abc import Mapping

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.pooling import WORLD, Fixed
from tmmp_explorer.model.systematic.logistic import DoubleLogistic

_LOG_SHARES = ("early", "middle", "late")


def values_of(design: Design, draws: Mapping[str, np.ndarray], count: int) -> Values:
    """`draws` have one leading axis. Whatever is fixed or derived is filled in."""
    values = {
        name: p.quantile(np.zeros((count, p.size))) if p.fixed else draws[name].reshape(count, -1)
        for name, p in design.shared.items()
    }
    for name, chain in design.hierarchies.items():
        pooling, labels = chain.parameter.pooling, chain.parameter.labels
        shape = (count, *([len(labels)] if labels else []), len(design.populations))
        values[name] = (
            np.full(shape, float(pooling.value)) if isinstance(pooling, Fixed) else draws[name]
        )
    if design.level_is_data:
        first, start = (
            design.setting.first_rows,
            (np.arange(len(design.reference)), design.reference),
        )
        seen = design.setting.link.forward(first["value"].to_numpy(dtype=float))
        values["level"] = seen - design.shift(values)[:, *start] + np.zeros((count, 1))
    values["tau"] = design.model.smoother.tau(values, design.setting)
    if design.model.recovery:
        values |= design.model.recovery.derived(values, design.setting)
    return values | design.model.systematic.derived(values, design.setting)


def mixed_along_the_ridge(design: Design, draws: Values, rng: np.random.Generator) -> Values:
    """One exact Gibbs step, in the direction that Stan is slowest to explore.

    Adding a number to all the log shares of a double logistic leaves their softmax as it was, so
    only the prior of the world's values has a say in it.
    """
    if not isinstance(design.model.systematic, DoubleLogistic):
        return draws
    chains = [design.hierarchies[name] for name in _LOG_SHARES]
    if any(chain.levels[:1] != (WORLD,) for chain in chains):
        return draws
    precision = np.array([chain.sds[0] for chain in chains], dtype=float) ** -2
    worlds = np.stack([draws[f"{name}_node"][:, 0] for name in _LOG_SHARES], axis=1)
    gap = np.array([chain.mean for chain in chains]) - worlds
    shift = rng.normal(gap @ precision / precision.sum(), precision.sum() ** -0.5)[:, None]
    moved = [*_LOG_SHARES, *(f"{name}_node" for name in _LOG_SHARES)]
    return draws | {name: draws[name] + shift for name in moved}


def from_the_prior(
    design: Design, count: int, rng: np.random.Generator, given: Values | None = None
) -> Values:
    """Draws named and shaped as Stan would give them. `given` are of shared parameters."""
    draws = {name: parameter.draw(count, rng) for name, parameter in design.shared.items()}
    draws |= given or {}
    for name, chain in design.hierarchies.items():
        if chain.levels:
            nodes = _down_the_tree(design, chain, draws, count, rng)
            draws[f"{name}_node"] = nodes if chain.parameter.labels else nodes[:, 0]
            leaf = design.trees[chain.levels].leaf
            draws[name] = chain.parameter.bounded(draws[f"{name}_node"][..., leaf])
    scalars = [name for name, p in design.shared.items() if p.labels is None]
    return draws | {name: draws[name][:, 0] for name in scalars}


def _down_the_tree(
    design: Design, chain: Hierarchy, shared: Values, count: int, rng: np.random.Generator
) -> np.ndarray:
    tree = design.trees[chain.levels]
    top, *sds = (
        shared[item.name][..., None] if isinstance(item, SharedParameter) else item
        for item in (chain.mean, *chain.sds)
    )
    nodes = top + np.zeros((count, len(chain.parameter.labels or "1"), len(tree.parent) + 1))
    for own, sd in zip(tree.nodes.values(), sds, strict=True):
        around = nodes[..., tree.parent[own]]
        nodes[..., own] = around + sd * rng.standard_normal(around.shape)
    return nodes[..., :-1]
