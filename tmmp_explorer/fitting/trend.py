"""The third step of the rule for possible outliers: rows that lie far from the long-term trend."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.design.layout import Design, reference_source
from tmmp_explorer.fits.posterior import flat, on_link_scale
from tmmp_explorer.fitting.dispatch import sample_posterior
from tmmp_explorer.fitting.sampler import Request, Sampler
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.smoothers.stationary import WhiteNoise


def trend_share(model: Model) -> float:
    uses_it = isinstance(model.data_model, NOS) and reference_source(model) is not None
    return model.data_model.trend_share if uses_it else 0  # type: ignore[attr-defined]


def trend_model(model: Model) -> Model:
    """No smoother, and errors wide enough to take up what the smoother would."""
    return model.replace(
        smoother=WhiteNoise(sd=Fixed(value=0)), data_model=NormalErrors(scale="link")
    )


def distances(trend: Design, sampler: Sampler) -> pd.Series:
    """Each row's absolute error on the link scale; 0 for an excluded row.

    The engine and the seed are always the same, so that neither changes which rows are suspected.
    """
    watcher = replace(
        sampler, engine="auto", progress=lambda _, share: sampler.report("Finding the trend", share)
    )
    draws = flat(sample_posterior(trend, watcher, Request(quick=True))[0].draws)
    fitted = on_link_scale(trend, draws["eta"][:, *trend.place(trend.setting.rows)])
    errors = np.abs(trend.setting.link.forward(trend.setting.column("value")) - fitted.mean(axis=0))
    return pd.Series(errors, trend.setting.rows.index).reindex(trend.data.frame.index, fill_value=0)
