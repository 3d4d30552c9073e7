"""Which rows may be outliers: decided before the fit, by rule and by the user's rulings."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.spec import Spec

Verdict = Literal["trust", "outlier", "exclude"]
VERDICTS = get_args(Verdict)
FAR_FROM_TREND = "far from the long-term trend"
_FALLBACK_REFERENCES = ("National survey", "Other")


class Ruling(Spec):
    """A decision on a row: trust it, treat it as a possible outlier, or exclude it.

    Give `source` or `value` too where a population has several rows in the year.
    """

    population: str
    year: int
    verdict: Verdict
    source: str | None = None
    value: float | None = None
    note: str = ""

    def __init__(self, /, *first: Any, **fields: Any) -> None:
        names = ("population", "year", "verdict")
        super().__init__(**dict(zip(names[: len(first)], first, strict=True)), **fields)


def matches(ruling: Ruling, rows: pd.DataFrame) -> np.ndarray:
    found = (rows["population"] == ruling.population) & (rows["year"] == ruling.year)
    if ruling.source is not None:
        found &= rows["source"] == ruling.source
    if ruling.value is not None:
        found &= np.isclose(rows["value"], ruling.value, rtol=1e-6, atol=0)
    return found.to_numpy(dtype=bool)


def marked(rows: pd.DataFrame, column: str) -> np.ndarray:
    """A column of truth values that may be absent, or have gaps."""
    if column not in rows:
        return np.zeros(len(rows), dtype=bool)
    return rows[column].astype("boolean").fillna(False).to_numpy(dtype=bool)


def is_source(rows: pd.DataFrame, *names: str) -> np.ndarray:
    wanted = {name.casefold() for name in names}
    return np.array([source.casefold() in wanted for source in rows["source"]], dtype=bool)


def survey_dates(rows: pd.DataFrame) -> pd.Series:
    years = rows["year"].astype(float)
    return rows["time"].astype(float).fillna(years) if "time" in rows else years


def reasons_by_rule(rows: pd.DataFrame, reference: str) -> np.ndarray:
    """Why each row is a possible outlier, or "": the two steps of the rule that need no fit."""
    dates = survey_dates(rows).to_numpy()
    if "start_date" in rows and pd.api.types.is_numeric_dtype(rows["start_date"]):
        starts = rows["start_date"].to_numpy(dtype=float)
        early = np.where(np.isnan(starts), dates < 1990, starts <= 1990)
    else:
        early = dates < 1990
    reasons = np.full(len(rows), "", dtype=object)
    reasons[is_source(rows, "DHS") & early] = "DHS before 1990"
    reasons[marked(rows, "population_differs")] = "sampled population differs from the target"
    candidates = {name: is_source(rows, name) for name in (reference, *_FALLBACK_REFERENCES)}
    for own in rows.groupby("population").indices.values():
        clean = own[reasons[own] == ""]
        found = {name: clean[mask[clean]] for name, mask in candidates.items()}
        recent = {name: np.sum(~early[found[name]]) for name in _FALLBACK_REFERENCES}
        name = reference if len(found[reference]) else max(recent, key=recent.__getitem__)
        if len(found[name]):
            reasons[np.setdiff1d(clean, found[name])] = f"not from the reference source ({name})"
        elif len(clean):
            older = clean[dates[clean] < dates[clean].max()]
            reasons[older] = "no reference source, and not the latest survey"
    if "possible_outlier" in rows:
        given, flagged = (
            rows["possible_outlier"].notna().to_numpy(),
            marked(rows, "possible_outlier"),
        )
        reasons[given & ~flagged] = ""
        reasons[flagged & (reasons == "")] = "marked in the data"
    return reasons


def ruled(rows: pd.DataFrame, rulings: Iterable[Ruling]) -> pd.DataFrame:
    """Each row's `ruling` and `ruling_note`; "" where there is none. The last on a row holds."""
    table = pd.DataFrame({"ruling": "", "ruling_note": ""}, index=rows.index, dtype=object)
    for ruling in rulings:
        found = matches(ruling, rows)
        where = f"{ruling.population} in {ruling.year}"
        if not found.any():
            raise InputError(f"The ruling on {where} matches no row of the data: {ruling!r}.")
        if len(rows.loc[found, ["source", "value"]].drop_duplicates()) > 1:
            listed = ", ".join(f"{r.source} {r.value:g}" for r in rows[found].itertuples())
            raise InputError(
                f"The ruling on {where} needs a source or value to pick from {listed}."
            )
        table.loc[found] = [ruling.verdict, ruling.note]
    return table


def screen(
    rows: pd.DataFrame,
    rulings: Iterable[Ruling],
    reference: str | None,
    far: np.ndarray | None = None,
) -> pd.DataFrame:
    """For each row: `possible_outlier`, `reason`, `ruling` and `ruling_note`.

    `reference` is None for a data model that has no outlier errors. `far` marks the rows that lay
    furthest from the long-term trend.
    """
    table = ruled(rows, rulings)
    ruling = table["ruling"].to_numpy()
    kept, reasons = ruling != "exclude", np.full(len(rows), "", dtype=object)
    if reference is not None:
        reasons[kept] = reasons_by_rule(rows[kept], reference)
        if far is not None:
            reasons[far & (reasons == "")] = FAR_FROM_TREND
        reasons[ruling == "outlier"] = "ruled a possible outlier"
    possible = (reasons != "") & kept & (ruling != "trust")
    reasons[ruling == "trust"], reasons[~kept] = "ruled trustworthy", "excluded by a ruling"
    return table.assign(possible_outlier=possible, reason=reasons)
