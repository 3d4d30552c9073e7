"""Whether draws can be trusted, in numbers and in words."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
from scipy import fft, special

MAX_R_HAT = 1.05
MIN_ESS = 100
MAX_DIVERGENT_SHARE = 0.005


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat and bulk ESS of draws shaped (chain, draw, ...). NaN for what never varies.

    They are those of Vehtari et al. (2021), and a test holds them to ArviZ's. That takes one
    quantity at a time, which for a world would last as long as the sampling.
    """
    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)
    r_hat, ess = np.full((2, len(columns)), np.nan)
    varies = np.flatnonzero(columns.max(axis=(1, 2)) > columns.min(axis=(1, 2)))
    for start in range(0, len(varies), 100):
        block = varies[start : start + 100]
        halves = _halves(columns[block].astype(float))
        bulk = _normal_scores(halves)
        tail = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        with np.errstate(divide="ignore", invalid="ignore"):
            r_hat[block] = np.sqrt(np.maximum(*(np.divide(*_variances(z)) for z in (bulk, tail))))
            ess[block] = _effective_draws(bulk)
    return r_hat.reshape(draws.shape[2:]), ess.reshape(draws.shape[2:])


def _halves(columns: np.ndarray) -> np.ndarray:
    half = columns.shape[2] // 2
    return np.concatenate([columns[..., :half], columns[..., -half:]], axis=1)


def _normal_scores(columns: np.ndarray) -> np.ndarray:
    flat = columns.reshape(len(columns), -1)
    order, count = flat.argsort(axis=1), flat.shape[1]
    ordered, place = np.take_along_axis(flat, order, 1), np.arange(count)
    new = np.diff(ordered, prepend=-np.inf, append=np.inf) != 0
    # Ties take the mean of their first and last place.
    first = np.maximum.accumulate(place * new[:, :-1], axis=1)
    last = np.minimum.accumulate(np.where(new[:, 1:], place, count)[:, ::-1], axis=1)[:, ::-1]
    by_halves = special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, by_halves[first + last], 1)
    return scores.reshape(columns.shape)


def _variances(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In all, and within chains."""
    within, between = columns.var(2, ddof=1).mean(1), columns.mean(2).var(1, ddof=1)
    return within * (1 - 1 / columns.shape[2]) + between, within


def _effective_draws(columns: np.ndarray) -> np.ndarray:
    """By Geyer's sum over pairs of lags, for as long as they stay positive."""
    count, length, (whole, within) = columns[0].size, columns.shape[2], _variances(columns)
    padded = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(columns - columns.mean(2, keepdims=True), padded)) ** 2
    covariance = fft.irfft(power.mean(1), padded)[:, : (length - 1) // 2 * 2] / length
    rho = 1 - (within[:, None] - covariance) / whole[:, None]
    rho[:, 0] = 1
    pairs = rho[:, ::2] + rho[:, 1::2]
    used = np.minimum.accumulate(pairs[:, :-1], axis=1).clip(0)
    each, stop = np.arange(len(rho)), np.count_nonzero(used, axis=1)
    rest = np.where(pairs[each, stop] < 0, rho[each, 2 * stop].clip(0), rho[each, 2 * stop])
    return count / np.maximum(2 * used.sum(1) + rest - 1, 1 / np.log10(count))


def _extremes(variables: Mapping[str, np.ndarray]) -> tuple[float, dict[str, float]]:
    """The largest R-hat, and the least ESS of each variable that varies."""
    flat = [values.reshape(*values.shape[:2], -1) for values in variables.values()]
    if not flat:
        return 0.0, {}
    r_hat, ess = mixing(np.concatenate(flat, axis=2) if flat[1:] else flat[0])
    own = np.split(ess, np.cumsum([values.shape[2] for values in flat[:-1]], dtype=int))
    least = {n: float(np.nanmin(e)) for n, e in zip(variables, own, strict=True) if any(e > 0)}
    return float(np.fmax.reduce(r_hat, initial=0.0)), least


@dataclass(frozen=True)
class Convergence:
    max_r_hat: float
    min_ess_bulk: float
    divergent_share: float
    slowest: str  # the variable with the least ESS

    @classmethod
    def of(
        cls, variables: Mapping[str, np.ndarray], diverging: np.ndarray, *, whole: bool = True
    ) -> "Convergence":
        """Unless `whole`, the largest variable is skipped when the others already fall short."""
        *smaller, largest = sorted(variables, key=lambda name: variables[name].size)
        worst_r_hat, least_ess = _extremes({name: variables[name] for name in smaller})
        if whole or (worst_r_hat <= MAX_R_HAT and min(least_ess.values(), default=inf) >= MIN_ESS):
            r_hat, ess = _extremes({largest: variables[largest]})
            worst_r_hat, least_ess = max(worst_r_hat, r_hat), least_ess | ess
        share = float(np.mean(diverging))
        if not least_ess:  # no chain ever moved
            return cls(inf, 0.0, share, "every parameter")
        slowest = min(least_ess, key=least_ess.__getitem__)
        return cls(worst_r_hat, least_ess[slowest], share, slowest)

    @classmethod
    def stored(cls, *attrs: Mapping[Any, Any]) -> "Convergence":
        """From a fit's attributes. Of several fits, the worst in each respect."""
        each = [cls(**json.loads(own["convergence"])) for own in attrs]
        return replace(
            min(each, key=lambda own: own.min_ess_bulk),
            max_r_hat=max(own.max_r_hat for own in each),
            divergent_share=max(own.divergent_share for own in each),
        )

    @property
    def mixed(self) -> bool:
        return self.max_r_hat <= MAX_R_HAT and self.min_ess_bulk >= MIN_ESS

    @property
    def smooth(self) -> bool:
        return self.divergent_share < MAX_DIVERGENT_SHARE

    @property
    def converged(self) -> bool:
        return self.mixed and self.smooth

    def in_words(self) -> str:
        """The verdict, with what to try when it is bad."""
        diverged = f"{self.divergent_share:.1%} of the sampler's steps diverged"
        if self.converged:
            return (
                f"Converged: the chains agree (R-hat at most {self.max_r_hat:.3f}), and every "
                f"quantity has at least {self.min_ess_bulk:.0f} effective draws"
                + (f"; only {diverged}." if self.divergent_share >= 0.0005 else ".")
            )
        faults, remedies = [], []
        if self.max_r_hat > MAX_R_HAT:
            faults.append(f"the chains disagree (R-hat {self.max_r_hat:.3f}, above {MAX_R_HAT})")
        if self.min_ess_bulk < MIN_ESS:
            faults.append(
                f"{self.slowest} has only {int(self.min_ess_bulk)} effective draws "
                f"(fewer than {MIN_ESS})"
            )
        if not self.mixed:
            remedies.append("more draws")
        if not self.smooth:
            faults.append(f"{diverged} (the limit is {MAX_DIVERGENT_SHARE:.1%})")
            remedies.append("tighter priors on the standard deviations")
        remedies.append("a simpler model: fewer knots, or fewer levels of pooling")
        return (
            f"Not converged, so do not rely on these numbers: {'; '.join(faults)}. "
            f"Try {', or '.join(remedies)}."
        )
