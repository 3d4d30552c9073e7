"""Paths, uploads and DataFrames as plain tables."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.data.table import Table
from tmmp_explorer.data.text import as_text
from tmmp_explorer.errors import InputError


class Upload(NamedTuple):
    """A file held in memory. The name is only a label, and is never opened."""

    name: str
    content: bytes


Source = str | os.PathLike[str] | pd.DataFrame | Upload
Where = Mapping[str, object]


def read_table(source: Source, *, sheet: str | None = None, where: Where | None = None) -> Table:
    if isinstance(source, pd.DataFrame):
        cells, name = source, "data"
    else:
        if not isinstance(source, Upload):
            if not Path(source).is_file():
                raise InputError(f"Cannot read {source}: there is no such file.")
            source = Upload(Path(source).name, Path(source).read_bytes())
        name = source.name
        packed = "gzip" if name.endswith(".gz") else None
        cells = pd.read_csv(
            io.BytesIO(source.content), dtype=object, na_filter=False, compression=packed
        )
    return select(Table(cells.set_axis(np.arange(len(cells)) + 2), name), where)


def select(table: Table, where: Where | None) -> Table:
    for name, wanted in (where or {}).items():
        values = wanted if isinstance(wanted, list | tuple) else [wanted]
        table = table.subset(table.text(table.require(name)).isin([as_text(v) for v in values]))
    return table
