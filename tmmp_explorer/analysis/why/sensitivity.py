"""Which priors move which estimates, by power-scaling (Kallioinen et al. 2024)."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import ndtri, softmax

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.analysis.why import answers
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import Contents, contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter, unbounded
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.model.priors import Normal, Prior

_POWERS = (0.99, 1.01)  # ArviZ's
_NEAREST_A_BOUND = 1e-4  # of the range, since stored draws may have been rounded onto one
_MATTERS = 0.05  # the threshold of Kallioinen et al.


class _Term(NamedTuple):
    name: str
    meaning: str
    prior: Prior
    draws: np.ndarray
    separate: bool = False  # each population has a draw of its own, along the last axis


def sensitivity(
    fit: Fit, population: str | None = None, *, year: int | None = None
) -> pd.DataFrame:
    """A row for each prior and estimate, the most sensitive first, with no new fit.

    The estimates are each population's for `year`, by default the fit's last. `shift` is how far
    the posterior mean would move were the prior's weight doubled, and `mcse` its Monte Carlo
    error. A prior `matters` where ArviZ's `sensitivity` is 0.05 or more.
    """
    answers.check_fit(fit)
    held, year = contents(fit), answers.period_of(fit, year)
    names = fit.populations if population is None else [held.find(population)]
    eta = held.variables["eta"].sel(population=names, year=year).transpose("population", ...)
    eta = eta[eta.std(["chain", "draw"]) > 1e-6 * abs(eta).mean(["chain", "draw"])]
    if not len(eta):
        raise InputError(f"No estimate for {year} is uncertain, so no prior can move one.")
    names, draws = eta["population"].to_numpy().tolist(), eta.to_numpy().astype(float)
    places = pd.Index(fit.populations).get_indexer(names)
    tables = [
        pd.DataFrame(
            {"prior": term.name, "population": names, "year": year} | _moves(draws, log_prior)
        ).assign(meaning=term.meaning, distribution=term.prior.in_words())
        for term in _terms(held)
        if np.ptp(log_prior := _log_prior(term, draws.shape[1:], places)) > 1e-3
    ]
    if not tables:
        raise InputError(f"{fit.name} has only flat priors, which no power changes.")
    table = pd.concat(tables).sort_values("sensitivity", ascending=False)
    table["caution"] = cautions_of(fit).column(table["population"], table["year"])
    summary = _summary(table, year, Unit.of(fit.model, fit.data))
    return answers.answered(table, fit, summary, year=year)


def _terms(held: Contents) -> Iterator[_Term]:
    """The priors that the user states. Those between a hierarchy's levels are learnt."""
    chains = held.design.hierarchies
    learnt = [
        chain.mean.name for chain in chains.values() if isinstance(chain.mean, SharedParameter)
    ]
    for name, shared in held.design.shared.items():
        if not (shared.fixed or shared.per_row or name in learnt):
            yield _Term(name, shared.meaning, shared.prior, held.draws[name])
    for chain in chains.values():
        if chain.levels and not isinstance(mean := chain.mean, SharedParameter):
            yield _top_of(chain, Normal(mean=mean, sd=chain.sds[0]), held)


def _top_of(chain: Hierarchy, prior: Prior, held: Contents) -> _Term:
    own = chain.parameter
    if chain.levels[0] != POPULATION:
        name = chain.mean_name(chain.levels[0])
        return _Term(name, f"The world's {own.name}", prior, held.draws[name])
    draws, (low, high) = held.draws[own.name].astype(float), own.bounds
    if np.isfinite(margin := _NEAREST_A_BOUND * (high - low)):
        draws = draws.clip(low + margin, high - margin)
    free = ndtri((draws - low) / (high - low)) if own.probit else unbounded(draws, own.bounds)
    return _Term(own.name, own.meaning, prior, free, separate=True)


def _log_prior(term: _Term, shape: tuple[int, ...], places: np.ndarray) -> np.ndarray:
    """(population or 1, chain, draw). The others' separate priors would add little but noise."""
    draws = np.moveaxis(term.draws[..., places], -1, 0) if term.separate else term.draws[None]
    draws = draws.astype(float).reshape(len(draws), *shape, -1)
    try:
        return term.prior.log_density(draws).sum(axis=-1)
    except NotImplementedError:  # a user's own prior need only have a cdf
        step = 1e-4 * draws.std()
        return np.log(term.prior.cdf(draws + step) - term.prior.cdf(draws)).sum(axis=-1)


def _moves(eta: np.ndarray, log_prior: np.ndarray) -> dict[str, np.ndarray]:
    """`eta` is shaped (population, chain, draw)."""
    with warnings.catch_warnings(action="ignore"):
        logs = [array_stats.power_scale_lw(log_prior, power, axis=(1, 2)) for power in _POWERS]
    lower, upper = (np.broadcast_to(softmax(w, axis=(1, 2)), eta.shape) for w in logs)
    distance = array_stats.power_scale_sense(eta, lower, upper, *_POWERS)
    centred = eta - eta.mean(axis=(1, 2), keepdims=True)
    pull = centred * (upper - lower) * eta[0].size / np.log2(_POWERS[1] / _POWERS[0])
    return {
        "sensitivity": distance,
        "matters": distance >= _MATTERS,
        "shift": pull.mean(axis=(1, 2)),
        "mcse": array_stats.mcse(pull),
    }


def _summary(table: pd.DataFrame, year: int, unit: Unit) -> str:
    if (moved := table[table["matters"]]).empty:
        return f"No prior matters to an estimate for {year}: the data decide."
    most = moved.loc[moved["shift"].abs().idxmax()]
    size = unit.change(most["shift"])
    way = "raise" if most["shift"] > 0 else "lower"
    return (
        f"The prior of {most['prior']}, {most['distribution']}, matters most: at twice its weight "
        f"it would {way} {most['population']}'s estimate for {year} by {size}."
    )
