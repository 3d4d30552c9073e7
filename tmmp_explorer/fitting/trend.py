"""The third step of the rule for possible outliers: rows that lie far from the long-term trend."""

import numpy as np
import pandas as pd

from tmmp_explorer.design.layout import Design, reference_source
from tmmp_explorer.fitting.plans import Trial
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.fitting.tuning import tuned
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


def distances(trend: Design, sampler: Sampler, trials: tuple[Trial, ...], seed: int) -> pd.Series:
    """Each row's absolute error on the link scale; 0 for an excluded row."""
    run = tuned(trend, sampler, trials, seed=seed, chains=2, stage="Finding the trend")[1]
    observed = trend.setting.link.forward(trend.setting.column("value"))
    errors = np.abs(observed - run.draws["fitted"].mean(axis=(0, 1)))
    return pd.Series(errors, trend.setting.rows.index).reindex(trend.data.frame.index, fill_value=0)
