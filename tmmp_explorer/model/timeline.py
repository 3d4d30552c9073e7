"""The times that are estimated."""

from math import ceil
from numbers import Real
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.spec import Spec

_YEARS_AHEAD = 15


class Timeline(Spec):
    """It always covers the data, and grows where they reach beyond `start` or `end`."""

    title = family = "timeline"
    start: int | None = Field(default=None, ge=1500, le=2300)
    """The first year of the data, if left out."""
    end: int | None = Field(default=None, ge=1500, le=2300)
    """Fifteen years after the data, if left out."""
    step: int | None = Field(default=None, ge=1, le=50)
    """Years from one time to the next. If left out, the largest that fits the data."""
    reference: int | Literal["first"] | None = None
    """t*: a year, or each population's "first" observation. The data's median year if left out."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start is not None and self.end is not None and self.start > self.end:
            raise InputError(f"The timeline ends ({self.end}) before it starts ({self.start}).")
        if isinstance(self.reference, int) and not 1500 <= self.reference <= 2300:
            raise InputError(f"The reference year must be 1500 to 2300, not {self.reference}.")
        return self

    def step_for(self, observed: np.ndarray) -> int:
        return self.step or int(np.gcd.reduce(observed - observed.min())) or 1

    def years(self, observed: np.ndarray) -> np.ndarray:
        step, first, last = self.step_for(observed), int(observed.min()), int(observed.max())
        named = [self.reference] if isinstance(self.reference, int) else []
        start = min(first, self.start or first, *named)
        end = max(last, self.end or last + _YEARS_AHEAD, *named)
        return first + step * np.arange(
            -ceil((first - start) / step), ceil((end - first) / step) + 1
        )

    def reference_for(self, observed: np.ndarray) -> int | Literal["first"]:
        return self.reference or int(np.median(observed))

    def settled(self, observed: np.ndarray) -> Self:
        """With nothing left to the data, so that any part of them has the same times."""
        start, end = self.years(observed)[[0, -1]].tolist()
        step, reference = self.step_for(observed), self.reference_for(observed)
        return self.replace(start=start, end=end, step=step, reference=reference)


def first_years(years: np.ndarray, step: int) -> np.ndarray:
    """Where each period begins. The UN's 2030–2035 is labelled 2033; others by their middle."""
    return years - (3 if step == 5 and years[0] % 5 == 3 else step // 2)


def period_holding(year: float, years: np.ndarray, step: int) -> int:
    """A position in `years`. The year that closes the last period, as 2100 does, belongs to it."""
    if isinstance(year, bool) or not isinstance(year, Real):
        raise InputError(f"A year must be a number, such as 2030, not {year!r}.")
    starts = first_years(years, step)
    last = starts[-1] + (step if step > 1 else 0)
    if not starts[0] <= year < last + 1:
        remedy = " To go further, fit again with a later end to the timeline." * bool(year > last)
        raise InputError(
            f"The year {year:g} is beyond the fit, which runs from {starts[0]} to {last}.{remedy}"
        )
    return int(np.searchsorted(starts, float(year), side="right")) - 1
