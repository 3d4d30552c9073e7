"""The population-years that the sampler sees: those between the reference time and the data."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cells:
    """Laid out in stages. Stage 0 is every population at the reference time. Each later stage is
    one step further into the future, or the past, for the populations whose data reach so far.
    """

    population: np.ndarray
    offset: np.ndarray  # steps from the reference time
    parent: np.ndarray  # the cell one step nearer to it
    stages: dict[int, slice]  # by offset
    of_row: np.ndarray
    by_reach: np.ndarray  # the populations, furthest first: into the future, then into the past

    @classmethod
    def covering(cls, population: np.ndarray, offset: np.ndarray) -> "Cells":
        """From the population and offset of each row."""
        count = population.max() + 1
        members, orders = {0: np.arange(count)}, []
        for way in (1, -1):
            reach = np.zeros(count, dtype=int)
            np.maximum.at(reach, population, way * offset)
            # Longest first, so that each stage continues a contiguous run of the one before.
            order = np.argsort(-reach, kind="stable")
            orders.append(order)
            members |= {way * k: order[: np.sum(reach >= k)] for k in range(1, reach.max() + 1)}
        ends = np.cumsum([len(who) for who in members.values()])
        stages = {
            k: slice(int(end) - len(who), int(end))
            for (k, who), end in zip(members.items(), ends, strict=True)
        }
        populations = np.concatenate(list(members.values()))
        offsets = np.concatenate([np.full(len(who), k) for k, who in members.items()])
        lookup = np.zeros((count, len(members)), dtype=int)  # the past wraps round to the end
        lookup[populations, offsets] = np.arange(len(offsets))
        parent = lookup[populations, offsets - np.sign(offsets)]
        return cls(
            populations, offsets, parent, stages, lookup[population, offset], np.hstack(orders)
        )

    def __len__(self) -> int:
        return len(self.offset)


def runs(ordered: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each of 0 … count − 1 starts and stops in a sorted array, counted as Stan counts."""
    edges = np.searchsorted(ordered, np.arange(count + 1)) + 1
    return edges[:-1], edges[1:]
