"""A verdict on every observation."""

import warnings

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from tmmp_explorer.design.layout import Design, reference_source
from tmmp_explorer.fits.conflicts import Series, spikes
from tmmp_explorer.fits.posterior import on_link_scale, scored
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.data_models.series import SeriesErrors
from tmmp_explorer.model.parameters import Values

ERROR_PARTS = ("sampling", "source", "characteristic", "outlier")
COLUMNS = [
    *("population", "year", "source", "value", "possible_outlier", "reason"),
    *("outlier_probability", "flagged", "outlier_error", "loo_pit", "residual", "estimate"),
    *(f"{part}_sd" for part in (*ERROR_PARTS, "total")),
    *("error_scale", "ruling", "ruling_note"),
]
# In a spliced fit's screening. A refit's path is not paired with the sds that were drawn with it,
# so its rows cannot be left out again, and keep the `loo_pit` that the refit gave them.
REFIT_PIT = "refit_loo_pit"
# Where there is no outlier error, a row is flagged outside the central 99% of its prediction.
_TAIL = 0.005


def table(design: Design, draws: Values, values: Values) -> pd.DataFrame:
    data_model, setting = design.model.data_model, design.setting
    eta, score = draws["eta"][:, *design.place(setting.rows)], scored(design, draws)
    found = pd.DataFrame(
        {
            "loo_pit": _left_out(score.log_density, score.cdf),
            "residual": score.residual.mean(axis=0),
            "estimate": np.median(eta, axis=0),
            "error_scale": "natural",
        },
        index=setting.rows.index,
    )
    if REFIT_PIT in design.screening:
        found["loo_pit"] = design.screening[REFIT_PIT].fillna(found["loo_pit"])
    found["flagged"] = (found["loo_pit"] < _TAIL) | (found["loo_pit"] > 1 - _TAIL)
    if isinstance(data_model, NoisyDataModel):
        fitted = on_link_scale(design, eta)
        parts = data_model.error_parts(values, fitted, setting)
        for name, variance in (parts | {"total": sum(parts.values())}).items():
            found[f"{name}_sd"] = np.sqrt(np.mean(variance, axis=0))
        found["error_scale"] = "link" if data_model.on_link_scale else "natural"
        if isinstance(data_model, NOS) and reference_source(design.model) is not None:
            found = found.join(data_model.verdicts(values, fitted, setting).set_axis(found.index))
            found["flagged"] = found["outlier_probability"] > 0.5
    rows = design.data.frame[["population", "year", "source", "value"]]
    whole = rows.join(design.screening).join(found).reindex(columns=COLUMNS)
    if isinstance(data_model, SeriesErrors):
        whole["series_bias"] = pd.Series(data_model.bias(values, setting).mean(0), found.index)
    return whole.assign(flagged=whole["flagged"].eq(True), error_scale=found["error_scale"].iloc[0])


def reviewed(
    design: Design, rows: pd.DataFrame, gaps: pd.DataFrame, series: list[Series]
) -> pd.DataFrame:
    """With `needs_review` and `review_reason`: flagged, or in plain conflict with the rest.

    A ruling settles a row, and its reason stays.
    """
    reason, flagged = pd.Series("", rows.index), rows["flagged"]
    if design.exact:  # a value that is taken as true may surprise the model, and be none the worse
        flagged = flagged & spikes(design).reindex(rows.index, fill_value=False)
    for row in rows[flagged].itertuples():
        reason[row.Index] = (
            "flagged: outside the 99% limits of its prediction"
            if np.isnan(row.outlier_probability)
            else f"flagged: an outlier, with probability {row.outlier_probability:.2f}"
        )
    for index, expected in gaps["expected"][gaps["in_conflict"]].items():
        conflict = f"the other surveys imply about {expected:.3g}"
        reason[index] = "; ".join(filter(None, [reason[index], conflict]))
    for sides in series:
        errors = [gaps["error"][side].median() for side in sides]
        for side, error in zip(sides, errors, strict=True):
            if abs(error) > (errors[1] - errors[0]) / 4:  # unless the estimate follows this one
                reason[side] = reason[side].replace("", "its series conflicts with another")
    return rows.assign(needs_review=(reason != "") & (rows["ruling"] == ""), review_reason=reason)


def _left_out(log_density: np.ndarray, cdf: np.ndarray) -> np.ndarray:
    """The mean of `cdf` without each row's own pull, by Pareto-smoothed importance sampling."""
    log_weights = np.zeros_like(log_density)
    varies = np.ptp(log_density, axis=0) > 1e-9
    if varies.any():
        with warnings.catch_warnings(action="ignore"):
            log_weights[:, varies] = array_stats.psislw(log_density[:, varies].T, axis=-1)[0].T
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return (weights * cdf).sum(axis=0) / weights.sum(axis=0)
