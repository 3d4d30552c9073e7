"""The saved-fit format: one netCDF file that xarray or ArviZ opens alone."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.files import replacing
from tmmp_explorer.fits.sampled import Sampled

FORMAT_VERSION = 1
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
        "versions": json.dumps({name: version(name) for name in _PACKAGES}),
    }
    return tree


def table_as_group(table: pd.DataFrame) -> xr.Dataset:
    """A table as netCDF variables.

    Users' column names need not be valid netCDF names, so they go in an attribute. netCDF has no
    missing text or truth value, so such cells are stored as JSON.
    """
    variables = {}
    for position, (name, column) in enumerate(table.items()):
        plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub"
        if plain:
            values, encoding = column.to_numpy(), "plain"
        elif all(isinstance(cell, str) and "\0" not in cell for cell in column):
            values, encoding = column.to_numpy(dtype=object), "plain"
        else:
            cells = column.astype(object).where(column.notna(), None)
            texts = [json.dumps(cell, default=_as_json) for cell in cells]
            values, encoding = np.array(texts, dtype=object), "json"
        safe = str(name).isascii() and str(name).isidentifier() and not str(name).startswith("_")
        key = str(name) if safe and name != "table_row" else f"column {position}"
        variables[key] = xr.Variable("table_row", values, {"column": str(name), "cells": encoding})
    return xr.Dataset(variables, attrs={"columns": json.dumps(list(variables))})


def _as_json(cell: object) -> object:
    return cell.item() if isinstance(cell, np.generic) else str(cell)


def group_as_table(group: xr.DataTree | xr.Dataset) -> pd.DataFrame:
    columns = {}
    for key in json.loads(group.attrs["columns"]):
        variable = group[key]
        cells = variable.to_numpy()
        coded = variable.attrs["cells"] == "json"
        columns[variable.attrs["column"]] = [json.loads(c) for c in cells] if coded else cells
    return pd.DataFrame(columns).infer_objects()


def write(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf")


def attribute(path: Path, name: str) -> str:
    try:
        with h5netcdf.File(path, "r") as file:
            return file.attrs[name]
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is not a saved fit, or it is damaged.") from error


def read(path: str | os.PathLike[str]) -> xr.DataTree:
    if not Path(path).is_file():
        raise InputError(f"No such file: {path}")
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved fit, or it is damaged.") from error
    if tree.attrs.get("format") != "tmmp-explorer fit":
        raise InputError(f"{path} is a netCDF file, but not a fit saved by tmmp-explorer.")
    if tree.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {tree.attrs['format_version']}, and this tmmp-explorer "
            f"reads up to {FORMAT_VERSION}. Upgrade tmmp-explorer to open it."
        )
    return tree
