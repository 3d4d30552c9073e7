"""A fit against its counts: residuals, information criteria, and counts that were held out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.errors import unknown
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.summaries import pooled, quantiles
from tmmp_explorer.mortality.causes.check.criteria import (
    deviance_criteria,
    log_cpo,
    log_poisson_lognormal,
)
from tmmp_explorer.mortality.causes.read.counts import DIMS

_ROWS_AT_ONCE = 1000


def _at(draws: xr.DataArray, rows: pd.DataFrame) -> np.ndarray:
    """The draws (sample, row) of each row's cell."""
    cells = {
        dim: xr.DataArray(rows[dim].to_numpy(), dims="row") for dim in DIMS if dim in draws.dims
    }
    values = pooled(draws.sel(cells)).astype(float)
    return values.reshape(len(values), -1)


def residuals(posterior: xr.Dataset, rows: pd.DataFrame) -> pd.DataFrame:
    sigma = posterior["sigma_epsilon"]
    if "stage" in sigma.dims:
        sigma = sigma.rename(stage="cause")
    variance = np.median(_at(sigma, rows), axis=0) ** 2
    expected = rows["exposure"] * np.exp(np.median(_at(posterior["log_rate"], rows), axis=0))
    mean = expected * np.exp(variance / 2)
    return rows.assign(
        expected=expected,
        residual=(rows["deaths"] - expected) / np.sqrt(expected),
        scaled_residual=(rows["deaths"] - mean) / np.sqrt(mean + mean**2 * np.expm1(variance)),
    )


def grouped_residuals(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    for factor in by:
        if factor not in DIMS:
            raise unknown("factor", factor, DIMS)
    groups = table.groupby(list(dict.fromkeys(by)), sort=False).agg(
        n=("residual", "size"),
        deaths=("deaths", "sum"),
        expected=("expected", "sum"),
        mean_residual=("residual", "mean"),
        sd_residual=("residual", "std"),
        z=("scaled_residual", "sum"),
    )
    return groups.assign(z=groups["z"] / np.sqrt(groups["n"])).reset_index()


def criteria(posterior: xr.Dataset, rows: pd.DataFrame) -> dict[str, float]:
    shift, sd = _noise_given_other_causes(posterior)
    parts = []
    for start in range(0, len(rows), _ROWS_AT_ONCE):  # every figure is a sum over rows
        block = rows.iloc[start : start + _ROWS_AT_ONCE]
        deaths = block["deaths"].to_numpy()
        log_mean = np.log(block["exposure"].to_numpy()) + _at(posterior["log_rate"], block)
        scores, unreliable = log_cpo(deaths, log_mean + _at(shift, block), _at(sd, block))
        parts.append(
            deviance_criteria(deaths, log_mean + _at(posterior["epsilon"], block))
            | {"minus_log_cpo": -scores.sum(), "unreliable_cpo": unreliable.sum()}
        )
    return {name: sum(part[name] for part in parts) for name in parts[0]}


def checking_groups(
    posterior: xr.Dataset, rows: pd.DataFrame, seed: int, *, joint: bool
) -> dict[str, xr.Dataset]:
    """For ArviZ. As in `log_cpo`, a count's own ε is integrated out of its likelihood."""
    noise, rng = joint and _noise_given_other_causes(posterior), np.random.default_rng([seed, 5])
    densities, copies = [], []
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        block = rows.iloc[start : start + _ROWS_AT_ONCE]
        log_mean = np.log(block["exposure"].to_numpy()) + _at(posterior["log_rate"], block)
        copies.append(
            rng.poisson(np.exp((log_mean + _at(posterior["epsilon"], block)).clip(max=21)))
        )
        if noise:
            shift, sd = (_at(part, block) for part in noise)
            density = log_poisson_lognormal(block["deaths"].to_numpy(), log_mean + shift, sd)
            densities.append(density.astype(np.float32))
    log_density, chains = np.hstack(densities) if joint else None, posterior.sizes["chain"]
    return storage.checking_groups(
        "deaths", rows["deaths"], log_density, np.hstack(copies), chains=chains
    )


def _noise_given_other_causes(posterior: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean and sd of a cell's ε, given the ε of the other causes in its stratum."""
    sigma, epsilon = posterior["sigma_epsilon"], posterior["epsilon"]
    if "correlation" not in posterior:
        return xr.zeros_like(sigma), sigma
    precision = np.linalg.inv(posterior["correlation"].to_numpy())
    own = sigma.copy(data=np.diagonal(precision, axis1=2, axis2=3))
    pulled = epsilon.copy(data=precision[:, :, None, None] @ (epsilon / sigma).to_numpy())
    return epsilon - pulled * sigma / own, sigma / np.sqrt(own)


def predictions(posterior: xr.Dataset, rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Rows that the fit has not seen, beside the rates and counts that it predicts for them."""
    log_rate = _at(posterior["log_rate"], rows)
    deaths, exposure = rows["deaths"].to_numpy(), rows["exposure"].to_numpy()
    log_mean = np.log(exposure) + log_rate + _at(posterior["epsilon"], rows)
    predicted = np.random.default_rng(seed).poisson(np.exp(log_mean.clip(max=40)))
    lower, upper = np.quantile(predicted, [0.025, 0.975], axis=0, method="inverted_cdf")
    return rows.assign(
        observed=deaths / exposure,
        **quantiles(np.exp(log_rate)),
        deaths_lower_95=lower,
        deaths_upper_95=upper,
        inside_95=(lower <= deaths) & (deaths <= upper),
        pit=((predicted < deaths).mean(axis=0) + (predicted <= deaths).mean(axis=0)) / 2,
    )
