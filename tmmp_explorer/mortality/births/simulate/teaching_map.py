"""The map of the invented country of the teaching set."""

from typing import Any

import numpy as np

# Each region is a hexagon at this column and row. The last has only sea around it.
_PLACES = {
    "Highlands": (0, 2),
    "Northgate": (1, 2),
    "Westmarch": (-0.5, 1),
    "Midlands": (0.5, 1),
    "Lakeside": (1.5, 1),
    "Drylands": (0, 0),
    "Riverbend": (1, 0),
    "Delta": (2, 0),
    "Pearl Island": (2.75, 1.45),
}


def teaching_map() -> dict[str, Any]:
    corners = np.exp(1j * np.pi * (np.arange(7) / 3 + 1 / 6))
    outline = np.append(np.linspace(corners[:-1], corners[1:], 8, endpoint=False).T, corners[0])
    features = []
    for name, (column, row) in _PLACES.items():
        size = 0.5 if name.endswith("Island") else 1.0
        points = size * outline + 3**0.5 * column + 1.5j * row
        # One smooth warp of the plane roughens the borders and keeps shared points shared.
        x, y = points.real, points.imag
        x, y = x + _ripple(y, x), y + _ripple(x + 1, y)
        ring = np.column_stack([x, y]).round(4).tolist()
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def _ripple(along: np.ndarray, across: np.ndarray) -> np.ndarray:
    return 0.2 * np.sin(1.7 * along + 0.6 * across) + 0.05 * np.sin(7 * along + 3 * across)
