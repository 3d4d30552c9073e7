"""What each survey does to an estimate."""

import threading
import warnings
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.analysis.why import answers
from tmmp_explorer.analysis.why.what_if import WhatIf, ruled_rows
from tmmp_explorer.design.layout import reference_source
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.sampler import Progress, check_settings
from tmmp_explorer.model.data_models.screening import reasons_by_rule

# Stricter than the 0.7 that serves for a mean, since the limits of an interval are wanted too.
_MOST_PARETO_K = 0.5
_LEAST_WEIGHTED_DRAWS, _LEAST_IN_A_TAIL = 400, 10
_COLUMNS = ["year", "source", "value", "shift", "width_ratio", "mcse", "method", "caution"]


def influence(
    fit: Fit,
    population: str,
    *,
    year: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """A row for each survey: what it does to the estimate for `year`, by default the fit's last.

    `shift` is the median with the survey less that without, and `mcse` its Monte Carlo error.
    `width_ratio` is the 95% width with it over that without. `attrs["summary"]` is a sentence.
    """
    answers.check_fit(fit)
    check_settings(seed=seed)
    name, year = contents(fit).find(population), answers.period_of(fit, year)
    draws, own = answers.draws_in(fit, name, year), ruled_rows(fit).query("population == @name")
    fitted = own[own.index.isin(contents(fit).design.setting.rows.index)]
    found = {row: _by_weighting(fit, draws, own, row) for row in fitted.index}
    if left := [row for row, effect in found.items() if effect is None]:
        what_if = WhatIf(name, year, seed, cancel)
        whole = what_if.as_it_is(fit)
        for done, row in enumerate(left):
            if progress:
                progress(f"Refitting without each of {len(left)} surveys", done / len(left))
            found[row] = _by_refitting(what_if, fit, whole, own.drop(row))
    table = fitted[_COLUMNS[:3]].join(pd.DataFrame.from_dict(found, orient="index"))
    table = table.reindex(columns=_COLUMNS).sort_values("year", kind="stable")
    on_the_fit = cautions_of(fit).cell([name], year)
    table["caution"] = [f"{on_the_fit} {text}".strip() for text in table["caution"]]
    summary = _summary(table, name, year, float(np.median(draws)), Unit.of(fit.model, fit.data))
    return answers.answered(table, fit, summary, population=name, year=year)


def _by_weighting(fit: Fit, eta: np.ndarray, own: pd.DataFrame, row: int) -> dict[str, Any] | None:
    """Pareto-smoothed importance sampling; None where it cannot be trusted."""
    if contents(fit).design.exact or _changes_the_screening(fit, own, row):
        return None
    log_density = fit.draws["log_likelihood"]["value"].sel(row=row).to_numpy().ravel()
    if np.ptp(log_density) == 0:
        return None
    with warnings.catch_warnings(action="ignore"):
        log_weights, k = array_stats.psislw(log_density.astype(float))
    weights = np.exp(log_weights - log_weights.max()).reshape(eta.shape)
    weights /= weights.mean()
    if not (k <= _MOST_PARETO_K and _are_enough(eta, weights)):
        return None
    (median, width, pull), (without, width_without, pull_without) = (
        _weighted(eta, each) for each in (np.ones_like(eta), weights)
    )
    return {
        "shift": median - without,
        "width_ratio": width / width_without,
        "mcse": float(array_stats.mcse(pull - pull_without)),
        "method": "importance sampling",
        "caution": "",
    }


def _are_enough(eta: np.ndarray, weights: np.ndarray) -> bool:
    """The effective draws, in all and beyond each limit, where one heavy draw can set the width."""
    low, _, high = np.quantile(eta, answers.LIMITS, weights=weights, method="inverted_cdf")
    parts = weights, weights[eta <= low], weights[eta >= high]
    whole, *tails = (own.sum() ** 2 / (own**2).sum() for own in parts)
    return bool(whole >= _LEAST_WEIGHTED_DRAWS and min(tails) >= _LEAST_IN_A_TAIL)


def _weighted(eta: np.ndarray, weights: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The median, the 95% width, and each draw's pull on that median (its influence function)."""
    low, median, high, below, above = np.quantile(
        eta, [*answers.LIMITS, 0.4, 0.6], weights=weights, method="inverted_cdf"
    )
    return median, high - low, weights * (0.5 - (eta <= median)) * (above - below) / 0.2


def _changes_the_screening(fit: Fit, own: pd.DataFrame, row: int) -> bool:
    """Without its only DHS, say, a country's other surveys are judged by another reference."""
    if (reference := reference_source(fit.model)) is None:
        return False
    kept = own[own["ruling"] != "exclude"]
    suspects = (reasons_by_rule(kept, reference) != "")[kept.index != row]
    return bool((suspects != (reasons_by_rule(kept.drop(row), reference) != "")).any())


def _by_refitting(
    what_if: WhatIf, fit: Fit, whole: answers.Estimate, rest: pd.DataFrame
) -> dict[str, Any]:
    try:
        without = what_if.given(fit, rest)
    except InputError as error:  # such as an estimate for the year of an exact first value
        return {"method": "none", "caution": f"Without it there is no estimate. {error}"}
    settled = not fit.converged or (whole.converged and without.converged)
    return {
        "shift": whole.median - without.median,
        "width_ratio": whole.width / without.width if without.width else 1.0,
        "mcse": float(np.hypot(whole.mcse, without.mcse)),
        "method": "refit",
        "caution": "" if settled else "The refit for this row has not converged.",
    }


def _summary(table: pd.DataFrame, name: str, year: int, median: float, unit: Unit) -> str:
    estimate = f"{name}'s estimate for {year} ({unit.text(median)})"
    if table["shift"].isna().all():
        return f"There would be no such thing as {estimate} without its data."
    clear = table[table["shift"].abs() > answers.CLEAR * table["mcse"]]
    if clear.empty:
        return f"No one survey moves {estimate} by more than Monte Carlo noise."
    most = clear.loc[clear["shift"].abs().idxmax()]
    way = "raises" if most["shift"] > 0 else "lowers"
    return (
        f"{most['source']} {most['year']} does most to {estimate}: "
        f"it {way} it by {unit.change(most['shift'])}."
    )
