"""Projections that move together, made by putting each population's own draws in a new order.

So no population's distribution changes in any year, whatever the model.
"""

from functools import singledispatch
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from tmmp_explorer.analysis.totals.sharing import Sharing, kernels, sharing
from tmmp_explorer.analysis.totals.shocks import last_seen, offsets, responses
from tmmp_explorer.fits.contents import Contents
from tmmp_explorer.model.pooling import POPULATION

_MOST_SHARED = 0.95
_DRAWS_FOR_EACH_REGRESSOR = 20
_FOUND: WeakKeyDictionary[Contents, np.ndarray] = WeakKeyDictionary()


@singledispatch  # a stack has its members' answers
def moving_together(held: Contents) -> np.ndarray:
    """η, as (draw, population, year), with shared shocks after each population's data."""
    if held not in _FOUND:
        _FOUND[held] = reordered(held, sharing(held))
    return _FOUND[held]


@singledispatch
def is_vague(held: Contents) -> bool:
    return sharing(held).is_vague


def reordered(held: Contents, shared: Sharing) -> np.ndarray:
    design, eta = held.design, held.draws["eta"]
    if not shared.shares.any():
        return eta
    rng, count, found = np.random.default_rng(0), len(eta), eta.copy()
    covariances = np.einsum("lk,kts->lts", shared.shares, kernels(design.years))
    common = {
        level: rng.multivariate_normal(0 * design.years, own, (codes.max() + 1, count))
        for (level, codes), own in zip(shared.groups.items(), covariances, strict=True)
    }
    response, place, settled = responses(held), offsets(design), _shared_parameters(held)
    scores = ndtri((np.arange(count) + 0.5) / count)
    for who, last in enumerate(last_seen(design)):
        ahead = slice(last + 1, None)
        # Each later year's error, as a sum of the shocks to come, scaled to variance 1.
        weights = response[np.ix_(place[who, ahead], place[who, ahead])]
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        shocks = sum(common[level][codes[who], :, ahead] for level, codes in shared.groups.items())
        share = ((weights @ covariances.sum(axis=0)[ahead, ahead]) * weights).sum(axis=1)
        kept = np.minimum(share, _MOST_SHARED)

        own = np.ascontiguousarray(eta[:, who, last:].T)
        order, z = own.argsort(axis=1), np.empty(own.shape)
        np.put_along_axis(z, order, scores, axis=1)
        free = _unexplained(z[1:], settled, z[0] if np.ptp(own[0]) else None)
        scale = free.std(axis=1) * np.sqrt(kept / share)
        mixed = z[1:] + (np.sqrt(1 - kept) - 1)[:, None] * free
        mixed += scale[:, None] * (weights @ np.transpose(shocks))
        ranked = np.take_along_axis(own, order, axis=1)[1:]
        np.put_along_axis(found[:, who, ahead].T, mixed.argsort(axis=1), ranked, axis=1)
    return found


def _shared_parameters(held: Contents) -> np.ndarray:
    """Orthonormal columns that span the draws of what all populations or a group have in common."""
    count, per_row = len(held.draws["eta"]), {n for n, p in held.design.shared.items() if p.per_row}
    names = [n for n, v in held.variables.items() if POPULATION not in v.dims and n not in per_row]
    draws = np.hstack(
        [np.empty((count, 0)), *(held.draws[str(n)].reshape(count, -1) for n in names)]
    )
    draws = draws[:, np.ptp(draws, axis=0) > 0]
    axes = np.linalg.svd((draws - draws.mean(axis=0)) / draws.std(axis=0), full_matrices=False)[0]
    return axes[:, : count // _DRAWS_FOR_EACH_REGRESSOR]


def _unexplained(z: np.ndarray, settled: np.ndarray, start: np.ndarray | None) -> np.ndarray:
    """The part of (year, draw) that neither the shared parameters nor the `start` accounts for."""
    free = z - z @ settled @ settled.T
    if start is not None:
        start = start - settled @ (start @ settled)
        free -= np.outer(free @ start / (start @ start), start)
    return free
