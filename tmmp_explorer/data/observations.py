"""Checked observations, and where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data.text import DOUBT
from tmmp_explorer.errors import InputError

FIRST_COLUMNS = ["population", "year", "value", "se", "source"]
OTHER_PHASES = "before or after the fertility decline"


@dataclass(frozen=True)
class Indicator:
    """What the values measure, for titles, axes and credits. What the file did not say is empty."""

    name: str = ""  # without its unit
    unit: str = ""  # as people write it after a number: "%", "per 1,000 live births"
    credit: str = ""  # the publisher
    modelled: bool = False  # someone's published estimates, and not surveys

    @property
    def in_percent(self) -> bool:
        """Whether the values are proportions, which people read as percentages."""
        return self.unit == "%"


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
    indicator: Indicator = field(default=Indicator(), kw_only=True)
    # Fertility before its decline (`phase` 1) and after it (3), where `frame` was cut to phase 2.
    _other_phases: pd.DataFrame | None = field(default=None, kw_only=True)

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
        kept, others = self.frame[mask].reset_index(drop=True), self._other_phases
        if others is not None:
            others = others[others["population"].isin(kept["population"])]
            # A subset in time must not get the years that it left out back through other phases.
            if self.frame["population"][~mask].isin(kept["population"]).any():
                others = others[others["year"].between(kept["year"].min(), kept["year"].max())]
        return replace(self, frame=kept, _origin=origin, _other_phases=others)


def other_phases(data: Observations) -> pd.DataFrame | None:
    """The fertility before and after the decline, if the reader set it aside."""
    return data._other_phases


def uncut(data: Observations) -> Observations:
    """With the other phases put back."""
    if data._other_phases is None:
        return data
    whole = pd.concat([data.frame.assign(phase=2), data._other_phases])
    frame = whole.sort_values(["population", "year"], kind="stable", ignore_index=True)
    notes = tuple(note for note in data.notes if OTHER_PHASES not in note)
    return replace(data, frame=frame, notes=notes, _origin=None, _other_phases=None)


def doubts(data: Observations) -> list[str]:
    """The notes on what may have been misread."""
    return [note for note in data.notes if note.startswith(DOUBT)]


def rows_left_out(data: Observations) -> Mapping[str, list[int]]:
    """The numbers of the file's rows that were not kept, by reason."""
    return data._left_out


def quote_cell(data: Observations, position: int, column: str) -> str:
    """Name a cell for an error message: `surveys.csv, row 7: value '1.30'`."""
    origin = data._origin
    row = position + 1 if origin is None else origin["row"].iloc[position]
    typed = origin if origin is not None and column in origin else data.frame
    return f"{data.name}, row {row}: {column} {str(typed[column].iloc[position])!r}"
