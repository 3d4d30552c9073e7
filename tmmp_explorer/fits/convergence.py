"""Whether draws can be trusted, in numbers and in words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats
from scipy import special, stats

MAX_R_HAT = 1.05
MIN_ESS = 100
MAX_DIVERGENT_SHARE = 0.005


def mixing(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R-hat and bulk ESS of draws shaped (chain, draw, ...). NaN for what never varies."""
    columns = np.moveaxis(draws.reshape(*draws.shape[:2], -1), 2, 0)
    r_hat, ess = np.full((2, len(columns)), np.nan)
    varies = np.flatnonzero(columns.max(axis=(1, 2)) > columns.min(axis=(1, 2)))
    for start in range(0, len(varies), 500):
        block = varies[start : start + 500]
        halves = _halves(columns[block].astype(float))
        bulk = _normal_scores(halves)
        tail = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
        with np.errstate(divide="ignore", invalid="ignore"):
            both = [array_stats.rhat(z, 1, 2, method="identity") for z in (bulk, tail)]
            r_hat[block] = np.maximum(*both)
            ess[block] = array_stats.ess(bulk, 1, 2, method="identity")
    return r_hat.reshape(draws.shape[2:]), ess.reshape(draws.shape[2:])


def _halves(columns: np.ndarray) -> np.ndarray:
    half = columns.shape[2] // 2
    return np.concatenate([columns[..., :half], columns[..., -half:]], axis=1)


def _normal_scores(columns: np.ndarray) -> np.ndarray:
    """ArviZ would rank each quantity on its own, which for a world takes several times as long."""
    ranks = stats.rankdata(columns.reshape(len(columns), -1), axis=1)
    return special.ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(columns.shape)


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
        worst_r_hat: list[float] = []
        least_ess: dict[str, float] = {}
        ordered = sorted(variables, key=lambda name: variables[name].size)
        for name in ordered:
            short = least_ess and (
                max(worst_r_hat) > MAX_R_HAT or min(least_ess.values()) < MIN_ESS
            )
            if short and not whole and name == ordered[-1]:
                break
            r_hat, ess = mixing(variables[name])
            if np.isfinite(ess).any():
                worst_r_hat.append(np.nanmax(r_hat))
                least_ess[name] = float(np.nanmin(ess))
        share = float(np.mean(diverging))
        if not least_ess:  # no chain ever moved
            return cls(float("inf"), 0.0, share, "every parameter")
        slowest = min(least_ess, key=least_ess.__getitem__)
        return cls(float(max(worst_r_hat)), least_ess[slowest], share, slowest)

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
        if self.converged:
            return (
                f"Converged: the chains agree (R-hat at most {self.max_r_hat:.3f}), every "
                f"quantity has at least {self.min_ess_bulk:.0f} effective draws, and "
                f"{self.divergent_share:.1%} of transitions diverged."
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
            faults.append(
                f"{self.divergent_share:.1%} of transitions diverged "
                f"(the limit is {MAX_DIVERGENT_SHARE:.1%})"
            )
            remedies.append("tighter priors on the standard deviations")
        remedies.append("a simpler model: fewer knots, or fewer levels of pooling")
        return (
            f"Not converged, so do not rely on these numbers: {'; '.join(faults)}. "
            f"Try {', or '.join(remedies)}."
        )
