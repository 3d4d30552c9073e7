"""The chance of reaching a level, and the change between two years."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from tmmp_explorer.analysis.totals.shocks import last_seen
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit


def reaching(
    fit: Fit, level: float, year: int, *, direction: str = "above", ever: bool = False
) -> pd.DataFrame:
    """Each population's probability of being at `level` or "above" it, or "below" it, in `year`.

    With `ever`, it is that of being there in any year from the population's latest data to `year`.
    Where time goes in periods, the one that holds the year is used: 2030–2035 for 2032.
    """
    if direction not in ("above", "below"):
        raise unknown("direction", direction, ("above", "below"))
    design, eta = contents(fit).design, contents(fit).draws["eta"]
    check_level(level, _possible(fit))
    time = design.position_of(year)
    first = np.minimum(last_seen(design), time) if ever else np.full(eta.shape[1], time)
    span = np.arange(first.min(), time + 1)
    seen = eta[..., span[0] : time + 1]
    # In the draws' own precision, so that a known value of 2.1 is at 2.1.
    limit = seen.dtype.type(level)
    there = (seen >= limit if direction == "above" else seen <= limit) & (span >= first[:, None])
    median = np.median(eta[..., time], axis=0).astype(float)
    table = pd.DataFrame(
        {
            "population": fit.populations,
            "year": design.years[time],
            "probability": np.where(np.isnan(median), np.nan, there.any(axis=2).mean(axis=0)),
            "median": median,
            "converged": fit.converged,
            "caution": _cautions(fit, [range(start, time + 1) for start in first]),
        }
    )
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def change(fit: Fit, start: int, end: int) -> pd.DataFrame:
    """η in `end` less η in `start`, draw by draw, for each population.

    Where time goes in periods, those that hold the years are used, and `start` and `end` name them.
    """
    design, eta = contents(fit).design, contents(fit).draws["eta"]
    first, last = design.position_of(start), design.position_of(end)
    if first >= last:
        why = "comes after" if start > end else "lies in the same period as"
        raise InputError(f"A change needs a start before its end, but {start} {why} {end}.")
    rise = eta[..., last].astype(float) - eta[..., first]
    limits = quantiles(rise)
    return pd.DataFrame(
        {"population": fit.populations}
        | {name: limits[name] for name in ("median", "lower_95", "upper_95")}
        | {
            "probability_of_rise": np.where(np.isnan(rise[0]), np.nan, (rise > 0).mean(axis=0)),
            "start": design.years[first],
            "end": design.years[last],
            "converged": fit.converged,
            "caution": _cautions(fit, [(first, last)] * len(fit.populations)),
        }
    )


def check_level(level: float, possible: tuple[float, float]) -> None:
    if isinstance(level, bool) or not isinstance(level, Real) or not np.isfinite(level):
        raise InputError(f"The level must be a number, not {level!r}.")
    low, high = possible
    if not low <= level <= high:
        span = f"from {low:g} to {high:g}" if np.isfinite(high) else f"from {low:g} up"
        is_percent = high == 1 and 1 < level <= 100
        hint = f" For {level:g}%, give {level / 100:g}." if is_percent else ""
        raise InputError(f"The level {level:g} is out of reach: these values run {span}.{hint}")


def _possible(fit: Fit) -> tuple[float, float]:
    """The link's range. Percentages that were read as shares are shares under any link."""
    return (0, 1) if fit.data.indicator.in_percent else contents(fit).design.setting.link.range


def _cautions(fit: Fit, times: Sequence[Sequence[int]]) -> list[str]:
    """Each population's row rests on some times, of which the first may come before its start."""
    years, begun = contents(fit).design.years, np.isfinite(contents(fit).draws["eta"][0])
    cautions, cells = cautions_of(fit), []
    for name, own, used in zip(fit.populations, begun, times, strict=True):
        items = tuple(c for c in cautions if any(c.covers(name, years[time]) for time in used))
        parts = [replace(cautions, items=items).cell([name])]
        if not own[used[0]]:
            parts.insert(0, f"{name} has no estimate before {years[own.argmax()]}.")
        cells.append(" ".join(part for part in parts if part))
    return cells
