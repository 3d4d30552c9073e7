"""What a comparison of models comes to, in a sentence or two."""

import numpy as np
import pandas as pd

from tmmp_explorer.data.text import listing

_CLEAR = 2  # standard errors
_ROW = ["cutoff", "population", "year", "value"]


def by_leave_one_out(table: pd.DataFrame) -> str:
    """Of what `compare` gives."""
    best, others = table.iloc[0], table.iloc[1:]
    close = others["model"][-others["elpd_diff"] <= _CLEAR * others["dse"]].tolist()
    text = _ranked(best["model"], close, "surveys that are left out one at a time")
    if table["high_pareto_k"].any():
        text += " Some rows' figures are unreliable, so test this on held-out years."
    return text + _doubt(table)


def by_held_out(rows: pd.DataFrame) -> str:
    """Of what `predictions` gives: by CRPS, on the rows that every model predicted.

    The standard error is over populations, since the errors of one are not independent.
    """
    rows = rows.dropna(subset="value")
    scores = rows.pivot_table("crps", _ROW, "model").dropna()
    if scores.empty:
        return "These models have no held-out value in common."
    best = scores.mean().idxmin()
    own = rows[rows["model"] == best]
    inside = own["value"].between(own["lower"], own["upper"]).mean()
    coverage = (
        f"{own['level'].iloc[0]:.0%} intervals held {inside:.0%} of {len(own)} held-out values."
    )
    if scores.shape[1] == 1:
        return f"Only {best} was tested. Its {coverage}{_doubt(rows)}"
    gaps = scores.drop(columns=best).sub(scores[best], axis=0).groupby("population").sum()
    clear = gaps.mean() > _CLEAR * gaps.std() / np.sqrt(len(gaps))
    return (
        f"{_ranked(best, clear.index[~clear].tolist(), 'the held-out years')} Its "
        f"{coverage}{_doubt(rows)}"
    )


def _ranked(best: str, close: list[str], what: str) -> str:
    if close:
        return f"{best} predicts {what} best, but not clearly better than {listing(close)}."
    return f"{best} predicts {what} clearly best, by more than two standard errors."


def _doubt(table: pd.DataFrame) -> str:
    return (
        "" if table["converged"].all() else " Not every fit has converged, so do not rely on this."
    )
