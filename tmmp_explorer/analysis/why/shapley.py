"""A change shared among its causes, in a way that favours no order of them."""

import itertools
from collections import defaultdict
from collections.abc import Callable

import numpy as np

Subset = frozenset[int]
_MOST_FOR_EVERY_ORDER = 4  # causes, which need 2⁴ fits
_FITS_FOR_MORE = 36


def orders_of(causes: int) -> list[list[tuple[int, ...]]]:
    """Batches of orders: one of them all, or for many causes a few orders with their reverses."""
    if causes <= _MOST_FOR_EVERY_ORDER:
        return [list(itertools.permutations(range(causes)))]
    rng, count = np.random.default_rng(0), max(2, _FITS_FOR_MORE // (2 * causes))
    drawn = [tuple(rng.permutation(causes).tolist()) for _ in range(count)]
    return [[order, order[::-1]] for order in drawn]


def subsets_of(causes: int) -> list[Subset]:
    """Those whose values `shares` asks for."""
    orders = itertools.chain.from_iterable(orders_of(causes))
    return list({frozenset(order[:k]): None for order in orders for k in range(causes + 1)})


def shares(
    causes: int, value: Callable[[Subset], float], error: Callable[[Subset], float]
) -> tuple[np.ndarray, np.ndarray]:
    """Shapley values, which sum to value(all) − value(none), and their standard errors."""
    batches = orders_of(causes)
    weights: dict[Subset, np.ndarray] = defaultdict(lambda: np.zeros((len(batches), causes)))
    for batch, orders in enumerate(batches):
        for order, k in itertools.product(orders, range(causes)):
            weights[frozenset(order[: k + 1])][batch, order[k]] += 1 / len(orders)
            weights[frozenset(order[:k])][batch, order[k]] -= 1 / len(orders)
    by_batch = np.sum([own * value(subset) for subset, own in weights.items()], axis=0)
    variance = np.sum([(own.mean(0) * error(subset)) ** 2 for subset, own in weights.items()], 0)
    if len(batches) > 1:
        variance = np.maximum(variance, by_batch.var(axis=0, ddof=1) / len(batches))
    return by_batch.mean(axis=0), np.sqrt(variance)
