"""The parts of one fit: of a path, and its shared parameters."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import on_link_scale
from tmmp_explorer.fits.summaries import quantiles
from tmmp_explorer.fitting.fit import Fit


def parts(fit: Fit, population: str, which: str) -> pd.DataFrame:
    """The "systematic" part or the "smoother" on the link scale, or the yearly "change" in η.

    Under a transition the first two are what each adds in the step into a year.
    """
    design, place = contents(fit).design, fit.populations.index(population)
    eta, path = (contents(fit).draws[name][:, place].astype(float) for name in ("eta", "epsilon"))
    if which == "change":
        path = np.diff(eta, prepend=np.nan) / design.setting.step
    elif which == "systematic":
        x = on_link_scale(design, eta)
        path = (np.diff(x, prepend=np.nan) if design.setting.on_rate else x) - path
    known = np.isfinite(path[0])
    return pd.DataFrame({"year": design.years[known]} | quantiles(path[:, known]))


class Draws(NamedTuple):
    posterior: np.ndarray  # (chain, draw)
    prior: np.ndarray | None  # its quantiles, where it has a prior of its own


def shared_draws(fit: Fit) -> dict[str, Draws]:
    """Each element of each shared parameter, named as in `Fit.parameters`."""
    found, joint = {}, contents(fit).design.joint_prior
    for name, parameter in contents(fit).design.shared.items():
        if parameter.fixed or parameter.per_row:
            continue
        draws, learnt = (
            contents(fit).variables[name].to_numpy(),
            joint and parameter in joint.parameters,
        )
        prior = None if learnt else parameter.quantile(np.linspace(0, 1, 401)[1:-1])
        if parameter.labels is None:
            found[name] = Draws(draws, prior)
        for position, label in enumerate(parameter.labels or ()):
            found[f"{name}[{label}]"] = Draws(draws[..., position], prior)
    return found
