"""Cells as text: what counts as the same word, and what counts as missing."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

# Compared in lower case, and only where a number or a date is expected: in text, NA is Namibia.
MISSING_MARKS = frozenset(
    [
        *("", "na", "n/a", "n.a.", "n.a", "n.d.", "nd", "nan", "<na>", "#n/a", "#na", "\\n"),
        *("null", "none", "nil", "missing", "unknown", "no data", "not available", "#null!"),
        *(".", "..", "...", "…", "-", "--", "---", "–", "—", ":", "?", "*"),
    ]
)

DOUBT = "To check: "  # opens a note on what may have been misread

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x1a"))
# A spreadsheet runs text that starts like this as a formula. Leading quotes are included so that
# escaping can be undone exactly.
FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_UNTIDY = re.compile(r" [ |]|\|[ '=]")


def as_text(cell: object) -> str:
    """A cell of any type, without stray spaces. Missing is empty, and 2010.0 is 2010."""
    if isinstance(cell, str):
        if cell.startswith("'") and FORMULA.match(cell):
            cell = cell[1:]
        elif cell.startswith('="') and cell.endswith('"'):  # how exports protect leading zeros
            cell = cell[2:-1]
        if not cell.isascii() or "\x1a" in cell:
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    if pd.isna(cell) is True:
        return ""
    return str(cell).removesuffix(".0").removesuffix(" 00:00:00")


def as_texts(cells: list[object]) -> list[str]:
    """`as_text` of each. Long columns mostly need no tidying, and one look at them all shows it."""
    with suppress(TypeError):  # they are not all text
        joined = "|".join(cells)  # type: ignore[arg-type]
        if joined.isascii() and joined.isprintable() and not _UNTIDY.search(f"|{joined}|"):
            return cells  # type: ignore[return-value]
    return [as_text(cell) for cell in cells]


def words(text: object) -> list[str]:
    """Lower-case words without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", as_text(text).casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def key(text: object) -> str:
    """What `Start date`, `start_date` and `StartDate` have in common."""
    return "".join(words(text))


def keys(names: str) -> list[str]:
    """The keys of names that are listed with commas between them."""
    return [key(name) for name in names.split(",")]


def distinct(cells: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Codes into the distinct cells, so that each is interpreted once however long the table is."""
    codes, values = pd.factorize(cells)
    return np.where(codes < 0, len(values), codes), [*values.tolist(), *[None] * (-1 in codes)]


def each(cells: pd.Series, function: Callable[[Any], object], dtype: type = object) -> pd.Series:
    """Apply a function to each distinct cell."""
    codes, values = distinct(cells)
    results: np.ndarray = np.fromiter(map(function, values), dtype, len(values))
    return pd.Series(results[codes], index=cells.index, dtype=dtype, name=cells.name)


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, for a message."""
    items = list(items)
    texts = [str(item) for item in items[:most]]
    shown = ("; " if any(", " in text for text in texts) else ", ").join(texts)
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def count(number: int, noun: str = "row") -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def runs(numbers: Iterable[int], most: int | None = None) -> str:
    """Row numbers in short: `2–5, 9`."""
    ordered = np.unique(list(numbers))
    parts = np.split(ordered, (np.flatnonzero(np.diff(ordered) > 1) + 1)[:most])
    shown = [f"{part[0]}–{part[-1]}" if len(part) > 1 else str(part[0]) for part in parts[:most]]
    return ", ".join(shown + ["…"] * (len(shown) < len(parts)))
