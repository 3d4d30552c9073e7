"""Whether the standard errors of a share are in percentage points or are proportions.

Files have them both ways. The two readings imply samples that differ 10,000-fold, and mostly only
one of those is a size that surveys have.
"""

import re

import numpy as np
import pandas as pd

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.units import PROPORTION, says_percent
from tmmp_explorer.data.text import runs

# Sizes of the sample that the errors imply if they are proportions.
_SMALLEST_SAMPLE = 25
_IN_DOUBT = 10, 100  # as points, 100,000 to a million
_LARGEST_SAMPLE = 1e7
_LARGEST_SE = 0.5  # of a proportion, from a sample of one


def in_points(
    table: Table, column: str, share: np.ndarray, expected: np.ndarray, *, in_percent: bool
) -> bool:
    """`expected` is the se that other columns give, as a proportion, or NaN."""
    stated = table.numbers(column).to_numpy()
    sample = _median(_implied_sample(share, stated))
    labelled = says_percent(column) or bool(re.search(r"\b(points|pp)\b", column, re.IGNORECASE))
    if not in_percent:
        return labelled and are_shares(share) and sample < _SMALLEST_SAMPLE
    if labelled or PROPORTION in column.lower():
        return labelled
    if _median(stated - share) > 0:  # what is rare has small errors, even in points
        return True
    points = not sample >= _SMALLEST_SAMPLE
    if not _IN_DOUBT[0] < sample < _IN_DOUBT[1] or table.matches(column, "%$").any():
        return points
    if (ratio := _median(stated / np.where(expected > 0, expected, np.nan))) > 0:
        return ratio > 10  # near 1 for proportions, and near 100 for points
    usual, other = _median(stated), PROPORTION if points else "%"
    table.doubt(
        f"The unit of {column} is in doubt: {usual:.2g} may mean ±{usual:.2g} percentage points or "
        f"±{100 * usual:.2g}, and was read as ±{usual * (1 if points else 100):.2g}. "
        f"If that is wrong, name the column 'se ({other})'."
    )
    return points


def remark_on_strays(
    table: Table, column: str, share: np.ndarray, se: np.ndarray, *, divided: bool
) -> None:
    """A column that is put together from several reports may have both units."""
    stray = (se > _LARGEST_SE) | (divided & (_implied_sample(share, se) > _LARGEST_SAMPLE))
    if stray.any() and are_shares(share):
        table.doubt(
            f"For a share, {column} is too large or too small to be a survey's "
            f"(row {runs(table.cells.index[stray], 6)}). Is it in another unit there?"
        )


def are_shares(values: np.ndarray) -> bool:
    return not ((values < 0) | (values > 1)).any()


def _implied_sample(share: np.ndarray, se: np.ndarray) -> np.ndarray:
    return share * (1 - share) / np.where((se > 0) & (share > 0) & (share < 1), se, np.nan) ** 2


def _median(values: np.ndarray) -> float:
    return float(pd.Series(values).dropna().median())
