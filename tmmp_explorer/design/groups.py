"""The regions, or other nested groups, that populations belong to."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.data_models.base import refuse
from tmmp_explorer.model.pooling import POPULATION, WORLD

UNKNOWN = "Unknown"


def group_table(data: Observations, columns: list[str]) -> pd.DataFrame:
    """Each population's group at every level, the world and itself included."""
    frame = data.frame
    table = pd.DataFrame({WORLD: "World", POPULATION: data.populations}, index=data.populations)
    for column in columns:
        labels = frame[column].astype(object).map(str, na_action="ignore")
        first = labels.groupby(frame["population"]).first()
        differs = labels.notna() & (labels != frame["population"].map(first))
        refuse(data, differs, column, "differs from an earlier row of the same population.")
        table[column] = first.fillna(UNKNOWN)
    return table


def labels_within(groups: pd.DataFrame, levels: tuple[str, ...]) -> dict[str, list[str]]:
    """The columns of one hierarchy. The unknown of each wider group are a group of their own."""
    table = {level: groups[level].tolist() for level in levels}
    for wider, narrower in pairwise(levels):
        parent_of: dict[str, str] = {}
        for row, (parent, name) in enumerate(zip(table[wider], table[narrower], strict=True)):
            if name == UNKNOWN and wider != WORLD and narrower != POPULATION:
                name = table[narrower][row] = f"{UNKNOWN} in {parent}"
            if parent_of.setdefault(name, parent) != parent:
                raise InputError(
                    f"Pooling needs nested groups, widest first, but the {narrower} {name!r} lies "
                    f"in more than one {wider}: {parent_of[name]!r} and {parent!r}."
                )
    return table


@dataclass(frozen=True)
class Tree:
    """Nodes level by level, with the children of each node next to each other."""

    labels: dict[str, list[str]]  # by level
    nodes: dict[str, slice]  # by level
    parent: np.ndarray  # one past the last node, for the top level
    leaf: np.ndarray  # of each population

    @classmethod
    def of(cls, groups: pd.DataFrame, levels: tuple[str, ...]) -> "Tree":
        table = labels_within(groups, levels)
        rows = sorted(zip(*table.values(), strict=True))
        labels, nodes, parents, used = {}, {}, [], 0
        above = np.full(len(groups), -1)
        for depth, level in enumerate(levels):
            number = {label: k for k, label in enumerate(dict.fromkeys(row[depth] for row in rows))}
            labels[level], own = list(number), np.array([number[name] for name in table[level]])
            parents.append(above[np.unique(own, return_index=True)[1]])
            nodes[level] = slice(used, used + len(labels[level]))
            above, used = own + used, nodes[level].stop
        return cls(labels, nodes, np.concatenate(parents) % (used + 1), above)

    def above(self, population: int, level: str) -> int:
        """The position, within a level, of the group that a population belongs to."""
        node = self.leaf[population]
        while node >= self.nodes[level].stop:
            node = self.parent[node]
        return node - self.nodes[level].start

    @property
    def leaves(self) -> slice:
        return list(self.nodes.values())[-1]
