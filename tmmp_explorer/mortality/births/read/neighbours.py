"""Which regions adjoin, from a list of pairs or from a map."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tmmp_explorer.data import Upload, read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import as_text, count, key, listing
from tmmp_explorer.errors import InputError, unknown

Polygon = list[np.ndarray]  # the outline, then any holes


@dataclass(frozen=True, eq=False, repr=False)
class Neighbours:
    """Regions, the pairs that adjoin, and their polygons if they came from a map."""

    regions: tuple[str, ...]
    pairs: tuple[tuple[str, str], ...]
    shapes: Mapping[str, list[Polygon]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Neighbours: {count(len(self.regions), 'region')}, {count(len(self.pairs), 'pair')}, "
            f"{count(len(self.islands), 'island')}>"
        )

    @property
    def islands(self) -> list[str]:
        joined = {region for pair in self.pairs for region in pair}
        return [region for region in self.regions if region not in joined]

    @property
    def frame(self) -> pd.DataFrame:
        """The list of pairs as it is read, in which an island has an empty `region_b`."""
        rows = [*self.pairs, *((island, "") for island in self.islands)]
        return pd.DataFrame(rows, columns=["region_a", "region_b"])

    @property
    def geojson(self) -> dict[str, Any]:
        features = [
            {
                "type": "Feature",
                "properties": {"name": region},
                "geometry": {
                    "type": "MultiPolygon",
                    "coordinates": [[ring.tolist() for ring in rings] for rings in polygons],
                },
            }
            for region, polygons in self.shapes.items()
        ]
        return {"type": "FeatureCollection", "features": features}

    @property
    def adjacency(self) -> np.ndarray:
        position = {region: index for index, region in enumerate(self.regions)}
        matrix = np.zeros((len(position), len(position)), dtype=bool)
        for a, b in self.pairs:
            matrix[position[a], position[b]] = True
        return matrix | matrix.T


Graph: TypeAlias = Source | Mapping[str, Any] | Neighbours


def read_neighbours(
    source: Graph, *, name: str | None = None, regions: Iterable[str] = ()
) -> Neighbours:
    """Read a table of `region_a, region_b`, or GeoJSON, as a file or a dictionary.

    On a map, regions adjoin if they share two boundary points. `name` is the property that names
    them; by default, that which matches most of `regions`, or else the likeliest.
    """
    if isinstance(source, Neighbours):
        return source
    if isinstance(source, Mapping):
        return _from_map(source, "The map", name, regions)
    if isinstance(source, pd.DataFrame | Table):
        return _from_pairs(source)
    label = source.name if isinstance(source, Upload) else Path(source).name
    if not label.lower().endswith((".geojson", ".json")):
        return _from_pairs(source)
    return _from_map(_parsed(source, label), label, name, regions)


def _from_pairs(source: Source) -> Neighbours:
    table = read_table(source)
    first, second = table.require("region_a"), table.require("region_b")
    a, b = table.text(first, required=True), table.text(second)
    spelling: dict[str, str] = {}
    a, b = ([spelling.setdefault(key(name) or name, name) for name in side] for side in (a, b))
    table.refuse(np.equal(a, b), second, "is its own neighbour. For an island, leave it empty")
    pairs = {(min(pair), max(pair)) for pair in zip(a, b, strict=True) if all(pair)}
    return Neighbours(
        tuple(sorted({*a, *b} - {""})), tuple(sorted(pairs)), notes=tuple(table.notes)
    )


def _parsed(source: Upload | str | os.PathLike[str], label: str) -> Any:
    try:
        content = source.content if isinstance(source, Upload) else Path(source).read_bytes()
        return json.loads(content)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{label} is not in UTF-8, as GeoJSON must be.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not valid JSON: {error}.") from error


def _from_map(document: Any, label: str, name: str | None, regions: Iterable[str]) -> Neighbours:
    features = document.get("features") if isinstance(document, Mapping) else None
    if not (isinstance(features, list) and features):
        raise InputError(f"{label} is not a GeoJSON FeatureCollection with features.")
    outlines = [
        _polygons(feature, f"{label}, feature {n}") for n, feature in enumerate(features, 1)
    ]
    shapes: dict[str, list[Polygon]] = defaultdict(list)
    for region, polygons in zip(_names(features, label, name, regions), outlines, strict=True):
        shapes[region] += polygons

    owners: dict[tuple[float, float], set[str]] = defaultdict(set)
    for region, polygons in shapes.items():
        for x, y in (
            np.concatenate([ring for rings in polygons for ring in rings]).round(6).tolist()
        ):
            owners[x, y].add(region)
    shared = Counter(pair for met in owners.values() for pair in combinations(sorted(met), 2))
    pairs = sorted(pair for pair, points in shared.items() if points >= 2)
    graph = Neighbours(tuple(sorted(shapes)), tuple(pairs), dict(shapes))
    # Borders that were simplified one by one share no points, and make false islands.
    note = f"On the map, no region shares a border with {listing(graph.islands)}."
    return replace(graph, notes=(note,) * (len(shapes) > 1 and bool(graph.islands)))


def _polygons(feature: Any, label: str) -> list[Polygon]:
    try:
        geometry = feature["geometry"]
        nested = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
        polygons = [
            [np.array(ring, dtype=float)[:, [0, 1]] for ring in rings]
            for rings in nested[geometry["type"]]
        ]
    except (KeyError, TypeError, ValueError, IndexError):
        polygons = []
    if not (polygons and all(rings and np.isfinite(np.vstack(rings)).all() for rings in polygons)):
        raise InputError(f"{label} is not a valid Polygon or MultiPolygon.")
    return polygons


def _names(features: list[Any], label: str, name: str | None, regions: Iterable[str]) -> list[str]:
    listed = [feature.get("properties") for feature in features]
    table = pd.DataFrame([item if isinstance(item, Mapping) else {} for item in listed])
    values = {str(column): [as_text(cell) for cell in table[column]] for column in table}
    wanted = {key(region) for region in regions}

    def merit(column: str) -> tuple[int, bool, int, bool]:
        names = values[column]
        wordy = all(any(map(str.isalpha, n)) and not any(map(str.isdigit, n)) for n in names)
        matches = len(wanted & {key(n) for n in names})
        return matches, wordy, len(set(names)), "name" in column.lower()

    if not values:
        raise InputError(f"{label} has no property that names its regions.")
    name = name or max(values, key=merit)
    if name not in values:
        raise unknown("property", name, values)
    if "" in values[name]:
        raise InputError(
            f"{label}, feature {values[name].index('') + 1} has no {name}. "
            f"The properties are {listing(values)}."
        )
    return values[name]
