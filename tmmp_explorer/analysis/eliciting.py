"""A prior from a belief such as "90% between 0.1 and 0.4"."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.parameters import SharedParameter
from tmmp_explorer.model.priors import LogNormal, Normal, Prior, Uniform

TAILS = np.array([0.05, 0.95])


def between(parameter: SharedParameter, low: float, high: float) -> Prior:
    """A prior that, cut to the parameter's range, has 5% below `low` and 5% above `high`.

    It keeps the present family if that can, and is otherwise log-normal or normal.
    """
    least, most = parameter.bounds
    if not least < low < high < most:
        raise InputError(
            f"The limits must be in order, and inside the range {least:g} to {most:g}, "
            f"not {low:g} and {high:g}."
        )
    reach, spread = (high - low) / 18, 2 * special.ndtri(0.95)
    starts: list[Prior] = [Normal(mean=(low + high) / 2, sd=(high - low) / spread)]
    if least >= 0:
        starts.insert(0, LogNormal(mean=np.log(low * high) / 2, sd=np.log(high / low) / spread))
    if isinstance(parameter.prior, Uniform):
        starts.insert(0, Uniform(low=low - reach, high=high + reach))
    starts.sort(key=lambda start: type(start) is not type(parameter.prior))
    for start in starts:
        with suppress(InputError):
            if found := _solved(replace(parameter, prior=start), np.array([low, high])):
                return found
    raise InputError(f"No usual prior has 90% between {low:g} and {high:g} within this range.")


def _solved(start: SharedParameter, limits: np.ndarray) -> Prior | None:
    def miss(fields: np.ndarray) -> np.ndarray:
        trial = replace(start, prior=type(start.prior)(*fields.tolist()))
        return (trial.quantile(TAILS) - limits) / np.ptp(limits)

    best = optimize.least_squares(miss, [value for _, value in start.prior], x_scale="jac").x
    rounded = np.array([float(f"{value:.4g}") for value in best])
    return type(start.prior)(*rounded.tolist()) if np.abs(miss(rounded)).max() < 0.01 else None
