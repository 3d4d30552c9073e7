"""The saved-fit format: one netCDF file that xarray or ArviZ opens alone."""

import json
import os
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.files import cache_folder, replacing
from tmmp_explorer.fits.checksums import Parts, check_contents, opened, sealed
from tmmp_explorer.fits.sampled import Sampled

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
    """If that fails, what was at `path` stays, and the fit is kept elsewhere if it can be."""
    parts = sealed(tree, format_version=FORMAT_VERSION)
    try:
        write_parts(parts, path)
    except InputError as error:
        raise InputError(f"{error} {_rescue(parts)}") from error


def write_parts(parts: Parts, path: str | os.PathLike[str]) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(parts)


def _rescue(parts: Parts) -> str:
    for folder in (lambda: cache_folder("rescued"), tempfile.gettempdir):
        with suppress(InputError, OSError):
            path = Path(folder()) / f"tmmp-fit-{uuid.uuid4().hex[:8]}.nc"
            write_parts(parts, path)
            return f"The fit is kept in {path}: move it somewhere safe."
    return "The fit could not be kept anywhere else."


def read(path: str | os.PathLike[str], what: str = "fit") -> xr.DataTree:
    with opened(path, what) as (file, has_seal):
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="access") as lazy:
            tree = lazy.load()
        _check_format(tree.attrs, path, what)
        check_contents(tree, path, has_seal)
    return tree


def attributes(path: Path, what: str = "fit") -> dict[str, Any]:
    """Those of the root, from a file that has passed its checksum. No draws are loaded."""
    with opened(path, what) as (file, _), h5netcdf.File(file, "r") as root:
        found = dict(root.attrs)
        _check_format(found, path, what)
        posterior = root.groups.get("posterior")
        size = posterior.dimensions.get("population") if posterior is not None else None
        return found | {"populations": 0 if size is None else size.size}


def _check_format(attrs: Mapping[Any, Any], path: str | os.PathLike[str], what: str) -> None:
    if attrs.get("format") != f"tmmp-explorer {what}":
        raise InputError(f"{path} is a netCDF file, but not a {what} saved by tmmp-explorer.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attrs['format_version']}, and this tmmp-explorer "
            f"reads up to {FORMAT_VERSION}. Upgrade tmmp-explorer to open it."
        )
