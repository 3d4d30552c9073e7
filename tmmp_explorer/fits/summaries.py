"""Draws as tidy tables of medians and intervals."""

import numpy as np
import pandas as pd
import xarray as xr

QUANTILES = {
    "median": 0.5,
    "lower_95": 0.025,
    "lower_80": 0.1,
    "lower_50": 0.25,
    "upper_50": 0.75,
    "upper_80": 0.9,
    "upper_95": 0.975,
}


def pooled(draws: xr.DataArray) -> np.ndarray:
    """The values with chains joined: (sample, ...)."""
    values = draws.transpose("chain", "draw", ...).to_numpy()
    return values.reshape(-1, *values.shape[2:])


def quantiles(samples: np.ndarray) -> dict[str, np.ndarray]:
    """The median and limits over the first axis."""
    # Sorting contiguous rows is several times faster than `np.quantile` down the first axis.
    ordered = np.array(np.moveaxis(samples, 0, -1), order="C")
    ordered.sort(axis=-1)
    limits = {}
    for name, probability in QUANTILES.items():
        position = probability * (len(samples) - 1)
        below = ordered[..., int(np.floor(position))].astype(float)
        above = ordered[..., int(np.ceil(position))].astype(float)
        limits[name] = below + (position % 1) * (above - below)
    return limits


def intervals(draws: xr.DataArray) -> pd.DataFrame:
    """One row for each cell: its labels, the median and the 95, 80 and 50% limits."""
    dims = [dim for dim in draws.dims if dim not in ("chain", "draw")]
    columns = {name: np.ravel(limit) for name, limit in quantiles(pooled(draws)).items()}
    if not dims:
        return pd.DataFrame(columns)
    cells = pd.MultiIndex.from_product([draws[dim].to_numpy() for dim in dims], names=dims)
    return pd.DataFrame(columns, index=cells).reset_index()
