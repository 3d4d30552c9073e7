"""Numbers as people write them."""

import re
from collections.abc import Iterable

import numpy as np

from tmmp_explorer.data.text import MISSING_MARKS

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
_SIMPLE = {mark: re.compile(rf"-?[0-9]+(?:\{mark}[0-9]+)?").fullmatch for mark in ".,"}
_SIGNS = str.maketrans("−–’٫．０１２３４５６７８９", "--'..0123456789")


def tidied(text: str) -> str:
    """Without a percent sign, or the spaces and apostrophes that group digits."""
    text = text.translate(_SIGNS).removesuffix("%").strip().lstrip("'")
    return re.sub(r"(?<=\d)[ '](?=\d{3}(\D|$))", "", text)


def with_mark(text: str, mark: str) -> float | None:
    """The number that tidied text means if `mark` is the decimal mark, or None."""
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    elif other in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _PLAIN.fullmatch(text) else None


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    shown: set[str] = set()
    for text in texts:
        own = {mark for mark in ".," if mark in text}
        # A cell whose one mark has been shown already can show nothing new.
        if own and not (own <= shown and text.count(",") + text.count(".") == 1):
            fits = [mark for mark in ".," if with_mark(tidied(text), mark) is not None]
            shown.update(fits if len(fits) == 1 else ())
    return shown


def is_ambiguous(text: str) -> bool:
    """As 1,234 and 1.234 are."""
    readings = {with_mark(tidied(text), mark) for mark in ".,"}
    return len(readings) == 2 and None not in readings


def number(text: str, mark: str) -> float:
    """NaN if the text marks a missing value, and infinite if it is no number."""
    if _SIMPLE[mark](text):
        return float(text.replace(",", "."))
    if text.lower() in MISSING_MARKS:
        return np.nan
    readings = (with_mark(tidied(text), either) for either in (mark, ".", ","))
    value = next((value for value in readings if value is not None), np.inf)
    return float(f"{value / 100:.15g}") if text.endswith("%") else value
