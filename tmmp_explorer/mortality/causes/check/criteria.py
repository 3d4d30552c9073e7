"""DIC, WAIC and CPO. Draws are shaped (sample, row)."""

import warnings

import numpy as np
from scipy import special

from tmmp_explorer.analysis.comparison import leave_one_out

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_UNRELIABLE_K = 0.7


def log_poisson(deaths: np.ndarray, log_mean: np.ndarray) -> np.ndarray:
    return deaths * log_mean - np.exp(log_mean) - special.gammaln(deaths + 1)


def log_poisson_lognormal(deaths: np.ndarray, centre: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The log probability of a Poisson count whose log mean is normal.

    The quadrature is laid over the integrand's own peak, which for a large count is far narrower
    than the normal. The peak solves deaths − exp(x) = (x − centre)/sd².
    """
    shifted = centre + sd**2 * deaths
    omega = special.wrightomega(2 * np.log(sd) + shifted)
    peak, width = shifted - omega, sd / np.sqrt(1 + omega)

    def log_integrand(x: np.ndarray) -> np.ndarray:
        return log_poisson(deaths, x) - ((x - centre) / sd) ** 2 / 2

    height = log_integrand(peak)
    area = sum(
        weight * np.exp(log_integrand(peak + width * node) - height + node**2 / 2)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True)
    )
    return height + np.log(area * width / sd / np.sqrt(2 * np.pi))


def deviance_criteria(deaths: np.ndarray, log_mean: np.ndarray) -> dict[str, float]:
    """DIC and WAIC, given ε, with their effective numbers of parameters."""
    log_p = log_poisson(deaths, log_mean)
    mean_deviance = -2 * log_p.mean(axis=0).sum()
    p_dic = mean_deviance + 2 * log_poisson(deaths, log_mean.mean(axis=0)).sum()
    p_waic = log_p.var(axis=0, ddof=1).sum()
    log_density = special.logsumexp(log_p, axis=0, b=1 / len(log_p)).sum()
    return {
        "dic": mean_deviance + p_dic,
        "p_dic": p_dic,
        "waic": -2 * (log_density - p_waic),
        "p_waic": p_waic,
    }


def log_cpo(
    deaths: np.ndarray, centre: np.ndarray, sd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's log p(count | the other rows), and whether that figure is unreliable.

    The row's own ε, normal with this sd, is integrated out first: with it held fixed, the
    importance weights would be unstable.
    """
    log_p = log_poisson_lognormal(deaths, centre, sd)
    with warnings.catch_warnings(action="ignore"):  # of large k, which is returned instead
        loo = leave_one_out(log_p[None])
    return loo.elpd_i.to_numpy(), loo.pareto_k.to_numpy() > _UNRELIABLE_K
