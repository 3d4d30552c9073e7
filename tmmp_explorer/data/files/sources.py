"""Paths, uploads and DataFrames as plain tables."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.files import formats
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.questions import Ambiguous, Question, flag
from tmmp_explorer.data.text import as_text, key, listing
from tmmp_explorer.errors import InputError, unknown


class Upload(NamedTuple):
    """A file held in memory. The name is only a label, and is never opened."""

    name: str
    content: bytes


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Upload | Table
Where = Mapping[str, object]
EVERY = "*"  # as a wanted value
_NOT_DATA = re.compile(
    r"meta|note|read ?me|about|info|content|cover|definition|source|.*field", re.I
)


def read_table(source: Source, *, sheet: str | None = None, where: Where | None = None) -> Table:
    if isinstance(source, Table):
        return select(source, where)
    if isinstance(source, pd.DataFrame):
        return select(formats.from_frame(source, "data"), where)
    name, content = _loaded(source)
    with _as_damage(name):
        table = _chosen(formats.sheets_of(content, name), name, sheet)
    return select(table, where)


def sheet_names(source: Upload) -> list[str]:
    with _as_damage(source.name):
        return [title for title in formats.sheets_of(source.content, source.name) if title]


def _loaded(source: Source) -> Upload:
    if isinstance(source, Upload):
        limits.at_most(len(source.content), limits.FILE_BYTES, source.name, "bytes")
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file's path or a DataFrame, not {source!r:.60}.")
    path = Path(source).expanduser()
    try:
        limits.at_most(path.stat().st_size, limits.FILE_BYTES, path.name, "bytes")
        with path.open("rb") as file:  # a pipe has no size
            return _loaded(Upload(path.name, file.read(limits.FILE_BYTES + 1)))
    except FileNotFoundError:
        raise InputError(f"Cannot read {source}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None


@contextmanager
def _as_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each format's library has errors of its own
        raise InputError(f"{name} is damaged, or protected by a password ({error}).") from error


def _chosen(sheets: formats.Sheets, name: str, wanted: str | None) -> Table:
    if wanted is not None:
        if list(sheets) == [""]:
            raise InputError(f"{name} has no sheets, so it has none named {wanted!r}.")
        found = [title for title in sheets if title.casefold() == wanted.strip().casefold()]
        if not found:
            raise unknown(f"sheet of {name}:", wanted, sheets)
        return sheets[found[0]]()
    if len(sheets) == 1:
        return next(iter(sheets.values()))()
    usual = [title for title in sheets if key(title) in ("data", "estimates")]
    # Publishers put their regions' totals on a sheet beside that of the countries.
    apart = [title for title in sheets if not re.search("region|global", title, re.I)]
    if len(apart) == 1 and "countr" in apart[0].lower():
        usual = usual or apart
    tables = {}
    for title in usual or [title for title in sheets if not _NOT_DATA.match(title)]:
        with suppress(InputError):  # an empty sheet
            if min((table := sheets[title]()).cells.shape) > 0 and len(table.columns) > 1:
                tables[title] = table
    if len(tables) != 1:
        choices = list(tables or sheets)
        raise Ambiguous(
            f"{name} has the sheets {listing(map(repr, choices))}. "
            f"Choose one, as in {flag('sheet', next(iter(choices), 'NAME'))}",
            Question("sheet", "", choices),
        )
    title, table = tables.popitem()
    table.notes.append(f"Read the sheet {title!r}, of {listing(map(repr, sheets))}.")
    return table


def select(table: Table, where: Where | None) -> Table:
    """The rows with one of the wanted values in each column. A country has all its spellings."""
    for name, wanted in (where or {}).items():
        column = table.require(name)
        # A code and its label may differ only in case, and either will do.
        twins = [column, *(c for c in table.columns if key(c) == key(column) and c != column)]
        keep = np.zeros(len(table), dtype=bool)
        for value in wanted_values(wanted):
            same = partial(_same, wanted=value)
            tries = (table.each(twin, same, bool).to_numpy() for twin in twins)
            found = next((rows for rows in tries if rows.any()), None)
            if found is None and value != EVERY:
                raise unknown(
                    f"value of {column} in {table.name}:", value, table.distinct(column)[1]
                )
            keep |= True if found is None else found
        table = table.without(~keep, f"not the {column} that was asked for")
    return table


def wanted_values(wanted: object) -> list[str]:
    return [
        as_text(value) for value in (wanted if isinstance(wanted, list | tuple | set) else [wanted])
    ]


def _same(cell: str, wanted: str) -> bool:
    if cell.casefold() == wanted.casefold():
        return True
    with suppress(ValueError):
        return float(cell) == float(wanted)
    return (
        len(cell) > 3
        and len(wanted) > 2
        and not wanted.isdigit()
        and identity(cell) == identity(wanted)
    )
