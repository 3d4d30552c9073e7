"""Telling data apart by their numbers, whatever their name."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tmmp_explorer.data import Observations
from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.observations import uncut

Row = tuple[str, int, str, float]  # population, year, source, value


def row_key(year: int, source: str, value: float) -> str:
    # Single precision forgives a file that was saved again by other software.
    return f"{year} {source} {np.float32(value + 0.0):.9g}"


@dataclass(frozen=True)
class Edition:
    """The rows of some data, by population. Their order, errors and other columns do not count."""

    rows: dict[str, list[str]]

    @classmethod
    def of(cls, data: Observations, more: Iterable[Row] = ()) -> "Edition":
        frame = uncut(data).frame
        columns = (frame[name].tolist() for name in ("population", "year", "source", "value"))
        return cls.of_rows([*zip(*columns, strict=True), *more])

    @classmethod
    def of_rows(cls, rows: Iterable[Row]) -> "Edition":
        keys = defaultdict(set)
        for population, *survey in rows:
            keys[population].add(row_key(*survey))  # type: ignore[arg-type]
        return cls({population: sorted(keys[population]) for population in sorted(keys)})

    @cached_property
    def text(self) -> str:
        return json.dumps(self.rows)

    @property
    def key(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:24]

    def of_population(self, population: str) -> set[str]:
        return self._by_identity.get(identity(population), set())

    def holds(self, other: "Edition", besides: "Edition") -> bool:
        """Whether `other` is these data or a part of them, where both have the population."""
        return all(
            rows - self._by_identity[who] <= besides._by_identity.get(who, set())
            for who, rows in other._by_identity.items()
            if who in self._by_identity
        )

    def resembles(self, other: "Edition") -> bool:
        """Whether they have most of their rows in common, as two editions of a file do."""
        pairs = [
            (rows, self._by_identity[who])
            for who, rows in other._by_identity.items()
            if who in self._by_identity
        ]
        return 2 * sum(len(a & b) for a, b in pairs) >= sum(min(len(a), len(b)) for a, b in pairs)

    @cached_property
    def _by_identity(self) -> dict[int | str, set[str]]:
        found = defaultdict(set)
        for population, keys in self.rows.items():
            found[identity(population)].update(keys)
        return dict(found)
