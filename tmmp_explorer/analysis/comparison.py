"""Fits to the same data, compared by leaving each row out."""

import warnings
from typing import Any

import arviz_stats
import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named

_ROW = ["population", "year", "value"]


def compare(fits: Fits) -> pd.DataFrame:
    """PSIS-LOO, best first: `elpd`, its difference from the best with `dse`, and stacking weights.

    Every density is on the indicator's own scale, so data models on different scales compare
    fairly. `high_pareto_k` counts the rows whose figure is unreliable.
    """
    chosen = named(fits)
    if len(chosen) < 2:
        raise InputError("Give at least two fits to compare.")
    if any("log_likelihood" not in fit.draws.children for fit in chosen.values()):
        raise InputError("A stack has no likelihood of its own. Compare its members.")
    densities = _aligned(chosen)
    with warnings.catch_warnings(action="ignore"):  # of large k, which is reported in the table
        loos = {label: leave_one_out(values) for label, values in densities.items()}
        ranked = arviz_stats.compare(loos, method="stacking")
    best, rows = max(loo.elpd for loo in loos.values()), []
    for label, loo in loos.items():
        high = int((loo.pareto_k > loo.good_k).sum())
        rows.append(
            {
                "model": label,
                "elpd": loo.elpd,
                "se": loo.se,
                "elpd_diff": loo.elpd - best,
                "dse": ranked.loc[label, "dse"],
                "weight": ranked.loc[label, "weight"],
                "p_loo": loo.p,
                "high_pareto_k": high,
                "warning": f"{high} of {loo.n_data_points} rows are unreliable: validate"
                * bool(high),
                "converged": chosen[label].converged,
                "cautions": " ".join(cautions_of(chosen[label]).sentences(brief=True)),
            }
        )
    return pd.DataFrame(rows).sort_values("elpd", ascending=False, ignore_index=True)


def leave_one_out(log_density: np.ndarray) -> Any:
    """ArviZ's pointwise LOO of an array shaped (chain, draw, row)."""
    group = xr.Dataset({"value": (("chain", "draw", "row"), log_density)})
    return arviz_stats.loo(
        xr.DataTree.from_dict({"log_likelihood": group}), pointwise=True, reff=1.0
    )


def _aligned(fits: dict[str, Fit]) -> dict[str, np.ndarray]:
    rows = {label: contents(fit).design.setting.rows[_ROW] for label, fit in fits.items()}
    rows = {label: own.sort_values(_ROW, kind="stable") for label, own in rows.items()}
    (first, reference), *others = rows.items()
    for label, own in others:
        same = (
            len(own) == len(reference)
            and (own.to_numpy()[:, :2] == reference.to_numpy()[:, :2]).all()
        )
        if not (same and np.allclose(own["value"], reference["value"], rtol=1e-9, atol=0)):
            raise InputError(
                f"{first} and {label} were fitted to different data ({len(reference)} and "
                f"{len(own)} rows), so their likelihoods cannot be compared."
            )
        if contents(fits[label]).design.exact != contents(fits[first]).design.exact:
            raise InputError(
                f"One of {first} and {label} takes the data as exact, and predicts each value from "
                "the earlier ones alone. Compare them with `validate`."
            )
    # A population's first exact value may be where its path starts, which nothing predicts.
    # Format 1 holds 0 for it, and later ones leave it out.
    values = {
        label: fit.draws["log_likelihood"]["value"]
        .reindex(row=rows[label].index.to_numpy(), fill_value=0)
        .to_numpy()
        for label, fit in fits.items()
    }
    predicted = np.all([own.any(axis=(0, 1)) for own in values.values()], axis=0)
    return {label: own[..., predicted] for label, own in values.items()}
