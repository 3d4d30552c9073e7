"""The file formats. A file is known by its first bytes, whatever it is called."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.files import delimited, encodings
from tmmp_explorer.data.files.header import table_in, with_names
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import as_text
from tmmp_explorer.errors import InputError, optional_module

# A file's tables by name, each read when it is called. A file of one table calls it "".
Sheets = dict[str, Callable[[], Table]]
_PACKED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def sheets_of(content: bytes, name: str) -> Sheets:
    for mark, opener in _PACKED.items():
        if content.startswith(mark):
            content = opener(io.BytesIO(content)).read(limits.UNPACKED_BYTES + 1)
            limits.at_most(len(content), limits.UNPACKED_BYTES, name, "bytes when unpacked")
            break
    if content.startswith(b"PK\x03\x04"):
        return _archive(content, name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        _needs("xlrd", "An .xls file")
        return _workbook(content, name)
    if re.match(rb"RD[XAB][23]\n|X\n\0\0", content):
        return _r_objects(content, name)
    reader = _text
    if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\0\x01]", content):
        reader = _stata
    elif content.startswith((b"$FL2", b"$FL3")):
        reader = partial(_labelled, "read_sav")
    elif content.startswith(b"PAR1"):
        reader = _parquet
    return {"": partial(reader, content, name)}


def from_frame(frame: pd.DataFrame, name: str) -> Table:
    """Rows are numbered as they would be in a spreadsheet, under a header."""
    limits.at_most(len(frame), limits.ROWS, name, "rows")
    frame = frame.reset_index([n for n in frame.index.names if n is not None and n not in frame])
    frame = frame.set_axis(pd.RangeIndex(2, len(frame) + 2))
    for position, dtype in enumerate(frame.dtypes):
        if dtype == "float32":  # so that 0.1 does not become 0.10000000149
            frame.isetitem(position, frame.iloc[:, position].to_numpy().astype(str).astype(float))
        elif isinstance(dtype, pd.CategoricalDtype):
            frame.isetitem(position, frame.iloc[:, position].astype(object))
    return with_names(Table(frame, name), [as_text(label) for label in frame], frame.notna())


def _needs(module: str, what: str) -> Any:
    return optional_module(module, extra="formats", purpose=what)


def _text(content: bytes, name: str) -> Table:
    notes: list[str] = []
    text = encodings.decoded(content, name, notes)
    if re.match(r"\s*(<[!?a-zA-Z]|\{\s*\"|\[\s*\{|%PDF)", text):
        raise InputError(f"{name} is a web page, XML, JSON or PDF, not a table. Save it as CSV.")
    grid, delimiter = delimited.grid(text, name, notes)
    return table_in(grid, name, notes, delimiter)


def _archive(content: bytes, name: str) -> Sheets:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
    size = sum(member.file_size for member in members)
    limits.at_most(size, limits.UNPACKED_BYTES, name, "bytes when unpacked")
    if any(member.filename.startswith("xl/") for member in members):
        return _workbook(content, name)
    texts = [m for m in members if m.filename.lower().endswith((".csv", ".tsv", ".txt"))]
    if not texts:
        raise InputError(f"{name} is neither an Excel workbook nor an archive of CSV files.")
    return {m.filename: partial(lambda m: _text(archive.read(m), name), m) for m in texts}


def _workbook(content: bytes, name: str) -> Sheets:
    with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
        book = pd.ExcelFile(io.BytesIO(content))

    def sheet(title: str) -> Table:
        with warnings.catch_warnings(action="ignore"):
            grid = book.parse(title, header=None, dtype=object, na_filter=False)
        return table_in(grid.set_axis(pd.RangeIndex(1, len(grid) + 1)), name, [])

    return {str(title): partial(sheet, title) for title in book.sheet_names}


def _stata(content: bytes, name: str) -> Table:
    try:
        with warnings.catch_warnings(action="ignore"):
            return from_frame(pd.read_stata(io.BytesIO(content)), name)
    except ValueError as error:
        if "not unique" not in str(error):
            raise
    # pandas refuses two codes with one label, which DHS recodes have.
    return _labelled("read_dta", content, name)


def _labelled(function: str, content: bytes, name: str) -> Table:
    read = getattr(_needs("pyreadstat", "This Stata or SPSS file"), function)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_bytes(content)
        frame, _ = read(str(path), apply_value_formats=True, formats_as_category=False)
    return from_frame(frame, name)


def _parquet(content: bytes, name: str) -> Table:
    file = _needs("pyarrow.parquet", "A Parquet file").ParquetFile(io.BytesIO(content))
    about = file.metadata
    limits.at_most(about.num_rows, limits.ROWS, name, "rows")
    limits.at_most(about.num_rows * about.num_columns, limits.CELLS, name, "cells")
    size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    limits.at_most(size, limits.UNPACKED_BYTES, name, "bytes when unpacked")
    return from_frame(file.read().to_pandas(), name)


def _r_objects(content: bytes, name: str) -> Sheets:
    rdata = _needs("rdata", "An R file")
    classes = {"Date": lambda days, _: pd.to_datetime(days, unit="D").to_numpy()}
    with warnings.catch_warnings(action="ignore"):  # of classes, such as a tibble's
        parsed = rdata.parser.parse_data(content, extension=".rda" if content[0] == 82 else ".rds")
        found = rdata.conversion.convert(parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes})
    objects = found if isinstance(found, dict) else {"": found}
    frames = {str(title): item for title, item in objects.items() if isinstance(item, pd.DataFrame)}
    if not frames:
        raise InputError(f"{name} holds no data frame.")
    return {title: partial(from_frame, frame, name) for title, frame in frames.items()}
