"""A normal approximation to the posterior of a model of additive effects.

It is the point estimate of the fertility model. For the mortality model it only lays out the
coordinates in which Stan samples, so its errors cost time and never accuracy. The shared guide
cannot serve: it filters one population at a time, and here every count mixes many periods.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from tmmp_explorer.errors import FitError
from tmmp_explorer.mortality.births.model.effects import Predictor
from tmmp_explorer.mortality.births.model.likelihoods import SummaryDeaths, Trials

_MOST_STEPS = 200
_LONGEST_STEP = 1.0  # on the logit scale
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class ExponentialPrior:
    """An exponential prior on sd ** `power`: 1 for the sd itself, −2 for the precision."""

    rate: float
    power: int = 1


@dataclass(frozen=True)
class Mode:
    coefficients: np.ndarray
    covariance: np.ndarray
    prior_variance: np.ndarray
    sds: dict[str, float]


def find_mode(
    predictor: Predictor,
    likelihoods: Sequence[Trials | SummaryDeaths],
    priors: Mapping[str, ExponentialPrior],
) -> Mode:
    """Fisher scoring, with the sds set at each step by the marginal posterior of that quadratic."""
    loadings = np.column_stack([predictor.loadings(name) for name in priors])
    rate, power = np.array([(prior.rate, prior.power) for prior in priors.values()]).T
    fixed = len(predictor.fixed_sd)

    def normal(log_sd: np.ndarray) -> tuple[Mode, float]:
        variance = np.concatenate([predictor.fixed_sd**2, loadings @ np.exp(2 * log_sd)])
        root = cho_factor(information + np.diag(1 / variance))
        covariance = cho_solve(root, np.eye(predictor.size))
        # Written about x, since about zero the terms that vary would drown in those that do not.
        pull = gradient - x / variance
        step = covariance @ pull
        log_evidence = (pull @ step - x @ (x / variance) - np.log(variance).sum()) / 2
        sds = dict(zip(priors, np.exp(log_sd), strict=True))
        mode = Mode(x + step, covariance, variance, sds)
        return mode, log_evidence - np.log(np.diag(root[0])).sum()

    def loss(log_sd: np.ndarray) -> tuple[float, np.ndarray]:
        mode, log_evidence = normal(log_sd)
        squares = np.diag(mode.covariance) + mode.coefficients**2
        by_variance = ((squares / mode.prior_variance - 1) / mode.prior_variance)[fixed:]
        penalty = rate * np.exp(power * log_sd)
        slope = by_variance @ loadings * np.exp(2 * log_sd) + power * (1 - penalty)
        return -log_evidence - (power * log_sd - penalty).sum(), -slope

    x, log_sd = np.zeros(predictor.size), np.full(len(priors), np.log(0.2))
    length = np.inf
    for _ in range(_MOST_STEPS):
        scores = [likelihood.score(predictor, x) for likelihood in likelihoods]
        gradient, information = (np.sum(parts, axis=0) for parts in zip(*scores, strict=True))
        if length < _LONGEST_STEP:
            log_sd = minimize(loss, log_sd, jac=True, bounds=[(-7, 3)] * len(priors)).x
        mode, _ = normal(log_sd)
        step = mode.coefficients - x
        length = np.abs(predictor.baseline @ step).max() + np.abs(predictor.shift @ step).max()
        if length < _TOLERANCE:
            return mode
        x = x + step * min(1, _LONGEST_STEP / length)
    raise FitError(
        "No posterior mode was found. The histories may be too few, or contradict each other."
    )


def sampling_coordinates(mode: Mode, fixed: int) -> dict[str, np.ndarray]:
    """Stan's data for a change of variables under which the coefficients are near standard normal.

    Each random coefficient follows its prior sd as far as the data leave it free to, which avoids
    the funnels of both the centred and the non-centred form. The fixed ones are regressed on them.
    """
    centre, covariance = mode.coefficients[fixed:], mode.covariance[fixed:, fixed:]
    prior_precision = 1 / mode.prior_variance[fixed:]
    data_precision = (1 / np.diag(covariance) - prior_precision).clip(0)
    spread = (data_precision + prior_precision) ** -0.5
    slope = np.linalg.solve(covariance, mode.covariance[fixed:, :fixed]).T
    residual = mode.covariance[:fixed, :fixed] - slope @ mode.covariance[fixed:, :fixed]
    return {
        "data_precision": data_precision,
        "data_pull": centre / spread**2,
        "random_root": np.linalg.cholesky(covariance) / spread[:, None],
        "fixed_origin": mode.coefficients[:fixed] - slope @ centre,
        "fixed_slope": slope,
        "fixed_root": np.linalg.cholesky(residual),
    }
