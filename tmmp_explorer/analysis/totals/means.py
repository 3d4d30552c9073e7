"""Weighted means over groups of populations."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.totals.sharing import TOO_FEW
from tmmp_explorer.analysis.totals.shocks import last_seen
from tmmp_explorer.analysis.totals.together import is_vague, moving_together
from tmmp_explorer.analysis.totals.weights import Weights, WeightsLike, groups_of_others
from tmmp_explorer.data.files.sources import Where
from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.pooling import POPULATION

_MOST_MISSING = 0.05
_INDEPENDENT = "The populations are projected as if independent, so the limits are too narrow."


def aggregate(
    fit: Fit,
    weights: WeightsLike,
    *,
    by: str = "region",
    where: Where | None = None,
    column: str | None = None,
    leave_out: Collection[str] = (),
    independent: bool = False,
) -> pd.DataFrame:
    """Weighted means of η for each year and each group: "world", "region", or another level.

    `weights` is a mapping, or a table of countries and counts such as the UN's, perhaps by year.
    `column` picks its counts and `where` its rows; several values, such as age groups, are added.
    `missing_weight` is the share of a group's weight that has no estimate, or that you `leave_out`.

    Projections share their shocks as `shared_shocks` finds, unless they are to be `independent`.
    """
    held = contents(fit)
    design, last = held.design, last_seen(held.design)
    if by not in design.groups.columns.drop(POPULATION):
        raise unknown("level", by, design.groups.columns.drop(POPULATION))
    given, tables = Weights.of(weights, design, where, column, leave_out), []
    placed = groups_of_others(given.others.index, design.groups[by])
    eta = held.draws["eta"] if independent else moving_together(held)
    doubt = _INDEPENDENT if independent else TOO_FEW * is_vague(held)
    for name, members in design.groups.groupby(by).indices.items():
        if leave_out and not given.fitted[members].any():
            continue
        members = members[given.fitted[members].any(axis=1)]
        own, absent = given.fitted[members], given.others[placed == name]
        if not own.sum(axis=0).all():
            raise InputError(f"The weights of {name} sum to 0.")
        total = np.einsum("sct,ct->st", eta[:, members], own / own.sum(axis=0))
        missing = (absent.sum() / (absent.sum() + own.sum(axis=0))).to_numpy(dtype=float)
        # Shocks are shared once two members are projected, and matter once most of the weight is.
        ahead = np.arange(len(design.years)) > last[members, None]
        projected = (ahead.sum(axis=0) > 1) & ((own * ahead).sum(axis=0) > own.sum(axis=0) / 2)
        names = list(design.groups.index[members])
        cautions = [
            (
                cautions_of(fit).cell(names, year),
                _lacking(missing[time], absent[time]),
                doubt * bool(projected[time]),
            )
            for time, year in enumerate(design.years)
        ]
        table = pd.DataFrame({"level": by, "name": name, "year": design.years} | quantiles(total))
        tables.append(
            table.assign(
                converged=fit.converged,
                missing_weight=missing,
                caution=[" ".join(filter(None, parts)) for parts in cautions],
            )
        )
    table = pd.concat(tables).dropna().reset_index(drop=True)
    table.attrs["weights"] = given.basis
    return table


def _lacking(share: float, weights: pd.Series) -> str:
    if share <= _MOST_MISSING:
        return ""
    largest = listing(weights[weights > 0].sort_values(ascending=False).index, 3)
    return f"{share:.0%} of the weight has no estimate ({largest}): this is the mean of the rest."
