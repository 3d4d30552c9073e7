"""Tables as netCDF groups, and back."""

import json

import numpy as np
import pandas as pd
import xarray as xr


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
