"""What a trial run learns of each pooled parameter's likelihood, to steer its hierarchy by."""

from dataclasses import dataclass

import numpy as np

from tmmp_explorer.design.layout import Design
from tmmp_explorer.model.hierarchy import Hierarchy
from tmmp_explorer.model.parameters import SharedParameter, Values
from tmmp_explorer.model.pooling import POPULATION

# Nothing leans on a parameter that a trial moved by much less than this share of its range.
_LEAST_MOVEMENT = 0.055
# Told nothing, a trial lets a bounded parameter's groups fly to where it saturates, and there the
# likelihood is flat and teaches the guide nothing.
_FIRST_PRECISION = 0.3


@dataclass(frozen=True)
class PooledGuide:
    """At each lowest node θ, the log likelihood's slope is near pull + lean·others − precision θ.

    The others are the population's parameters that are settled first: see `leaned_on`.
    """

    precision: np.ndarray  # (label, node)
    pull: np.ndarray  # (label, node)
    lean: np.ndarray  # (label, other, node)

    @classmethod
    def first(cls, design: Design, chain: Hierarchy) -> "PooledGuide":
        leaves = design.trees[chain.levels].leaves
        labels, nodes = size_of(chain), leaves.stop - leaves.start
        others = sum(map(size_of, leaned_on(design, chain)))
        precision = np.full((labels, nodes), _FIRST_PRECISION * _bounded(chain))
        return cls(precision, np.zeros_like(precision), np.zeros((labels, others, nodes)))

    def improved(
        self, design: Design, chain: Hierarchy, draws: Values, z: np.ndarray, gradient: np.ndarray
    ) -> "PooledGuide":
        """Regress the slope of the log likelihood on the parameter and on the others.

        That slope is read off the gradient in z, which is −z where the old guide is right.
        """
        tree, shape = design.trees[chain.levels], (len(z), size_of(chain), -1)
        sd = chain.sds[-1]
        spread = draws[sd.name].reshape(shape) if isinstance(sd, SharedParameter) else np.array(sd)
        if np.any(spread == 0):
            return self
        theta = draws[f"{chain.parameter.name}_node"].reshape(shape)[..., tree.leaves]
        others, ranges = [theta[:, :0]], []
        for other in leaned_on(design, chain):
            values = draws[other.parameter.name].reshape(len(z), size_of(other), -1)
            others.append(values[..., np.argsort(tree.leaf)])
            ranges += [np.ptp(other.parameter.bounds)] * size_of(other)
        given = np.concatenate(others, axis=1)
        scale = spread / np.sqrt(1 + spread**2 * self.precision)
        slopes = (gradient + z).reshape(shape)[..., tree.leaves] / scale
        slopes += self.pull + np.einsum("jkn,dkn->djn", self.lean, given) - self.precision * theta

        learnt = self.first(design, chain)
        for j in range(size_of(chain)):
            settled = len(ranges) - (size_of(chain) - j) * (chain in leaned_on(design, chain))
            inputs = np.concatenate([theta[:, [j]], given[:, :settled]], axis=1)
            ridge = np.r_[1e-12, np.square(_LEAST_MOVEMENT * np.array(ranges[:settled]))]
            weights = _regression(inputs, slopes[:, j], ridge)
            weights[0] = np.minimum(weights[0], 0)
            learnt.precision[j], learnt.lean[j, :settled] = -weights[0], weights[1:]
            learnt.pull[j] = slopes[:, j].mean(axis=0) - (weights * inputs.mean(axis=0)).sum(axis=0)
        return learnt


def size_of(chain: Hierarchy) -> int:
    return len(chain.parameter.labels or "1")


def leaned_on(design: Design, chain: Hierarchy) -> list[Hierarchy]:
    """The bounded parameters of a population that the program settles before this one.

    A transition's parameters trade off against each other, and over many populations that makes
    a narrow ridge between their groups' means. A vector leans on its own earlier elements too.
    """
    chains = list(design.hierarchies.values())
    so_far = chains[: chains.index(chain) + (size_of(chain) > 1)]
    return [
        other
        for other in so_far
        if chain.levels[-1:] == other.levels[-1:] == (POPULATION,) and _bounded(other)
    ]


def _bounded(chain: Hierarchy) -> bool:
    return bool(np.isfinite(chain.parameter.bounds).all())


def _regression(inputs: np.ndarray, outputs: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """For each node, from (draw, input, node) and (draw, node) to weights (input, node)."""
    apart = inputs - inputs.mean(axis=0)
    covariance = np.einsum("din,dkn->nik", apart, apart) / len(apart) + np.diag(ridge)
    shared = np.einsum("din,dn->ni", apart, outputs) / len(apart)
    return np.linalg.solve(covariance, shared[..., None])[..., 0].T
