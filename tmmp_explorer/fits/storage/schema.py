"""The groups and attributes that a fit of any kind holds, in ArviZ's schema."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fits.storage.tables import table_as_group

FORMAT_VERSION = 2
_PACKAGES = ("tmmp-explorer", "stanli", "arviz-stats", "numpy")


def assemble(
    kind: str,
    *,
    posterior: xr.Dataset,
    sampled: Sampled,
    model: str,
    stan_source: str,
    tables: Mapping[str, pd.DataFrame],
    seconds: float,
    groups: Mapping[str, xr.Dataset] | None = None,
    approximation: str = "",
) -> xr.DataTree:
    """Everything that a fit of any kind holds.

    `model` is its description as text, `tables` are its inputs, and `groups` further groups of
    ArviZ's schema. `approximation` says how the draws depart from the exact posterior, if they do.
    """
    numbered = {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
    types = {"diverging": bool, "tree_depth": int, "n_steps": int}
    stats: dict[str, Any] = {
        name: (("chain", "draw"), values.astype(types.get(name, float)))
        for name, values in sampled.stats.items()
    }
    nodes = {"posterior": posterior, "sample_stats": xr.Dataset(stats), **(groups or {})}
    tree = xr.DataTree.from_dict(
        {
            name: node.assign_coords(numbered) if "draw" in node.dims else node
            for name, node in nodes.items()
        }
        | {name: table_as_group(table) for name, table in tables.items()}
    )
    tree.attrs = {
        "format": "tmmp-explorer fit",
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "model": model,
        "stan_source": stan_source,
        "settings": json.dumps(sampled.settings),
        "convergence": json.dumps(asdict(sampled.convergence)),
        "notes": json.dumps(sampled.notes),
        "approximation": approximation,
        "seconds": seconds,
        "made": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": json.dumps({name: version(name) for name in _PACKAGES}),
    }
    return tree


def checking_groups(
    name: str,
    observed: pd.Series,
    log_density: np.ndarray | None,
    replicated: np.ndarray,
    *,
    chains: int,
) -> dict[str, xr.Dataset]:
    """What ArviZ's LOO and predictive checks read, from arrays shaped (sample, row).

    A row whose density is NaN is one that nothing predicts. It is left out, as LOO fails on it.
    """
    kept = slice(None) if log_density is None else ~np.isnan(log_density).all(axis=0)
    rows, dims = {"row": observed.index.to_numpy()[kept]}, ("chain", "draw", "row")
    single = replicated.astype(np.int32 if replicated.dtype.kind == "i" else np.float32)
    return {"observed_data": xr.Dataset({name: ("row", observed.to_numpy()[kept])}, rows)} | {
        group: xr.Dataset({name: (dims, np.stack(np.split(values[:, kept], chains)))}, rows)
        for group, values in {"log_likelihood": log_density, "posterior_predictive": single}.items()
        if values is not None
    }
