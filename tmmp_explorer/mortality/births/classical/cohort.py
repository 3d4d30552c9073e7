"""The synthetic cohort method behind the mortality rates in DHS reports."""

from itertools import pairwise

import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.classical.estimates import jackknife_se
from tmmp_explorer.mortality.births.read.columns import domains
from tmmp_explorer.mortality.births.read.full import Full, read_full_histories
from tmmp_explorer.mortality.births.read.periods import year_of

_EDGES = (0, 1, 3, 6, 12, 24, 36, 48, 60)  # of the age segments, in months
_RATES = {"neonatal": (0, 1), "infant": (0, 12), "child": (12, 60), "under_five": (0, 60)}


def cohort_rates(full: Full, *, months: int = 60, windows: int = 1) -> pd.DataFrame:
    """Neonatal, infant, child and under-five mortality in the `months` before each interview.

    `windows` above 1 adds the spans of the same length before that. Values are probabilities, and
    `se` is from a jackknife that leaves out one cluster at a time.
    """
    if not (months >= 12 and windows >= 1 and months * windows <= 600):
        raise InputError("Windows last at least 12 months, and at most 600 months together.")
    rows = []
    for source, survey in read_full_histories(full).births.groupby("source"):
        for region, births in domains(survey):
            cluster = births.groupby(["stratum", "cluster"]).ngroup().to_numpy()
            for back in range(0, months * windows, months):
                counts = _counts(births, cluster, back + months, back)
                total = counts.sum(axis=0)
                value = _rates(total)
                se = jackknife_se(value, _rates(total - counts), np.ones(len(counts)))
                place = {
                    "source": source,
                    "region": region,
                    "months_before": f"{back}-{back + months - 1}",
                    "date": float(year_of(births["interview"].mean() - back - months / 2)),
                }
                rows.append(pd.DataFrame(place | {"rate": list(_RATES), "value": value, "se": se}))
    return pd.concat(rows, ignore_index=True)


def _counts(births: pd.DataFrame, cluster: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Deaths and children at risk by cluster and segment, from `start` to `stop` months ago."""
    age = (births["interview"] - births["born"]).to_numpy()
    died, weight = births["died_aged"].fillna(np.inf).to_numpy(), births["weight"].to_numpy()
    segments = []
    for low, high in pairwise(_EDGES):
        # A child who passed only part of the segment inside the window counts half.
        entering = (age > start + low) & (age <= start + high)
        inside = (age > stop + high) & (age <= start + low)
        leaving = (age > stop + low) & (age <= stop + high)
        at_risk = entering / 2 + inside + leaving / 2
        # Deaths reported at the interview cannot have happened after the latest window.
        counted = at_risk + leaving / 2 * (stop == 0)
        reached = weight * (died >= low)
        sums = (reached * counted * (died < high), reached * at_risk)
        segments.append([np.bincount(cluster, values) for values in sums])
    return np.moveaxis(np.array(segments), -1, 0)


def _rates(counts: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        surviving = (1 - counts[..., 0] / counts[..., 1]).clip(0)
    spans = [slice(_EDGES.index(low), _EDGES.index(high)) for low, high in _RATES.values()]
    return np.stack([1 - surviving[..., span].prod(axis=-1) for span in spans], axis=-1)
