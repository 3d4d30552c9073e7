"""Calendar periods, and the century-month codes (CMC) in which the DHS writes dates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tmmp_explorer.errors import InputError


def year_of(cmc: ArrayLike) -> np.ndarray:
    """The decimal date at which a month begins: 1321 is January 2010, so 2010.0."""
    return 1900 + (np.asarray(cmc) - 1) / 12


def january(year: ArrayLike) -> np.ndarray:
    return 12 * (np.asarray(year) - 1900) + 1


@dataclass(frozen=True)
class Periods:
    """Periods of equal length, one of which begins in `start`. Each is known by its first year."""

    years: int = 5
    start: int = 2000

    def __post_init__(self) -> None:
        if not (isinstance(self.years, int | np.integer) and 1 <= self.years <= 50):
            raise InputError(f"A period lasts 1 to 50 whole years, not {self.years!r}.")
        if not isinstance(self.start, int | np.integer):
            raise InputError(f"A period starts in a whole year, not {self.start!r}.")

    def containing(self, date: ArrayLike) -> np.ndarray:
        steps = np.floor((np.asarray(date) - self.start) / self.years).astype(int)
        return self.start + self.years * steps

    def covering(self, dates: ArrayLike) -> np.ndarray:
        """Every period from that of the earliest date to that of the latest."""
        firsts = self.containing(dates)
        return np.arange(firsts.min(), firsts.max() + 1, self.years)

    def label(self, first: int) -> str:
        return f"{first}-{first + self.years - 1}" if self.years > 1 else str(first)
