"""Modern use and unmet need together, from a fit of each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.totals.targets import check_level
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit


def shares(modern: Fit, unmet: Fit) -> pd.DataFrame:
    """The shares of women with `modern` use, `unmet` need and `no need`. Their means sum to 1.

    `unmet` is a fit of unmet need among the women who use no modern method.
    """
    tables = []
    for name, years, use, need in _paired(modern, unmet):
        for share, draws in {"modern": use, "unmet": need, "no need": 1 - use - need}.items():
            labels = {"population": name, "year": years, "share": share}
            tables.append(pd.DataFrame(labels | quantiles(draws) | {"mean": draws.mean(axis=0)}))
    return _marked(pd.concat(tables).dropna(), modern, unmet)


def demand_satisfied(
    modern: Fit, unmet: Fit, *, target: float = 0.75, year: int | None = None
) -> pd.DataFrame:
    """Modern use over modern use plus unmet need, with its `probability` of reaching `target`.

    `unmet` is as for `shares`. A population that only one fit has gets a row that says so.
    """
    check_level(target, (0, 1))
    tables = []
    for name, years, use, need in _paired(modern, unmet):
        met = use / np.maximum(use + need, 1e-300)
        chance = {"probability": (met >= target).mean(axis=0)}
        tables.append(pd.DataFrame({"population": name, "year": years} | quantiles(met) | chance))
    table = pd.concat(tables).dropna()
    if year is not None:
        for design in (contents(unmet).design, contents(modern).design):
            table = table[table["year"] == design.years[design.position_of(year)]]
    table = _marked(table, modern, unmet)
    lacking = [
        (name, table["converged"].all(), f"{name} is not in the fit of {what}.")
        for fit, other, what in ((modern, unmet, "unmet need"), (unmet, modern, "modern use"))
        for name in sorted(set(fit.populations) - set(other.populations))
    ]
    if lacking:
        rest = pd.DataFrame(lacking, columns=["population", "converged", "caution"])
        table = pd.concat([table, rest], ignore_index=True).astype({"year": "Int64"})
    return table


def _paired(modern: Fit, unmet: Fit) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """For each population of both: the years, and (draw, year) of modern use and of unmet need."""
    for fit in (modern, unmet):
        if fit.model.link.range != (0, 1):
            raise InputError(
                f"{fit.name} is not a fit of a proportion: its link is {fit.model.link.kind}."
            )
    names = [name for name in modern.populations if name in unmet.populations]
    years = np.intersect1d(contents(modern).design.years, contents(unmet).design.years)
    if not names or not len(years):
        raise InputError("The two fits have no population and year in common.")
    count = min(len(contents(fit).draws["eta"]) for fit in (modern, unmet))
    # Fits with the same seed share random numbers, so their draws are paired at random.
    rng = np.random.default_rng(0)
    picks = [rng.permutation(len(contents(fit).draws["eta"]))[:count] for fit in (modern, unmet)]
    for name in names:
        use, ratio = (
            contents(fit).draws["eta"][pick, fit.populations.index(name)][
                :, np.isin(contents(fit).design.years, years)
            ]
            for fit, pick in zip((modern, unmet), picks, strict=True)
        )
        yield name, years, use.astype(float), (1 - use.astype(float)) * ratio


def _marked(table: pd.DataFrame, modern: Fit, unmet: Fit) -> pd.DataFrame:
    cells = (cautions_of(fit).column(table["population"], table["year"]) for fit in (modern, unmet))
    return table.reset_index(drop=True).assign(
        converged=modern.converged and unmet.converged,
        caution=[" ".join(filter(None, dict.fromkeys(pair))) for pair in zip(*cells, strict=True)],
    )
