"""Tables of point estimates with errors: their columns, pooling them, and smoothing them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtri

from tmmp_explorer.data import Observations, read
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.read.columns import ALL, same_spelling
from tmmp_explorer.mortality.births.read.periods import Periods

_NEEDED = ["source", "method", "region", "date", "u5mr", "se_logit"]


def jackknife_se(whole: np.ndarray, without: np.ndarray, copies: np.ndarray) -> np.ndarray:
    """From the estimates without each unit (first axis), of which there are `copies` alike."""
    units = copies.sum()
    if units < 2:
        return np.full_like(whole, np.nan)
    return np.sqrt((units - 1) / units * copies @ (without - whole) ** 2)


def with_limits(
    u5mr: ArrayLike, se_logit: ArrayLike, hiv: ArrayLike = 1.0
) -> dict[str, np.ndarray]:
    """An estimate divided by its HIV ratio, with its error and 95% limits."""
    reported, hiv = np.asarray(u5mr, dtype=float), np.asarray(hiv)
    true = np.where(reported < hiv, reported / hiv, np.nan)
    se = np.asarray(se_logit) * (1 - reported) / (1 - true)  # the delta method
    lower, upper = (expit(logit(true) + ndtri(tail) * se) for tail in (0.025, 0.975))
    return {"u5mr": true, "se_logit": se, "lower_95": lower, "upper_95": upper}


def _usable(tables: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    if not tables or not all(set(_NEEDED) <= set(getattr(t, "columns", ())) for t in tables):
        raise InputError("Give tables made by brass, direct_estimates or pool_estimates.")
    kept = [t[~t["flagged"]] if "flagged" in t else t for t in tables]
    rows = pd.concat(same_spelling([t[_NEEDED] for t in kept]), ignore_index=True)
    rows = rows.dropna(subset="u5mr")
    if rows["date"].isna().any():
        raise InputError(
            f"The estimates from {rows['source'][rows['date'].isna()].iloc[0]} have no date. "
            "Give the survey date."
        )
    return rows


def pool_estimates(
    *tables: pd.DataFrame, period_years: int = 5, period_start: int = 2000
) -> pd.DataFrame:
    """Average the estimates dated in each region and period, by inverse variance of the logit.

    Estimates without an error, and Brass estimates from mothers under 20, take no part.
    """
    periods = Periods(period_years, period_start)
    rows = _usable(tables)
    rows = rows[rows["se_logit"] > 0]
    if rows.empty:
        raise InputError("None of these estimates has a standard error to be weighted by.")
    weight = rows["se_logit"] ** -2
    terms = pd.DataFrame(
        {"weight": weight, "logit": weight * logit(rows["u5mr"]), "date": weight * rows["date"]}
    ).assign(estimates=1)
    sums = terms.groupby([rows["region"], periods.containing(rows["date"])]).sum()
    return pd.DataFrame(
        {
            "source": "Pooled",
            "region": sums.index.get_level_values(0),
            "period": sums.index.get_level_values(1).map(periods.label),
            "date": (sums["date"] / sums["weight"]).to_numpy(),
            **with_limits(expit(sums["logit"] / sums["weight"]), sums["weight"] ** -0.5),
            "estimates": sums["estimates"].to_numpy(),
            "method": "pooled",
        }
    )


def as_observations(*tables: pd.DataFrame) -> Observations:
    """Brass, direct or pooled estimates as observations of U5MR, which any model can smooth.

    Each region is a population. The total is left out where there are regions, since it would
    count them twice, and so are Brass estimates from mothers under 20.
    """
    rows = _usable(tables)
    if (rows["region"] != ALL).any():
        rows = rows[rows["region"] != ALL]
    if rows.empty:
        raise InputError("These tables hold no estimate of under-five mortality.")
    frame = {
        "population": rows["region"],
        "year": rows["date"],
        "value": rows["u5mr"],
        "se": rows["se_logit"] * rows["u5mr"] * (1 - rows["u5mr"]),
        "source": rows["method"],
        "survey": rows["source"],
    }
    return replace(read(pd.DataFrame(frame)), name="u5mr", label="Under-five deaths per live birth")
