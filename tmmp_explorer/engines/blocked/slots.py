"""Where each parameter stands in the pool, the one vector from which the density reads them."""

from dataclasses import dataclass

import numpy as np

from tmmp_explorer.design.guide import level_follows_filter
from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.pooling import Fixed


@dataclass(frozen=True)
class Pooling:
    """One element of a population's parameter: the levels of its hierarchy that can move."""

    first: list[int]  # the slot at which each level begins, and then the end
    sds: list[int]  # the slot of each level's sd
    leaf: np.ndarray  # each population's slot
    saturates: bool


class Slots:
    """Shared parameters stand on their own scale, and a hierarchy's nodes on the unbounded one.

    A population's own Ω has no slot: it is the first shock of the path, so it follows every move.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self.constants: list[float] = []
        self.parent: list[int] = []  # of a node; −1 otherwise
        # Numbers first, so that their slots, which are compiled in, do not depend on the data.
        ordered = sorted(design.shared.values(), key=lambda p: p.labels is not None)
        self.zero = self._constant(0)
        self.shared = {p.name: self._add(p.size, p.support[0] if p.fixed else 0) for p in ordered}
        self.level_sd = self.zero
        self.poolings: list[Pooling] = []
        self.leaves: dict[str, np.ndarray] = {}  # (label, population)
        self._nodes: dict[str, np.ndarray] = {}  # (label, node of the design's tree)
        for name, chain in design.hierarchies.items():
            labels = range(len(chain.parameter.labels or "1"))
            if isinstance(fixed := chain.parameter.pooling, Fixed):
                shape = len(labels), len(design.populations)
                self.leaves[name] = np.full(shape, self._constant(fixed.value))
            else:
                self._nodes[name] = np.array([self._hierarchy(chain, j) for j in labels])
                self.leaves[name] = self._nodes[name][:, design.trees[chain.levels].leaf]

    def _add(self, count: int, value: float = 0) -> np.ndarray:
        self.constants += [value] * count
        self.parent += [-1] * count
        return np.arange(len(self.parent) - count, len(self.parent))

    def _constant(self, value: float) -> int:
        return int(self._add(1, value)[0])

    def _of(self, item: float | SharedParameter, label: int) -> int:
        if isinstance(item, SharedParameter):
            return int(self.shared[item.name][label])
        return self._constant(item)

    def _hierarchy(self, chain: Hierarchy, label: int) -> np.ndarray:
        """The slot of each node. A level that cannot move has its parents' slots."""
        tree = self._design.trees[chain.levels]
        slot = np.full(len(tree.parent) + 1, self._of(chain.mean, label))
        sds = [self._of(sd, label) for sd in chain.sds]
        in_path = chain.parameter.name == "level" and level_follows_filter(self._design)
        if in_path:
            self.level_sd = sds[-1]
        first = [len(self.parent)]
        moving: list[int] = []
        for nodes, sd, item in zip(tree.nodes.values(), sds, chain.sds, strict=True):
            slot[nodes] = slot[tree.parent[nodes]]
            is_zero = item.support[1] == 0 if isinstance(item, SharedParameter) else item == 0
            if not (is_zero or (in_path and nodes == tree.leaves)):
                parents, slot[nodes] = slot[nodes].tolist(), self._add(nodes.stop - nodes.start)
                self.parent[first[-1] :] = parents
                first, moving = [*first, len(self.parent)], [*moving, sd]
        if moving:
            saturates = bool(np.isfinite(chain.parameter.bounds).all())
            self.poolings.append(Pooling(first, moving, slot[tree.leaf], saturates))
        return slot[:-1]

    def named(self, pools: np.ndarray, level: np.ndarray) -> Values:
        """Draws as Stan names them, from pools (draw, slot) and Ω (draw, population)."""
        design = self._design
        draws = {
            name: pools[:, self.shared[name] if p.labels is not None else self.shared[name][0]]
            for name, p in design.shared.items()
        }
        for name, slots in self._nodes.items():
            chain = design.hierarchies[name]
            leaf = design.trees[chain.levels].leaf
            nodes = pools[:, slots if chain.parameter.labels else slots[0]]
            if name == "level":
                nodes[:, leaf] = level
            draws |= {f"{name}_node": nodes, name: chain.parameter.bounded(nodes[..., leaf])}
        return draws
