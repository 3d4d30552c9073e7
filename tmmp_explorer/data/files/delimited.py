"""Delimited text, however it was saved, as a grid of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_DELIMITERS = "\t;|,"  # a tie goes to the first, since commas also stand in numbers and names
_SAMPLE_ROWS = 200


def decoded(content: bytes, name: str, notes: list[str]) -> str:
    encoding = next((e for mark, e in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:400].count(0) > len(content[:400]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{name} is damaged: it is not whole {encoding.upper()}.") from None
        text = _from_code_page(content, name, error.start, notes)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if re.search(r"[\0-\x08]", text[:100_000]) or "\0" in text:
        raise InputError(
            f"{name} is not a table that can be read: it is neither text, Excel, Stata, SPSS, "
            "Parquet nor R data. If it is meant as text, it has NUL or other control characters."
        )
    return text


def _from_code_page(content: bytes, name: str, first_bad: int, notes: list[str]) -> str:
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{4}", content):  # no Western word has so many accents in a row
        from charset_normalizer import from_bytes

        best = from_bytes(content[:200_000], cp_isolation=_OTHER_ALPHABETS).best()
        encoding = best.encoding if best else encoding
    # Other alphabets have such pairs of bytes too, so there only what decoded as UTF-8 counts.
    if re.search(
        rb"[\xc3-\xc5][\x80-\xbf]", content[: None if encoding == "cp1252" else first_bad]
    ):
        line = content.count(b"\n", 0, first_bad) + 1
        raise InputError(f"{name}, line {line}: the encoding changes from UTF-8. Save it again.")
    text = content.decode(encoding, errors="replace")
    example = re.search(r"\w*[^\0-\x7f]\w*", text)
    notes.append(
        f"{name} is not UTF-8, so it was read in the Windows code page {encoding}. "
        f"If {example and example[0]!r} is wrong, save it as UTF-8."
    )
    return text


def grid(text: str, name: str) -> tuple[pd.DataFrame, str]:
    """Every cell as text, indexed from row 1, and the delimiter."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.at_most(text.count("\n") - 1, limits.ROWS, name, "rows")
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _regularity(_widths(text, mark)))
        if not _regularity(_widths(text, delimiter)):
            delimiter = " "
    width = max(_widths(text, delimiter), default=1) + 8  # room for a longer row to be named
    limits.at_most(width * text.count("\n"), limits.CELLS, name, "cells")
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        place = re.search(r"(row|line) (\d+)", str(error))
        row = f", row {int(place[2]) + (place[1] == 'row')}" if place else ""
        fault = "a quote is never closed" if "EOF" in str(error) else "it has too many cells"
        raise InputError(f"{name}{row}: {fault}.") from None
    return cells.set_axis(pd.RangeIndex(1, len(cells) + 1)), delimiter


def _widths(text: str, delimiter: str) -> list[int]:
    rows = csv.reader(io.StringIO(text[:120_000]), delimiter=delimiter, skipinitialspace=True)
    return [len(row) for row in islice(rows, _SAMPLE_ROWS)]


def _regularity(widths: list[int]) -> int:
    """The delimiters in the rows of the commonest width."""
    return max((rows * (width - 1) for width, rows in Counter(widths).items() if width), default=0)
