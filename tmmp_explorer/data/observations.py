"""Checked observations, and where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Observations:
    """A tidy table that has passed the reader's checks.

    `frame` starts with `population` (text), `year` (whole), `value`, `se` (NaN where unknown) and
    `source` (text). `time` holds decimal dates where the input had them. Other columns are carried
    along. `notes` say what the reader understood and what it left out.
    """

    frame: pd.DataFrame
    name: str = "data"
    notes: tuple[str, ...] = ()
    # Aligned with `frame`: "row" is the row as a spreadsheet numbers it, and a column named like
    # one of `frame` holds that cell as it was typed.
    _origin: pd.DataFrame | None = field(default=None)
    # Rows with no value that carry other numbers, such as covariates for future years.
    unobserved: pd.DataFrame | None = None
    label: str = ""  # what the values measure, where the table says
    _left_out: Mapping[str, list[int]] = field(default_factory=dict)  # row numbers, by reason

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        years = self.frame["year"]
        return (
            f"<Observations {self.name!r}: {len(self)} rows, "
            f"{len(self.populations)} populations, {years.min()}–{years.max()}>"
        )

    @property
    def populations(self) -> list[str]:
        return sorted(self.frame["population"].unique())

    def subset(self, keep: ArrayLike) -> "Observations":
        """The rows where `keep` is true, such as `data.subset(data.frame.year < 2010)`."""
        mask = np.asarray(keep, dtype=bool)
        if mask.shape != (len(self),):
            raise InputError(f"subset needs a truth value for each of the {len(self)} rows.")
        origin = None if self._origin is None else self._origin[mask].reset_index(drop=True)
        return replace(self, frame=self.frame[mask].reset_index(drop=True), _origin=origin)


def quote_cell(data: Observations, position: int, column: str) -> str:
    """Name a cell for an error message: `surveys.csv, row 7: value '1.30'`."""
    origin = data._origin
    row = position + 1 if origin is None else origin["row"].iloc[position]
    typed = origin if origin is not None and column in origin else data.frame
    return f"{data.name}, row {row}: {column} {str(typed[column].iloc[position])!r}"
