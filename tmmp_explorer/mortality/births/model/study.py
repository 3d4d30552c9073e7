"""Histories reduced to the counts that the joint model's likelihood depends on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.mortality.births.read.columns import ALL, YOUNGEST, same_spelling
from tmmp_explorer.mortality.births.read.full import FullHistories
from tmmp_explorer.mortality.births.read.neighbours import Neighbours
from tmmp_explorer.mortality.births.read.periods import Periods, year_of
from tmmp_explorer.mortality.births.read.summary import SummaryHistories

OLDEST_CLASS = 5  # children of this age and over share one risk
PLACE = ["region", "residence"]
_NEWBORN_LIFE = 0.15  # months, the mean of those who die in their first
_USUAL_INFANT_LIFE = np.full(10, 3.0)  # months; these made-up deaths steady a small survey's mean


@dataclass(frozen=True, eq=False)
class Study:
    """Histories on one set of regions, strata and periods.

    `strata` is rural and urban, or one empty name. `summary` is as in `SummaryHistories`, with no
    rows if there are none. With `whole_years`, children are taken to be born whole years before a
    survey, as in the paper.
    """

    births: pd.DataFrame
    women: pd.DataFrame | None
    summary: pd.DataFrame
    regions: list[str]
    adjacency: np.ndarray | None
    strata: list[str]
    periods: Periods
    whole_years: bool
    notes: tuple[str, ...]

    @property
    def sources(self) -> list[str]:
        return [*self.births["source"].unique(), *self.summary["source"].unique()]

    @property
    def last_date(self) -> float:
        return float(max([year_of(self.births["interview"].max()), *self.summary["date"].unique()]))

    def place(self, rows: pd.DataFrame) -> np.ndarray:
        """The position of each row in stratum × region."""
        stratum = pd.Index(self.strata).get_indexer(rows["residence"])
        return stratum * len(self.regions) + pd.Index(self.regions).get_indexer(rows["region"])

    @cached_property
    def _infant_life(self) -> float:
        births = self.births
        died = births["died_aged"][births["interview"] - births["born"] >= 12]
        died = died[died < 12]
        return np.r_[np.where(died == 0, _NEWBORN_LIFE, died + 0.5), _USUAL_INFANT_LIFE].mean() / 12

    def lag(self, age: ArrayLike) -> np.ndarray:
        """How far into a year of age its deaths fall, on average: early for infants, else midway.

        The year belongs to the period of that moment. It is also the share of the year's risk that
        lies ahead of a child who is now somewhere in it. In whole years there is no such thing.
        """
        return np.where(np.equal(age, 0), self._infant_life, 0.5) * (not self.whole_years)

    def child_years(self) -> pd.DataFrame:
        """`trials` and `deaths` by source, place, `period` and `age`.

        A year of age counts only if it would have ended by the interview, even if the child died.
        """
        births, parts = self.births, []
        last_age = np.fmin(
            (births["interview"] - births["born"]) // 12 - 1, births["died_aged"] // 12
        )
        if not (last_age >= 0).any():
            raise InputError("No child was born a full year or more before the interview.")
        places = births.groupby(["source", *PLACE])
        place, names = places.ngroup(), places.size().index.to_frame(index=False)
        born = pd.Series(year_of(births["born"]), births.index)
        # A few months are not made a period of their own.
        latest = (born + last_age)[last_age >= 0].max()
        for age in range(int(last_age.max()) + 1):
            reached = last_age >= age
            period = self.periods.containing(
                np.minimum(born[reached] + age + self.lag(age), latest)
            )
            died = births["died_aged"][reached] // 12 == age
            sums = died.groupby([place[reached], period]).agg(trials="size", deaths="sum")
            parts.append(sums.rename_axis(["place", "period"]).assign(age=min(age, OLDEST_CLASS)))
        cells = pd.concat(parts).groupby(["place", "period", "age"]).sum().reset_index()
        return names.join(cells.set_index("place"), how="inner").reset_index(drop=True)

    def children(self) -> pd.DataFrame:
        """Unweighted `ceb` and `cd` by source, its `year` and `date`, place and `mother_age`."""
        rows = self.summary[self.summary["mother_age"] > YOUNGEST]
        keys = [rows["source"], (rows["date"] // 1).astype(int).rename("year")]
        keys += [rows[name] for name in ("date", *PLACE, "mother_age")]
        sums = rows[["ceb", "cd"]].mul(rows["copies"], axis=0).groupby(keys).sum()
        return sums[sums["ceb"] > 0].astype(int).reset_index()


def in_whole_years(births: pd.DataFrame) -> bool:
    return not ((births["interview"] - births["born"]) % 12).any()


def align(
    full: FullHistories,
    summary: SummaryHistories | None,
    neighbours: Neighbours | None,
    periods: Periods,
    *,
    urban: bool,
    whole_years: bool | None = None,
) -> Study:
    """Check that the sources can be modelled together."""
    if summary is None:
        numbers = dict.fromkeys(["date", "mother_age", "ceb", "cd", "weight", "copies"], 0)
        mothers = full.births[["source", *PLACE]].assign(**numbers)[:0]
    else:
        mothers = _checked(summary.frame, full)
    known = neighbours.regions if neighbours else ()
    given = [full.births, mothers] + ([] if full.women is None else [full.women])
    frames = same_spelling(given, known)
    regions, notes = _regions(frames, neighbours)

    stratified = [set(frame["residence"].unique()) for frame in frames]
    strata = ["rural", "urban"]
    if not urban or stratified[0] != set(strata) or any("" in found for found in stratified):
        if urban and stratified[0] >= set(strata):
            notes.append("There is no urban term, because a source does not say who is urban.")
        strata, frames = [""], [frame.assign(residence="") for frame in frames]
    women = frames[2] if len(frames) > 2 else None
    adjacency = neighbours.adjacency if neighbours else None
    if whole_years is None:
        whole_years = in_whole_years(full.births)
        if whole_years and summary is not None:
            notes.append(
                "Every birth in the full histories is a whole number of years before the "
                "interview, so those of the summary histories were taken to be too."
            )
    return Study(
        frames[0], women, frames[1], regions, adjacency, strata, periods, whole_years, tuple(notes)
    )


def _checked(summary: pd.DataFrame, full: FullHistories) -> pd.DataFrame:
    faults = {
        "has five-year groups of mothers. The joint model needs single years of age; "
        "the Brass method does not": summary["ages"] > 1,
        "has no date. Give a column year, or the survey date": summary["date"].isna(),
        "has fractions of children. The joint model needs unweighted counts": (
            summary[["ceb", "cd"]] % 1 > 0
        ).any(axis=1),
        "is among the full histories too, so its deaths would count twice": summary["source"].isin(
            full.births["source"].unique()
        ),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"The summary source {summary['source'][rows].iloc[0]} {fault}.")
    if not summary["ceb"][summary["mother_age"] > YOUNGEST].any():
        raise InputError(f"The summary histories have no children of mothers over {YOUNGEST}.")
    return summary


def _regions(
    frames: list[pd.DataFrame], neighbours: Neighbours | None
) -> tuple[list[str], list[str]]:
    """The regions to estimate, and notes on them."""
    sources = pd.concat([frame[["region", "source"]].drop_duplicates() for frame in frames])
    found = dict(sources.drop_duplicates("region").itertuples(index=False))
    if ALL in found and (neighbours or len(found) > 1):
        raise InputError(
            f"{found[ALL]} has no column of regions (region or v024), but other inputs have."
        )
    if neighbours is None:
        alone = sorted(set(found) - set(frames[0]["region"].unique()))
        if alone and len(alone) == frames[1]["region"].nunique():
            raise InputError(
                f"The summary histories name the regions {listing(alone)}, and the full histories "
                f"{listing(frames[0]['region'].unique())}. They have none in common."
            )
        return sorted(found), [f"No full histories for {listing(alone)}."] * bool(alone)
    if missing := sorted(set(found) - set(neighbours.regions)):
        hint = str(unknown("region", missing[0], neighbours.regions)).partition("'. ")[2]
        more = f" (also missing: {listing(missing[1:])})" * (len(missing) > 1)
        raise InputError(
            f"The region {missing[0]!r} of {found[missing[0]]} is missing from the neighbour "
            f"list{more}. List an island with an empty region_b. {hint}".strip()
        )
    empty = sorted(set(neighbours.regions) - set(found))
    note = f"No data for {listing(empty)}: those estimates come from the other regions."
    return list(neighbours.regions), [note] * bool(empty)
