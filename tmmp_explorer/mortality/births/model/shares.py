"""Shares of births, by which strata are combined into regions and regions into a total."""

import numpy as np
import pandas as pd

from tmmp_explorer.data import read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.model.study import Study
from tmmp_explorer.mortality.births.read.columns import (
    ALL,
    filled,
    labels,
    residences,
    same_spelling,
)


def birth_shares(study: Study, given: Source | None) -> np.ndarray:
    """Shares by stratum × region that sum to 1.

    Unless given, they are the weighted births of the summary histories, or of the full ones where
    the first leave out a region. Each source counts equally.
    """
    if given is not None:
        rows = _read(given, study)
    elif set(study.summary["region"].unique()) >= set(study.births["region"].unique()):
        rows = study.summary.assign(births=study.summary.eval("ceb * weight * copies"))
    else:
        rows = study.births.assign(births=study.births["weight"])
    share = (rows["births"] / rows.groupby("source")["births"].transform("sum")).fillna(0)
    shape = len(study.strata), len(study.regions)
    return np.bincount(study.place(rows), share, np.prod(shape)).reshape(shape) / share.sum()


def within_regions(shares: np.ndarray) -> np.ndarray:
    """Each stratum's share of its region; that of the whole for a region without births."""
    filled_in = np.where(shares.any(axis=0), shares, shares.sum(axis=1, keepdims=True))
    return filled_in / filled_in.sum(axis=0)


def _read(source: Source, study: Study) -> pd.DataFrame:
    table = read_table(source)
    region = filled(table, "region") if study.regions == [ALL] else table.require("region")
    stratum = table.require("urban", "residence") if len(study.strata) > 1 else None
    rows = pd.DataFrame(
        {
            "source": table.name,
            "region": labels(table, region, ALL),
            "residence": residences(table, stratum),
            "births": table.numbers(table.require("births", "share"), required=True, minimum=0),
        }
    )
    (rows,) = same_spelling([rows], study.regions)
    if region:
        table.refuse(~rows["region"].isin(study.regions), region, "is not a region of the model")
    if lacking := sorted(set(study.regions) - set(rows["region"][rows["births"] > 0])):
        raise InputError(f"{table.name} gives no births for the region {lacking[0]!r}.")
    return rows
