"""What differs between two fits: one population's surveys, the others' data, and the model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.why.what_if import is_refit, ruled_rows
from tmmp_explorer.fits.tmmp import world_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.covariates import matching
from tmmp_explorer.model.data_models.screening import marked, survey_dates
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import Pooling
from tmmp_explorer.model.priors import Prior
from tmmp_explorer.model.spec import Spec

OTHERS = "other countries' data"
_MARKS = ("possible_outlier", "population_differs", "in_phase3")
_NUMBERS = ("value", "se", "trials", "exposure", "phase")
# From the surest sign that two rows are the same survey to the weakest.
_SAME_SURVEY = (
    ["year", "source", "value"],
    ["year", "source"],
    ["source", "value"],
    ["year", "value"],
)
_Pair = tuple[pd.DataFrame, pd.DataFrame]  # before and after, each of one row or none


class Surveys(NamedTuple):
    same: pd.DataFrame
    changed: dict[str, _Pair]  # by cause


def surveys(before: Fit, after: Fit, names: tuple[str, str]) -> Surveys:
    """`names` are the population's in each fit."""
    old, new = (
        rows[rows["population"] == name]
        for rows, name in zip(map(ruled_rows, (before, after)), names, strict=True)
    )
    was, now = _as_fitted(old, before, after), _as_fitted(new, before, after)
    same: list[int] = []
    changed: dict[str, _Pair] = {}
    for one, other in _paired(was, now):
        if one and other and was.loc[one[0]].equals(now.loc[other[0]]):
            same += other
            continue
        if one and other:
            differing = was.loc[one[0]].compare(now.loc[other[0]]).index.tolist()
            kind = "overruled" if differing == ["ruling"] else "corrected"
        else:
            kind = "new" if other else "removed"
        row = new.loc[other[0]] if other else old.loc[one[0]]
        cause = unique(f"{kind} survey: {row['source']} {row['year']}", changed)
        changed[cause] = old.loc[one], new.loc[other]
    return Surveys(new.loc[same], dict(sorted(changed.items())))


def _as_fitted(rows: pd.DataFrame, *fits: Fit) -> pd.DataFrame:
    """Only what a model may read, so that a new column of remarks changes nothing."""
    patterns = [
        pattern
        for model in (fit.model for fit in fits)
        for pattern in (*(model.covariates.columns if model.covariates else ()), model.offset)
        if pattern
    ]
    known = [c for c in matching(tuple(patterns), rows) if all(c in f.data.frame for f in fits)]
    numbers = rows.reindex(columns=[*_NUMBERS, *known]).assign(date=survey_dates(rows))
    # A trip through a spreadsheet changes the last digits.
    rounded = numbers.apply(pd.to_numeric, errors="coerce").astype(np.float32).fillna(-np.inf)
    marks = {name: marked(rows, name) for name in _MARKS}
    return rows[["population", "year", "source", "ruling"]].join(rounded).assign(**marks)


def _paired(was: pd.DataFrame, now: pd.DataFrame) -> Iterator[tuple[list[int], list[int]]]:
    was, now = (
        rows.drop(columns="population").sort_values(["year", "value"]) for rows in (was, now)
    )
    for keys in (list(was.columns), *_SAME_SURVEY):
        left, right = (
            rows[keys].assign(repeat=rows.groupby(keys).cumcount(), row=rows.index)
            for rows in (was, now)
        )
        pairs = left.merge(right, on=[*keys, "repeat"])
        yield from (([a], [b]) for a, b in zip(pairs["row_x"], pairs["row_y"], strict=True))
        was, now = was.drop(pairs["row_x"]), now.drop(pairs["row_y"])
    yield from (([row], []) for row in was.index)
    yield from (([], [row]) for row in now.index)


def others_differ(before: Fit, after: Fit, names: tuple[str, str]) -> bool:
    """For two global fits."""
    was, now = (
        _as_fitted(ruled_rows(fit), before, after).query("population != @name")
        for fit, name in zip((before, after), names, strict=True)
    )
    return sorted(was.itertuples(index=False)) != sorted(now.itertuples(index=False))


def same_world(before: Fit, after: Fit) -> bool:
    """For a refit, which does not hold the others' data."""
    one, other = (world_of(fit).draws for fit in (before, after))
    return set(one) == set(other) and all(np.array_equal(one[name], other[name]) for name in one)


def model_parts(before: Fit, after: Fit) -> dict[str, str]:
    """Each field of the model that differs, under its name as a cause."""
    fields = [name for name in Model.model_fields if name not in ("name", "timeline")]
    causes = {
        _in_words(name, getattr(before.model, name), getattr(after.model, name)): name
        for name in fields
        if getattr(before.model, name) != getattr(after.model, name)
    }
    # Where a timeline ends changes no estimate, and a refit's only repeats its world's.
    one, other = (
        (fit.model.timeline.step, fit.model.timeline.reference) for fit in (before, after)
    )
    if one != other and not (is_refit(before) or is_refit(after)):
        causes["timeline"] = "timeline"
    return causes


def _in_words(field: str, old: object, new: object) -> str:
    part = "systematic part" if field == "systematic" else field.replace("_", " ")
    if type(old) is not type(new) or not isinstance(old, Spec):
        was, now = (
            getattr(item, "title", None) if isinstance(item, Spec) else item for item in (old, new)
        )
        return f"{part}: {was or 'none'} to {now or 'none'}"
    differing = {
        name: (value, getattr(new, name)) for name, value in old if value != getattr(new, name)
    }
    priors = all(any(isinstance(v, Prior | Pooling) for v in pair) for pair in differing.values())
    return f"{part}: {'prior of ' * priors}{', '.join(differing)}"
