"""Summary birth histories: children ever born and children dead, by woman or by group."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
import pandas as pd

from tmmp_explorer.data import Table
from tmmp_explorer.data.files.sources import Source, Where
from tmmp_explorer.data.text import MISSING_MARKS, count, each, listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.mortality.births.read.columns import (
    OLDEST,
    YOUNGEST,
    filled,
    labels,
    months,
    refuse_repeats,
    regions,
    residences,
    same_spelling,
    survey_name,
    tables,
    weights,
)
from tmmp_explorer.mortality.births.read.periods import year_of

ROLES = {
    "mother_age": ("mother_age", "v012", "age", "age_group"),
    "women": ("women",),
    "ceb": ("ceb", "v201", "children_ever_born"),
    "cd": ("cd", "children_dead"),
    "source": ("source",),
    "year": ("year", "survey_date"),
    "region": ("region", "v024"),
    "urban": ("urban", "v025", "residence"),
    "cluster": ("cluster", "v021", "v001"),
    "weight": ("weight", "v005"),
}
_MOST_CHILDREN = 30  # more than this is a code for "not stated"
_LONGEST_FIELDWORK = 2  # years
_NOT_AGES = MISSING_MARKS | {"total", "all", "all ages", "not stated"}
_AGES = re.compile(r"(\d+)(?:[.,]0+)?(?:\s*(?:[-–—−_]|to)\s*(\d+)|\s*\+)?(?: years?)?")


@dataclass(frozen=True, eq=False, repr=False)
class SummaryHistories:
    """Checked summary histories of women aged 15 to 49, with identical rows kept once.

    `frame` has `source`, `date` (decimal; NaN if unknown), `region`, `residence`, `cluster`,
    `mother_age` (the first of `ages` years), `weight`, `women`, `ceb`, `cd`, and `copies`, the
    number of rows that were like this one.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        frame = self.frame
        women, born, dead = frame["copies"] @ frame[["women", "ceb", "cd"]]
        return (
            f"<SummaryHistories {listing(frame['source'].unique())}: {women:,.0f} women, "
            f"{born:,.0f} born, {dead:,.0f} dead, {count(frame['region'].nunique(), 'region')}>"
        )


Summary: TypeAlias = Source | Sequence[Source] | SummaryHistories


def read_summary_histories(
    source: Summary,
    *,
    survey_date: float | None = None,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
) -> SummaryHistories:
    """Read `mother_age, women, ceb, cd`, or a DHS women's recode.

    Without `women`, each row is one woman. `source`, `year`, `region`, `urban`, `cluster` and
    `weight` are optional. `survey_date`, a decimal year, replaces `year`, and `columns` maps any
    of these roles to the name that the file uses.
    """
    if survey_date is not None and not 1900 <= survey_date <= 2200:
        raise InputError(f"The survey date is a year such as 1976.7, not {survey_date:g}.")
    if isinstance(source, SummaryHistories):
        if columns or where or sheet:
            raise InputError("These histories are already read. Give options with the files.")
        if survey_date is None:
            return source
        return SummaryHistories(source.frame.assign(date=float(survey_date)), source.notes)
    for role in columns or {}:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
    found = tables(source, sheet=sheet, where=where)
    if not found:
        raise InputError("No summary histories were given.")
    frames = same_spelling([_reduced(table, survey_date, columns or {}) for table in found])
    refuse_repeats(frames, "summary histories")
    notes = tuple(note for table in found for note in table.notes)
    return SummaryHistories(pd.concat(frames, ignore_index=True), notes)


def _reduced(table: Table, date: float | None, names: Mapping[str, str]) -> pd.DataFrame:
    def find(role: str) -> str | None:
        return table.require(names[role]) if role in names else filled(table, *ROLES[role])

    def require(role: str) -> str:
        return find(role) or table.require(*ROLES[role])

    if table.find("b3") and table.find("v201"):
        raise InputError(
            f"{table.name} has a row for each birth (b3). "
            "Summary histories come from the women's recode."
        )
    first, last = _ages(table, require("mother_age"))
    in_range = (first >= YOUNGEST) & (last <= OLDEST)
    if not in_range.any():
        raise InputError(f"{table.name} has no women aged {YOUNGEST} to {OLDEST}.")
    table = _keeping(table, in_range, f"that are not of women aged {YOUNGEST} to {OLDEST}")

    born = require("ceb")
    recode = not find("cd") and table.find("v206")
    dead = [table.require("v206"), table.require("v207")] if recode else [require("cd")]
    counts = pd.DataFrame(
        {
            "women": _counts(table, find("women")),
            "ceb": _counts(table, born),
            "cd": sum(_counts(table, column) for column in dead),
        }
    )
    table.refuse(counts["cd"] > counts["ceb"], dead[0], f"gives more dead than born ({born})")
    table.refuse(
        counts["ceb"] > _MOST_CHILDREN * counts["women"],
        born,
        f"is more than {_MOST_CHILDREN} children a woman. Leave it empty if it means not stated, "
        "and give a group's size in the column women",
    )
    stated = counts.notna().all(axis=1)
    if find("women"):  # a group that went missing would change the parity ratios unseen
        for column in (require("women"), born, *dead):
            table.refuse(
                table.numbers(column).isna() & (counts["women"] != 1), column, "is missing"
            )
    if not stated.any():
        raise InputError(f"{table.name} has no row with both children born and children dead.")
    table = _keeping(table, stated, "without children born or children dead")

    frame = _surveys(table, find("source"), find("year"), date).assign(
        region=regions(table, find("region")),
        residence=residences(table, find("urban")),
        cluster=labels(table, find("cluster"), ""),
        mother_age=first.loc[table.cells.index].astype(int),
        ages=(last - first + 1).loc[table.cells.index].astype(int),
        weight=weights(table, find("weight")),
        **counts[stated],
    )
    alike = frame.groupby(list(frame.columns), dropna=False, sort=False)
    return alike.size().reset_index(name="copies")


def _keeping(table: Table, keep: pd.Series, others: str) -> Table:
    if keep.all():
        return table
    rows = table.cells.index[~keep]
    table.notes.append(
        f"{table.name}: left out {count(len(rows))} {others} (first: row {rows[0]})."
    )
    return table.subset(keep)


def _counts(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return pd.Series(1.0, index=table.cells.index)
    return table.numbers(column, minimum=0)


def _ages(table: Table, column: str) -> tuple[pd.Series, pd.Series]:
    """The first and last age of each row; NaN for a total or an age not stated."""

    def limits(text: str) -> tuple[float, float]:
        if match := _AGES.fullmatch(text.lower()):
            return int(match[1]), np.inf if "+" in text else int(match[2] or match[1])
        return np.nan, np.nan

    text = table.text(column)
    first = each(text, lambda cell: limits(cell)[0], float)
    last = each(text, lambda cell: limits(cell)[1], float)
    skipped = each(text, lambda cell: cell.lower() in _NOT_AGES, bool)
    table.refuse(first.isna() & ~skipped, column, "is neither an age nor a group such as 20-24")
    within = (last >= YOUNGEST) & (first <= OLDEST)
    grouped = (first % 5 == 0) & (last == first + 4)
    table.refuse(within & (last != first) & ~grouped, column, "is not a five-year group from 15-19")
    if first[within].nunique() > 2 and (first[within] % 5 == 0).all():
        last = first + 4  # groups, named by their first age
    return first, last


def _surveys(
    table: Table, source: str | None, year: str | None, date: float | None
) -> pd.DataFrame:
    """The name and the one date of each row's survey."""
    name = "summary" if table.name == "data" else PurePath(table.name).name.partition(".")[0]
    dates = pd.Series(np.nan, index=table.cells.index)
    if year and date is None:
        dates = table.numbers(year, required=True, minimum=1900, maximum=2200)
    elif table.find("v008"):
        interviews = months(table, "v008", None)
        name = survey_name(interviews)
        dates = pd.Series(year_of(interviews + 0.5), index=dates.index)
    names = labels(table, source, name)
    if date is not None:
        return pd.DataFrame({"source": names, "date": float(date)})
    by_source = dates.groupby(names)
    apart = by_source.transform("max") - by_source.transform("min") > _LONGEST_FIELDWORK
    if apart.any():  # several censuses under one name
        names = names.mask(apart, names + " " + each(dates, lambda year: str(int(year))))
    # Rounded, or the mean of equal dates could fall just short of their year.
    return pd.DataFrame({"source": names, "date": dates.groupby(names).transform("mean").round(4)})
