"""Delimited text, however it was saved, as a grid of cells."""

import csv
import io
import re
from collections import Counter
from itertools import groupby, islice, pairwise

import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.errors import InputError

_DELIMITERS = "\t;|,"  # a tie goes to the first, since commas also stand in numbers and names
_SAMPLE_ROWS = 200
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def grid(text: str, name: str, notes: list[str]) -> tuple[pd.DataFrame, str]:
    """Every cell as text, indexed from row 1, and the delimiter."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.at_most(text.count("\n") - 1, limits.ROWS, name, "rows")
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _regularity(_widths(text, mark)))
        if _is_tabbed(text):
            delimiter = "\t"
        elif _is_spaced(text, delimiter):
            delimiter, text = " ", _titles_quoted(text)
    text = _mended(text, delimiter, notes)
    width = max(_widths(text, delimiter), default=1) + 8  # room for a longer row to be named
    limits.at_most(width * text.count("\n"), limits.CELLS, name, "cells")
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),  # a quarter of the memory of StringIO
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


def _mended(text: str, delimiter: str, notes: list[str]) -> str:
    """Without the slips of publishers' exports that every row shows alike."""
    header, *lines = [line for line in _opening(text) if line] or [""]
    if lines and all(
        line.startswith('"""') and line.endswith('"""') for line in lines[:-1] or lines
    ):
        return text.replace('"""', '"')  # every cell was quoted twice
    names, *rows = _rows(text, delimiter)[:-1] or [[]]  # the last may be cut short
    widths, once = {len(row) for row in rows}, [name for name, _ in groupby(names)]
    if widths == {len(once)} != {len(names)} and all(names):
        notes.append("The header repeats a name, though no row has a cell for it. Read it once.")
        names = once
    elif (
        widths == {len(names)}
        and names[-1:] == [""]
        and all(names[:-1])
        and all(r[-1] for r in rows)
    ):
        names = [*names[:-1], f"column {len(names)}"]
    else:
        return text
    csv.writer(line := io.StringIO(), delimiter=delimiter, lineterminator="").writerow(names)
    return text.replace(header, line.getvalue(), 1) if header.count('"') % 2 == 0 else text


def _is_tabbed(text: str) -> bool:
    """Tabs that part every row alike are the delimiter, however many commas the cells have."""
    inner = re.match(r"[^\n]*[^,;|\s]\t[^,;|\s]", text[:120_000])
    return bool(inner) and len(set(_widths(text, "\t")) - {0}) == 1


def _is_spaced(text: str, delimiter: str) -> bool:
    """Whether spaces part the columns, and the delimiter stands only in a title, if anywhere."""
    widths = [width for width in _widths(text, delimiter) if width]
    spaced = Counter(len(line.split()) for line in _opening(text) if line.strip())
    width, lines = max(spaced.items(), key=lambda pair: pair[1], default=(1, 0))
    parted = sum(width > 1 for width in widths)
    return not parted or (width > 1 and widths[-1] == 1 and lines > 2 * parted)


def _titles_quoted(text: str) -> str:
    """The words of a title are not cells. The header is the line above the rows of numbers."""
    lines = _opening(text)
    filled = [(row, line.split()) for row, line in enumerate(lines) if line.strip()]
    usual = Counter(len(cells) for _, cells in filled).most_common(1)
    for (header, names), (_, cells) in pairwise(filled):
        if len(names) == len(cells) == usual[0][0] and any(map(_NUMBER.fullmatch, cells)):
            titles = ['"{}"'.format(line.replace('"', '""')) for line in lines[:header]]
            return "\n".join([*titles, text.split("\n", header)[-1]])
    return text


def _opening(text: str) -> list[str]:
    return text[:120_000].split("\n")[:_SAMPLE_ROWS]


def _rows(text: str, delimiter: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text[:120_000]), delimiter=delimiter, skipinitialspace=True)
    return list(islice(rows, _SAMPLE_ROWS))


def _widths(text: str, delimiter: str) -> list[int]:
    return [len(row) for row in _rows(text, delimiter)]


def _regularity(widths: list[int]) -> int:
    """The delimiters in the rows of the commonest width."""
    return max((rows * (width - 1) for width, rows in Counter(widths).items() if width), default=0)
