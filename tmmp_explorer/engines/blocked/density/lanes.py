"""Populations side by side in blocks, so that one instruction takes a step for several."""

from dataclasses import dataclass

import numpy as np

from tmmp_explorer.design.layout import Design


@dataclass(frozen=True)
class Lanes:
    """A block has a slot for the reference time, for each step ahead, and for each step back.

    A population whose data reach less far than its block's takes further steps, which see no data
    and so add nothing to its density.
    """

    width: int
    population: np.ndarray  # (block, lane); the last block is filled up with repeats
    count: int
    spans: (
        np.ndarray
    )  # for each block: its first slot, those ahead, back, further back, and the end
    block: np.ndarray  # of each slot
    offset: np.ndarray  # of each slot, in steps from the reference time
    cell_slot: np.ndarray
    cell_lane: np.ndarray

    @classmethod
    def of(cls, design: Design) -> "Lanes":
        cells, count = design.cells, len(design.populations)
        ahead, back = np.zeros((2, count), dtype=int)
        np.maximum.at(ahead, cells.population, cells.offset)
        np.maximum.at(back, cells.population, -cells.offset)
        width = 8 if count > 4 else 4
        population = filled(np.lexsort((ahead, -(-back // 6))), width)
        ahead, back = ahead[population].max(axis=1), back[population].max(axis=1)
        sizes = 1 + ahead + back
        first = np.cumsum(sizes) - sizes
        past = first + 1 + ahead
        spans = np.column_stack([first, first + 1, past, past + (back > 0), first + sizes])
        offset = np.concatenate(
            [np.r_[: a + 1, -1 : -b - 1 : -1] for a, b in zip(ahead, back, strict=True)]
        )
        block, lane = np.divmod(np.argsort(population.ravel()[:count])[cells.population], width)
        slot = np.where(cells.offset < 0, past[block] - 1, first[block]) + np.abs(cells.offset)
        return cls(
            width,
            population,
            count,
            spans,
            np.repeat(np.arange(len(sizes)), sizes),
            offset,
            slot,
            lane,
        )

    @property
    def order(self) -> np.ndarray:
        """The population in each lane, as the moves count them."""
        return self.population.ravel()[: self.count]

    def position(self, array: np.ndarray, field: int) -> np.ndarray:
        """Of each cell's field, in a flattened array of (slot, field, lane)."""
        return np.ravel_multi_index((self.cell_slot, field, self.cell_lane), array.shape)


def filled(values: np.ndarray, width: int, filler: float | None = None) -> np.ndarray:
    """As (slot, lane). What is left over holds the `filler`, or the last value."""
    rest = np.full(-len(values) % width, values[-1] if filler is None else filler)
    return np.concatenate([values, rest]).reshape(-1, width)
