"""Doubts about the answer of the cause-specific model.

They name a region, or a part of the grid such as "injuries at 0-6d in coast".
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, product

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.fits.cautions import Caution, Cautions
from tmmp_explorer.mortality.causes.check.predictive import grouped_residuals
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.read.counts import FACTORS, CauseCounts, total_among

Covers = Mapping[str, Mapping[str, Sequence[str]]]

_PLAIN_Z = 4
_FEWEST_DEATHS = 10  # among fewer, z is far from normal
_LARGEST_NOISE = 0.7  # the estimate is then over a fifth below the mean
_PARTS = [part for size in (1, 2, 3) for part in combinations(FACTORS, size)]


def _name(factors: Sequence[str], labels: Sequence[str]) -> str:
    part, words = dict(zip(factors, labels, strict=True)), list[str]()
    for factor, joint in (("cause", ""), ("age", "at"), ("region", "in")):
        if factor in part:
            words += [joint, part[factor]] if words else [part[factor]]
    return " ".join(words)


def find_cautions(
    posterior: xr.Dataset, counts: CauseCounts, model: CauseModel, residuals: pd.DataFrame
) -> Iterator[Caution]:
    if total := total_among(counts.grid):
        yield Caution(
            "total",
            f"The cause {total!r} looks like a total, so the all-cause rates and the fractions "
            "count deaths twice. Remove its rows.",
        )
    if model.multistage == "shared":
        yield Caution(
            "narrow",
            "Shared draws make every interval too narrow. Use them only to study the method.",
        )
    noise = posterior["sigma_epsilon"].median(["chain", "draw"]).max().item()
    if noise > _LARGEST_NOISE:
        yield Caution(
            "swollen",
            f"The overdispersion's sd is {noise:.2f}, so the estimates, which leave it out, are "
            f"{1 - np.exp(-(noise**2) / 2):.0%} below the mean rates. Look for errors in the "
            "counts, or for effects that the model lacks, in the residuals.",
        )
    if empty := _without_deaths(residuals, model):
        text = (
            "not one death was counted, so the prior sets how low the rate goes. Quote only its "
            "upper limit, merge it with another, or declare a structural zero."
        )
        yield Caution.of("few", text, empty)
    yield from _misfits(residuals)

    first, last = (int(year) for year in counts.grid["year"][[0, -1]])
    reach = last + max(3, (last - first + 1) // 2)
    if (end := int(posterior["year"][-1])) > reach:
        yield Caution(
            "outside",
            f"after {reach} the projection runs further than the counts of {first}–{last} can "
            "support. Project fewer years.",
            dict.fromkeys(counts.labels("region"), ((reach + 1, end),)),
        )


def _without_deaths(rows: pd.DataFrame, model: CauseModel) -> list[str]:
    """The parts that have a fixed effect of their own, less those that lie within another."""
    names = []
    for factors in (part for part in _PARTS if len(part) <= 1 + model.interactions):
        empty = rows.groupby(list(factors))["deaths"].transform("sum") == 0
        found = rows.loc[empty, list(factors)].drop_duplicates()
        names += [_name(factors, labels) for labels in found.to_numpy()]
        rows = rows[~empty]
    return names


def _misfits(residuals: pd.DataFrame) -> Iterator[Caution]:
    def plain(by: Sequence[str]) -> pd.DataFrame:
        groups = grouped_residuals(residuals, by)
        many = groups[["deaths", "expected"]].max(axis=1) >= _FEWEST_DEATHS
        return groups.loc[many & (groups["z"].abs() > _PLAIN_Z), list(by)]

    if len(series := plain(FACTORS)):
        text = (
            "the counts lie well to one side of the estimate. Check them, keep the interactions, "
            "or fit the region alone."
        )
        yield Caution.of("misfit", text, (_name(FACTORS, labels) for labels in series.to_numpy()))
    for year, own in plain(["region", "year"]).groupby("year")["region"]:
        yield Caution(
            "misfit",
            f"the counts of {year} stand apart from the trend, which smooths them away. Check that "
            "year's registration and exposure; if it was a crisis, quote the counts.",
            dict.fromkeys(own, ((int(str(year)),) * 2,)),
        )


def each_and_all(counts: CauseCounts) -> dict[str, dict[str, Sequence[str]]]:
    return {f: {"": counts.labels(f)} | {own: [own] for own in counts.labels(f)} for f in FACTORS}


def column(cautions: Cautions, table: pd.DataFrame, covers: Covers) -> list[str]:
    """The `caution` of each row. For each factor, `covers` has the labels that a row's stands for.

    A table that lacks a factor has the label "" for it.
    """
    if not any(caution.spans for caution in cautions):
        return [cautions.cell(())] * len(table)

    @cache
    def names(*labels: str) -> list[str]:
        own = {f: covers[f][label] for f, label in zip(FACTORS, labels, strict=True)}
        return [
            _name(part, cell) for part in _PARTS for cell in product(*map(own.__getitem__, part))
        ]

    cells = table.reindex(columns=[*FACTORS, "year"], fill_value="").itertuples(index=False)
    return [cautions.cell(names(*labels), year) for *labels, year in cells]
