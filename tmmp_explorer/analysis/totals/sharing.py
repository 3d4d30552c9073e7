"""How much of a population's shock it shares with the world, its region and its subregion.

Two populations' shocks covary by a share for each group that holds both: a passing `shock`, and a
`drift` that fades slowly. The shares are fitted by least squares to the products of the posterior
mean shocks of all pairs. docs/totals.md has the method.
"""

from dataclasses import dataclass
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from tmmp_explorer.analysis.totals.shocks import past_shocks
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import Contents, contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.pooling import POPULATION, WORLD

HALF_LIFE = 10  # of the drift, in years
KINDS = ("shock", "drift")
TOO_FEW = (
    "The data are too few to tell how far these populations move together, so the limits of a "
    "projected total may be too narrow."
)
_PRIOR_SD = 0.25  # of each share, about 0. It steadies the answer where there are few data
_LARGEST_ERROR = 0.1  # of the sum of the shares
_FOUND: WeakKeyDictionary[Contents, "Sharing"] = WeakKeyDictionary()


@dataclass(frozen=True)
class Sharing:
    groups: dict[str, np.ndarray]  # by level: the number of each population's group
    shares: np.ndarray  # (level, kind), of the variance of one step's shock
    covariance: np.ndarray  # of the shares, flattened, were the populations independent

    @property
    def is_vague(self) -> bool:
        return bool(np.sqrt(self.covariance.sum()) > _LARGEST_ERROR)


def shared_shocks(fit: Fit) -> pd.DataFrame:
    """The shares of the variance of a step's shock that the members of a group have in common.

    A row for each level: `shock` passes, and `drift` lasts, halving in ten years. What the rows do
    not add up to is each population's own.
    """
    found = sharing(contents(fit))
    errors = np.sqrt(np.diag(found.covariance)).reshape(found.shares.shape)
    columns = {"level": list(found.groups)} | dict(zip(KINDS, found.shares.T, strict=True))
    columns |= {f"{kind}_se": error for kind, error in zip(KINDS, errors.T, strict=True)}
    caution = " ".join([cautions_of(fit).cell(()), TOO_FEW * found.is_vague]).strip()
    return pd.DataFrame(columns).assign(converged=fit.converged, caution=caution)


def in_words(fit: Fit) -> str:
    """What `shared_shocks` gives, in a sentence."""
    try:
        table = shared_shocks(fit)
    except InputError:  # a stack has no shocks of its own
        return "Each member of the stack shares its shocks as it finds them."
    parts = [f"{r.level} {r.shock:.0%} and {r.drift:.0%}" for r in table.itertuples()]
    return f"Shares of a shock that are common, passing and lasting: {', '.join(parts)}."


def sharing(held: Contents) -> Sharing:
    if held not in _FOUND:
        _FOUND[held] = _estimated(held)
    return _FOUND[held]


def kernels(years: np.ndarray) -> np.ndarray:
    """(kind, year, year): the correlation over time of a shared shock, and of a shared drift."""
    return np.stack([np.eye(len(years)), 0.5 ** (np.abs(years - years[:, None]) / HALF_LIFE)])


def _levels(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """Those that can be told apart: each groups the populations in a way of its own."""
    found: dict[str, np.ndarray] = {}
    for level in table.columns.drop(POPULATION):
        codes = pd.factorize(table[level].where(table[level] != "Unknown", table[POPULATION]))[0]
        is_new = not any(np.array_equal(codes, other) for other in found.values())
        if level == WORLD or (is_new and codes.max() + 1 < len(codes)):
            found[level] = codes
    return found


def _estimated(held: Contents) -> Sharing:
    groups, shocks = _levels(held.design.groups), past_shocks(held)
    kernel, count = kernels(held.design.years[: shocks.shape[2]]), len(groups)
    means = np.nan_to_num(shocks.mean(axis=0, dtype=float))
    # What the data told of a population's shocks: their prior covariance less the posterior's.
    told = np.zeros((shocks.shape[1], *kernel.shape[1:]), dtype=np.float32)
    for who, mean in enumerate(means):
        apart = np.nan_to_num(shocks[:, who] - mean)
        told[who] = np.diag(np.isfinite(shocks[0, who])) - apart.T @ apart / len(apart)

    def products(mean: np.ndarray) -> np.ndarray:
        return np.einsum("ct,kts,cs->k", mean, kernel, mean, optimize=True)

    def traces(matrices: np.ndarray) -> np.ndarray:
        total = np.zeros((len(KINDS), len(KINDS)))
        for matrix in matrices:
            total += np.einsum("kts,lst->kl", weighted := kernel @ matrix, weighted)
        return total

    # A sum over the pairs within groups is that of the groups' sums, less each with itself.
    seen = [products(_summed(means, codes)) - products(means) for codes in groups.values()]
    expected, alone = np.zeros((count, len(KINDS), count, len(KINDS))), traces(told)
    for (i, one), (j, other) in product(enumerate(groups.values()), repeat=2):
        expected[i, :, j] = traces(_summed(told, one * len(one) + other)) - alone
    # Each pair was counted twice. Noise in `told` can make an eigenvalue negative.
    strengths, axes = np.linalg.eigh(expected.reshape(count * len(KINDS), -1) / 2)
    strengths = np.maximum(strengths, 0) + _PRIOR_SD**-2
    root = (axes * np.sqrt(strengths)).T
    shares = nnls(root, np.linalg.solve(root.T, np.ravel(seen) / 2))[0]
    shares /= max(1, shares.sum())
    return Sharing(groups, shares.reshape(count, -1), axes / strengths @ axes.T)


def _summed(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    return np.stack([values[codes == code].sum(axis=0) for code in np.unique(codes)])
