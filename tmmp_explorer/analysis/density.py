"""The log density of a prediction at the value that was seen, with its Monte Carlo error."""

import numpy as np
from scipy.special import logsumexp

from tmmp_explorer.model.data_models.normal_errors import normal_log_density

Estimate = tuple[np.ndarray, np.ndarray]  # for each row: the log density, and its error

_BATCHES = 5
_ENOUGH_SHARE = 0.2  # of the draws, that must in effect carry a mean of densities
_ROUNDS, _ROUNDS_FOR_A_BATCH = 40, 10
# Where three normals start, in sds of the draws: one on each side, and a wide one for the tails.
_START = np.array([[0.45, 0.45, 0.1], [-0.4, 0.4, 0], [0.7, 0.7, 2]])
_LEAST_SD = 0.05


def averaged(log_density: np.ndarray) -> tuple[Estimate, np.ndarray]:
    """The mean of each draw's density (draw, row), and whether enough draws carry that mean."""

    def mean(own: np.ndarray) -> np.ndarray:
        return logsumexp(own, axis=0, b=1 / len(own))

    whole = mean(log_density)
    with np.errstate(invalid="ignore"):
        shares = [np.exp(mean(own) - whole) for own in np.array_split(log_density, _BATCHES)]
        carried = np.exp(2 * whole - mean(2 * log_density)) >= _ENOUGH_SHARE
    return (whole, _error(shares)), carried


def smoothed(draws: np.ndarray, value: np.ndarray) -> Estimate:
    """The density of a normal fitted to the draws (draw, row), or of three if BIC prefers that.

    Unlike a kernel estimate, it holds up in the tails, where the draws are few.
    """
    centre, sd = draws.mean(axis=0), np.maximum(draws.std(axis=0), 1e-300)
    found = np.empty((2, len(value)))
    for row, (own, seen) in enumerate(
        zip(((draws - centre) / sd).T, (value - centre) / sd, strict=True)
    ):
        one, three = np.array([[1.0], [0], [1]]), _fitted(_START, own, _ROUNDS)
        gain = _log_density(three, own).sum() - _log_density(one, own).sum()
        mixture = three if gain > 3 * np.log(len(own)) else one
        batches = [_fitted(mixture, b, _ROUNDS_FOR_A_BATCH) for b in np.array_split(own, _BATCHES)]
        whole, *parts = (_log_density(m, np.array([seen])) for m in (mixture, *batches))
        found[:, row] = whole.item(), _error(parts).item()
    return found[0] - np.log(sd), found[1]


def _error(batches: list[np.ndarray]) -> np.ndarray:
    """Successive batches of draws, so that the chains' autocorrelation counts."""
    return np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))


def _terms(mixture: np.ndarray, x: np.ndarray) -> np.ndarray:
    weight, mean, sd = mixture[..., None]
    return np.log(weight) + normal_log_density((x - mean) / sd, sd)


def _log_density(mixture: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(_terms(mixture, x), axis=0)


def _fitted(mixture: np.ndarray, x: np.ndarray, rounds: int) -> np.ndarray:
    """The weights, means and sds, by expectation and maximisation."""
    for _ in range(rounds):
        terms = _terms(mixture, x)
        share = np.exp(terms - terms.max(axis=0))
        share = share / share.sum(axis=0) + 1e-12
        size = share.sum(axis=1)
        mean = share @ x / size
        sd = np.sqrt(np.maximum(share @ x**2 / size - mean**2, _LEAST_SD**2))
        mixture = np.array([size / len(x), mean, sd])
    return mixture
