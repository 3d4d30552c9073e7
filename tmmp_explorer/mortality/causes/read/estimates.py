"""Estimates from elsewhere, to be set beside a fit's."""

import pandas as pd

from tmmp_explorer.data import read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.mortality.causes.read.counts import DIMS, FACTORS, ROLES, match_label


def set_beside(ours: pd.DataFrame, source: Source, measure: str) -> pd.DataFrame:
    """Our rows, with the `source` and `value` of each outside estimate of the same cell.

    With no column of regions, those are of the whole. The reader's notes are in `attrs`.
    """
    table, theirs = read_table(source), pd.DataFrame()
    for factor in FACTORS:
        labels = ours[factor].unique().tolist()
        if not table.find(*ROLES[factor]) and (factor == "region" or len(labels) == 1):
            theirs[factor] = pd.Series(labels[0], table.cells.index)
        else:
            typed = table.text(table.require(*ROLES[factor]), required=True)
            theirs[factor] = typed.map({t: match_label(factor, t, labels) for t in typed.unique()})
    theirs["year"] = table.numbers(table.require("year"), required=True, whole=True).astype(int)
    named = table.find("source")
    theirs["source"] = table.text(named, required=True) if named else table.name
    column = table.require("value", measure, "estimate", "median")
    theirs["value"] = table.numbers(column, required=True, minimum=0)
    if measure == "fraction":
        table.refuse(theirs["value"] > 1, column, "is above 1. Give fractions, not percentages")
    table.record(theirs.index[~theirs["year"].isin(ours["year"])], "the fit has no such year")
    both = ours.merge(theirs, how="left", on=list(DIMS))
    both.attrs["notes"] = tuple(table.notes)
    return both
