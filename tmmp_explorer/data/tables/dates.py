"""Time as a year, a decimal year, a date or a range."""

import datetime
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from tmmp_explorer.data import limits
from tmmp_explorer.data.files.table import Table

_YEAR = re.compile(r"(\d{4})(?:[.,](\d+))?")
_EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+?0*3")
_RANGE = re.compile(r"(\d{4}) ?(?:[-–—−/_]|to) ?(\d{4}|\d{2})")
_PART = re.compile(r"(\d{4})[- ]?([QM])(\d{1,2})", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.]\d{4}")
_HEADING = re.compile(
    r"(\D*?)(\d{4})(?: ?(?:[-–—−/_.]|to) ?(\d{4}|\d{2})|([.,]\d))?(?: \[YR\d+\])?"
)
_STEM_LAST = re.compile(r"(\d{4}(?:[-–/]\d{2,4})?)[:_ ]+([^\W\d]\D*)")
_FISCAL = re.compile(r"^FY ?(?:(\d\d)(?=[-–/]\d\d$)|(?=\d{4}))", re.IGNORECASE)
_FOOTNOTE_MARK = re.compile(
    r"(?<=\d\d)(?: ?[*†‡¹²³⁴-⁹]+|p| ?\((?:p|e|prov\.?|provisional|est\.?)\))$", re.IGNORECASE
)


class Moment(NamedTuple):
    year: float
    time: float = np.nan  # the decimal date, if the text says more than the year


_NO_MOMENT = Moment(np.nan)


def between(first: float, last: float) -> Moment:
    """The middle of a range. A five-year period is labelled as the UN does: 1950–1955 is 1953."""
    if first % 1 == 0 and (last - first == 5 or (last - first == 4 and first % 5 == 0)):
        return Moment(first + 3)
    middle = (first + last) / 2
    whole_year = first == last and first % 1 == 0
    return (
        Moment(np.floor(middle), np.nan if whole_year else middle) if first <= last else _NO_MOMENT
    )


def heading(label: str) -> tuple[str, str] | None:
    """For a column named like `1960.5`, `X1950.1955` or `tfr_1960`: its stem, and its time."""
    found = _HEADING.fullmatch(_plain(label))
    if not found or not limits.FIRST_YEAR <= int(found[2]) <= limits.LAST_YEAR:
        return None
    return found[1], "-".join(filter(None, found.group(2, 3))) + (found[4] or "")


def heading_with_stem_last(label: str) -> tuple[str, str] | None:
    """As `heading`, for a column named like `2018_se`, or `SE` under a merged `2018`."""
    found = _STEM_LAST.fullmatch(label)
    return heading(f"{found[2]} {found[1]}") if found else None


def moments(table: Table, column: str) -> pd.DataFrame:
    """The `year` and `time` of each row."""
    codes, texts = table.distinct(column)
    table.refuse(np.array([not text for text in texts], dtype=bool)[codes], column, "is empty")
    texts = [_plain(text) for text in texts]
    months = _shows_months(texts)
    day_first = _day_first(table, column, texts)
    found = np.array([_moment(text, months, day_first) for text in texts]).reshape(-1, 2)[codes]
    table.refuse(
        ~((found[:, 0] >= limits.FIRST_YEAR) & (found[:, 0] <= limits.LAST_YEAR)),
        column,
        f"is not a year, date or range of years from {limits.FIRST_YEAR} to {limits.LAST_YEAR}",
    )
    if any(_RANGE.fullmatch(text) for text in texts):
        table.note(
            f"Read the likes of 2005-06 in {column} as a year and a month."
            if months
            else f"A range in {column} stands for its middle: 2005-06 for 2005, 1950-1955 for 1953."
        )
    return pd.DataFrame(found, columns=["year", "time"])


def _plain(text: str) -> str:
    """Without FY, a footnote's mark, full-width digits, or a spreadsheet's exponent."""
    text = unicodedata.normalize("NFKC", _FOOTNOTE_MARK.sub("", text))
    text = _FISCAL.sub(lambda fy: f"{19 + (fy[1] < '60')}{fy[1]}" if fy[1] else "", text)
    return str(float(text)).removesuffix(".0") if _EXPONENT.fullmatch(text) else text


def _last_year(first: int, last: str) -> int:
    return int(last) if len(last) == 4 else first + (int(last) - first) % 100


def _shows_months(texts: list[str]) -> bool:
    """2005-06 is a range, unless the column also has one like 2008-06, which must be a month."""
    pairs = [(int(m[1]), m[2]) for text in texts if (m := _RANGE.fullmatch(text))]
    return all(1 <= int(last) <= 12 for _, last in pairs) and any(
        not 0 < _last_year(first, last) - first <= 5 for first, last in pairs
    )


def _day_first(table: Table, column: str, texts: list[str]) -> bool:
    dates = [(int(m[1]), int(m[2])) for text in texts if (m := _NUMERIC_DATE.match(text))]
    if dates and all(max(date) <= 12 for date in dates):
        table.note(f"Read the dates in {column} with the day first. The years do not depend on it.")
    return not any(second > 12 for _, second in dates)


def _moment(text: str, months: bool, day_first: bool) -> Moment:
    if found := _YEAR.fullmatch(text):
        time = float(f"{found[1]}.{found[2] or 0}")
        return Moment(int(found[1]), time if time % 1 else np.nan)
    if found := _RANGE.fullmatch(text):
        first = int(found[1])
        if months:
            return Moment(first, first + (int(found[2]) - 0.5) / 12)
        last = _last_year(first, found[2])
        return between(first, last) if last - first <= 25 else _NO_MOMENT
    if found := _PART.fullmatch(text):
        share = (int(found[3]) - 0.5) / (4 if found[2].upper() == "Q" else 12)
        return Moment(int(found[1]), int(found[1]) + share) if 0 < share < 1 else _NO_MOMENT
    with suppress(ValueError, OverflowError):
        year_first = text[:4].isdigit()
        date = parser.parse(
            text,
            default=datetime.datetime(1, 7, 15),
            dayfirst=day_first and not year_first,
            ignoretz=True,
        )
        if str(date.year) in text and not re.fullmatch(r"[\d ]{1,7}", text):
            return Moment(date.year, date.year + (date.timetuple().tm_yday - 0.5) / 366)
    return _NO_MOMENT
