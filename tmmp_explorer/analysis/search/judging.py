"""What held-out rows say of a candidate. Populations, not rows, are taken as independent."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.utils import ELPDData
from scipy import stats

_FALSE_WINS = 0.05  # the chance that any of the candidates wins by luck
LEAST_GAIN = 0.01
_LEAST_COVERAGE, _HONEST_COVERAGE = 0.85, 0.92  # of 95% intervals
_LEVELS_APART = 30


class Ratio(NamedTuple):
    value: float
    se: float
    populations: int

    @classmethod
    def of(cls, above: pd.Series, below: pd.Series) -> "Ratio":
        """Of the sums of two series that have a number for each population."""
        value, count = above.sum() / below.sum(), len(above)
        variance = ((above - value * below) ** 2).sum() * count / max(count - 1, 1)
        return cls(float(value), float(np.sqrt(variance) / below.sum()), count)


def weights_of(training: pd.DataFrame) -> pd.Series:
    """Each population's weight in the score: 1, unless the largest would drown out the others."""
    level = training["value"].abs().groupby(training["population"]).mean()
    proportions = training["value"].between(0, 1).all()
    apart = level.min() > 0 and level.quantile(0.9) > _LEVELS_APART * level.quantile(0.1)
    return 1 / level if apart and not proportions else pd.Series(1.0, level.index)


def losses(rows: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """Each population's weighted sum of CRPS."""
    sums = rows.groupby("population")["crps"].sum()
    return sums * weights.reindex(sums.index)


def gain(rows: pd.DataFrame, rival: pd.DataFrame, weights: pd.Series) -> Ratio:
    """The share of the rival's loss that is saved, on the cutoffs that both have."""
    shared = list(set(rows["cutoff"]) & set(rival["cutoff"]))
    own, other = (losses(each[each["cutoff"].isin(shared)], weights) for each in (rows, rival))
    return Ratio.of(other - own, other)


def coverage(rows: pd.DataFrame) -> Ratio:
    inside = rows["value"].between(rows["lower"], rows["upper"]).groupby(rows["population"])
    return Ratio.of(inside.sum(), inside.size())


def fault(rows: pd.DataFrame) -> str:
    """Why it cannot win, whatever its score."""
    if not rows["converged"].all():
        return "not converged"
    covered = coverage(rows)
    if covered.value < _LEAST_COVERAGE or covered.value + 2 * covered.se < _HONEST_COVERAGE:
        return "covers badly"
    return ""


def is_clear(saved: Ratio, tried: int) -> bool:
    """Beyond what luck would give the best of so many."""
    bar = stats.t.ppf(1 - _FALSE_WINS / max(tried, 1), saved.populations - 1)
    return bool(saved.value >= LEAST_GAIN and saved.value > bar * saved.se)


def stacking_weights(held_out: Mapping[str, pd.DataFrame]) -> dict[str, float]:
    """Those under which the mixture has the best log score."""
    if len(held_out) < 2:
        return dict.fromkeys(held_out, 1.0)
    scores = np.array([rows["log_score"].to_numpy() for rows in held_out.values()])
    scores = scores[:, np.isfinite(scores.max(axis=0))]
    scores = np.maximum(scores - scores.max(axis=0), -50)  # which keeps ArviZ's exp from 0
    pointwise = {
        name: ELPDData(
            "loo", own.sum(), 0, 0, 1, len(own), "log", False, 0.7, xr.DataArray(own, dims="row")
        )
        for name, own in zip(held_out, scores, strict=True)
    }
    with warnings.catch_warnings(action="ignore"):
        weights = arviz_stats.compare(pointwise, method="stacking")["weight"]
    return (weights / weights.sum()).to_dict()
