"""The additive effects of the mortality and fertility models, each on independent coefficients.

A linear predictor is a baseline, which varies over cells (age × period), plus a shift, which varies
over groups (region × stratum × kind of history).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import connected_components, laplacian

from tmmp_explorer.model.smoothers.walks import RW2


@dataclass(frozen=True)
class Effect:
    """Values `basis @ coefficients`, of which each cell, or each group, takes that at its `level`.

    A level of −1 takes none. The prior variance of a coefficient is a sum of multiples of the
    hyperparameters' variances, given by name in `variances`; with none, it is `sd` squared.
    """

    basis: np.ndarray
    level: np.ndarray
    by_group: bool = False
    variances: Mapping[str, np.ndarray] = field(default_factory=dict)
    sd: float = 10.0

    @property
    def design(self) -> np.ndarray:
        return self.basis[self.level] * (self.level >= 0)[:, None]


def indicator(applies: np.ndarray, *, sd: float = 10.0) -> Effect:
    """One coefficient, for the groups where it applies."""
    return Effect(np.ones((1, 1)), np.where(applies, 0, -1), by_group=True, sd=sd)


def typical_variance(covariance: np.ndarray) -> float:
    """The geometric mean of the variances, by which a structure is scaled (Sørbye and Rue)."""
    return float(np.exp(np.log(np.diag(covariance)).mean()))


def rw2_covariance(steps: int) -> np.ndarray:
    """The covariance of a unit RW2 with its level and linear trend taken out."""
    line = np.vander(np.arange(steps), 2)
    off_line = np.eye(steps) - line @ np.linalg.pinv(line)
    walk = off_line @ RW2().basis(0, steps - 1, {})[0]
    return walk @ walk.T


def icar_covariance(adjacency: np.ndarray) -> np.ndarray:
    """The covariance of a unit ICAR that sums to zero over one connected graph."""
    # Adding the constant direction and taking it away again inverts the rest, with no threshold.
    constant = 1 / len(adjacency)
    return np.linalg.inv(laplacian(adjacency.astype(float)) + constant) - constant


def random_walks(
    name: str, steps: int, level: np.ndarray, *, variance: str, copies: int = 1
) -> dict[str, Effect]:
    """Scaled RW2s that sum to zero, as their free linear trends and the bends around them."""
    spectrum, bends = np.zeros(0), np.zeros((steps, 0))
    if steps > 2:
        covariance = rw2_covariance(steps)
        spectrum, bends = np.linalg.eigh(covariance / typical_variance(covariance))
        spectrum, bends = spectrum[2:], bends[:, 2:]
    # Its coefficient is the change from the first step to the last.
    line = np.linspace(-0.5, 0.5, steps)[:, None] if steps > 1 else np.zeros((1, 0))
    each = np.eye(copies)
    return {
        f"{name}_line": Effect(np.kron(each, line), level),
        f"{name}_bends": Effect(
            np.kron(each, bends), level, variances={variance: np.tile(spectrum, copies)}
        ),
    }


def region_effect(adjacency: np.ndarray | None, level: np.ndarray) -> Effect:
    """The sum of a scaled ICAR and an iid effect; the second alone without neighbours.

    Only the sum is well identified, and in the ICAR's eigenvectors its coordinates are independent.
    As Freni-Sterrantino, Ventrucci and Rue (2018) advise, each connected part is scaled and sums to
    zero on its own, and an island has unit variance.
    """
    regions = level.max() + 1
    variances = {"iid": np.ones(regions)}
    if adjacency is None:
        return Effect(np.eye(regions), level, by_group=True, variances=variances)
    covariance = np.eye(regions)
    count, parts = connected_components(adjacency)
    for members in (np.flatnonzero(parts == part) for part in range(count)):
        if len(members) > 1:
            block = np.ix_(members, members)
            unit = icar_covariance(adjacency[block])
            covariance[block] = unit / typical_variance(unit)
    spectrum, basis = np.linalg.eigh(covariance)
    return Effect(basis, level, by_group=True, variances=variances | {"space": spectrum.clip(0)})


def spatial_part(
    adjacency: np.ndarray, total: np.ndarray, space: np.ndarray, iid: np.ndarray
) -> np.ndarray:
    """Draws of the ICAR effect, given draws (…, region) of the sum and (…) of the two variances."""
    effect = region_effect(adjacency, np.arange(len(adjacency)))
    own = effect.variances["space"] * space[..., None]
    share = own / (own + iid[..., None])
    noise = np.random.default_rng(0).normal(size=total.shape) @ effect.basis
    return (
        share * (total @ effect.basis) + np.sqrt(share * iid[..., None]) * noise
    ) @ effect.basis.T


class Predictor:
    """Effects laid side by side in one vector of coefficients, those with fixed priors first."""

    def __init__(self, effects: Mapping[str, Effect]) -> None:
        self.effects = dict(sorted(effects.items(), key=lambda item: bool(item[1].variances)))
        widths = [effect.basis.shape[1] for effect in self.effects.values()]
        self.size = sum(widths)
        self.spans = {
            name: slice(end - width, end)
            for name, width, end in zip(self.effects, widths, np.cumsum(widths), strict=True)
        }
        self.baseline = self._design(by_group=False)
        self.shift = self._design(by_group=True)
        self.fixed_sd = np.concatenate(
            [np.full(e.basis.shape[1], e.sd) for e in self.effects.values() if not e.variances]
        )

    def _design(self, *, by_group: bool) -> np.ndarray:
        chosen = {name: e for name, e in self.effects.items() if e.by_group == by_group}
        design = np.zeros((len(next(iter(chosen.values())).level), self.size))
        for name, effect in chosen.items():
            design[:, self.spans[name]] = effect.design
        return design

    def loadings(self, hyperparameter: str) -> np.ndarray:
        """How many times the hyperparameter's variance enters that of each random coefficient."""
        loadings = np.zeros(self.size)
        for name, effect in self.effects.items():
            loadings[self.spans[name]] = effect.variances.get(hyperparameter, 0.0)
        return loadings[len(self.fixed_sd) :]

    def values(self, name: str, coefficients: np.ndarray) -> np.ndarray:
        """An effect at each of its levels, for coefficients along the last axis."""
        return coefficients[..., self.spans[name]] @ self.effects[name].basis.T
