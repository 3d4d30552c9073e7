"""Known ratios of reported to true mortality, below 1 because dead mothers report nothing."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from tmmp_explorer.data import read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.read.columns import filled, labels


@dataclass(frozen=True, eq=False)
class HivRatios:
    """`frame` has `survey` (empty for every survey), `first_year`, `last_year` and `ratio`."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()

    def rows(self, survey: str) -> pd.DataFrame:
        return self.frame[self.frame["survey"].map(key).isin(["", key(survey)])]

    def of(self, survey: str, first_year: int, years: int = 1) -> float:
        """The ratio given for just these years, or the mean of those centred in them, or 1."""
        rows = self.rows(survey)
        last_year = first_year + years - 1
        exact = (rows["first_year"] == first_year) & (rows["last_year"] == last_year)
        centred = ((rows["first_year"] + rows["last_year"]) // 2).between(first_year, last_year)
        ratios = rows["ratio"][exact if exact.any() else centred]
        return float(ratios.mean()) if len(ratios) else 1.0


Hiv: TypeAlias = Source | HivRatios | None


def read_hiv(source: Hiv, surveys: Iterable[str]) -> HivRatios:
    """Read `ratio` by `year`, or by `first_year` and `last_year`, and optionally by `survey`."""
    if isinstance(source, HivRatios):
        return source
    if source is None:
        return HivRatios(pd.DataFrame(columns=["survey", "first_year", "last_year", "ratio"]))
    table = read_table(source)
    column = table.require("ratio")
    ratio = table.numbers(column, required=True)
    table.refuse(~ratio.between(0.2, 1.5), column, "is not reported over true mortality, near 1")
    ends = [table.require(name, "year") for name in ("first_year", "last_year")]
    first, last = (table.numbers(end, required=True, whole=True, minimum=1900) for end in ends)
    table.refuse(last < first, ends[1], "is before the first year")
    names = labels(table, filled(table, "survey", "source"), "")
    frame = pd.DataFrame({"survey": names, "first_year": first, "last_year": last, "ratio": ratio})
    table.refuse(frame.iloc[:, :3].duplicated(), ends[0], "has a ratio already")
    ratios, surveys = HivRatios(frame, tuple(table.notes)), list(surveys)
    if all(ratios.rows(survey).empty for survey in surveys):
        raise InputError(
            f"{table.name} has HIV ratios for {listing(names.unique())}, but none for "
            f"{listing(surveys)}."
        )
    return ratios
