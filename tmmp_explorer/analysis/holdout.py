"""One fit that has not seen some rows, and its predictions of them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tmmp_explorer.analysis import density
from tmmp_explorer.data import Observations
from tmmp_explorer.data.observations import uncut
from tmmp_explorer.design.layout import reference_source
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.posterior import draws_by_label, on_link_scale
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.inputs import Rulings, as_rulings
from tmmp_explorer.fitting.suggestion import suggest
from tmmp_explorer.fitting.trend import trend_share
from tmmp_explorer.model.covariates import matching
from tmmp_explorer.model.data_models.base import NoisyDataModel
from tmmp_explorer.model.data_models.screening import (
    Ruling,
    is_source,
    marked,
    matches,
    ruled,
    screen,
)
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.parameters import SharedParameter

_REPLICATES = 8_000  # so that the limits of an interval carry little simulation error


@dataclass(frozen=True)
class Split:
    cutoff: float  # NaN for a random split
    training: np.ndarray
    scored: np.ndarray

    @classmethod
    def of(
        cls, data: Observations, cutoff: float, training: np.ndarray, *, latest: bool
    ) -> "Split":
        """Only populations with training rows are scored."""
        frame = data.frame
        scored = ~training & frame["population"].isin(frame["population"][training]).to_numpy()
        if latest:
            scored &= (
                frame["year"] == frame.groupby("population")["year"].transform("max")
            ).to_numpy()
        if not scored.any():
            raise InputError(
                f"No population of {data.name} has rows on both sides of the split"
                f"{f' at {cutoff:g}' * bool(np.isfinite(cutoff))}. "
                f"The data run from {frame['year'].min()} to {frame['year'].max()}."
            )
        return cls(cutoff, training, scored)


def checked_rulings(rulings: Rulings, data: Observations) -> tuple[Ruling, ...]:
    """One that names no survey is refused now, since each split takes only those on its rows."""
    whole = uncut(data)
    ruled(whole.frame, checked := as_rulings(rulings, whole))
    return checked


def rulings_on(data: Observations, rulings: Iterable[Ruling]) -> list[Ruling]:
    return [ruling for ruling in rulings if matches(ruling, data.frame).any()]


def without_excluded(data: Observations, rulings: Iterable[Ruling]) -> Observations:
    """Of a survey that a ruling excludes, only the covariates stay."""
    out = ruled(data.frame, rulings_on(data, rulings))["ruling"] == "exclude"
    if not out.any():
        return data
    if out.all():
        raise InputError(f"No row of {data.name} is left to fit.")
    rest = [data.unobserved, data.frame[out].drop(columns=["value", "se"])]
    return replace(data.subset(~out), unobserved=pd.concat(rest, ignore_index=True))


def blinded(model: Model | None, data: Observations, split: Split) -> tuple[Model, Observations]:
    """What is fitted. Of the held-out rows it knows only their years, and their covariates."""
    model = model or suggest(data.subset(split.training))
    timeline = model.timeline.settled(data.frame["year"].to_numpy())
    timeline = timeline.replace(reference=model.timeline.reference)
    patterns = (
        *(model.covariates.columns if model.covariates else ()),
        *filter(None, [model.offset]),
    )
    known = ["population", "year", *matching(patterns, data.frame)]
    rest = pd.concat([data.frame[~split.training], data.unobserved], ignore_index=True)[known]
    training = replace(data.subset(split.training), unobserved=rest if len(known) > 2 else None)
    return model.replace(timeline=timeline), training


def sealed(data: Observations, split: Split) -> Observations:
    """Without what was worked out from all the rows: `possible_outlier`, and imputed errors.

    An imputed se becomes the largest that was measured in the population's training rows, or
    failing that the median of those, which is the rule for the UN's file.
    """
    frame = data.frame.drop(columns="possible_outlier", errors="ignore")
    imputed = marked(frame, "se_imputed")
    if "logit_se" in frame:  # Track20's rule draws on no other survey but the DHS before
        dhs = is_source(frame, "DHS")
        unseen = frame["year"].where(dhs & ~split.training).groupby(frame["population"])
        imputed = imputed & dhs & (frame["year"] >= unseen.transform("min")).to_numpy()
    measured = frame[split.training & ~marked(frame, "se_imputed")]
    largest = measured.groupby("population")["se"].max().dropna()
    anew = frame["population"].map(largest).astype(float).fillna(largest.median())
    return replace(data, frame=frame.assign(se=frame["se"].mask(imputed, anew)))


def predicted(fit: Fit, data: Observations, split: Split, level: float, seed: int) -> pd.DataFrame:
    """The scored rows, each with its prediction through the data model, and its scores."""
    design, rng = contents(fit).design, np.random.default_rng([seed, 3])
    suspect = screen(data.frame, (), reference_source(fit.model))["possible_outlier"]
    rows = data.frame.assign(possible_outlier=suspect)[split.scored]
    eta = contents(fit).draws["eta"][:, *design.place(rows)]
    begun = np.isfinite(eta[0])  # a path that starts at its first training row has no past
    rows, eta = rows[begun], eta[:, begun].astype(float)
    value, (low, high) = rows["value"].to_numpy(), design.setting.link.range
    within = (low < value) & (value < high)
    possible = within | (np.isin(value, [low, high]) & fit.model.data_model.takes_limits)
    # The link of a value that the model rules out does not exist, so another stands in for it.
    stand_ins = rows.assign(value=np.where(possible, value, np.median(eta, axis=0)))
    if trend_share(fit.model):
        # The fit lets any survey that lands far from the trend be an outlier, so a new one may be.
        stand_ins["possible_outlier"] = True
    draws, log_density = _replicated(fit, stand_ins, eta, rng)

    (log_score, error), carried = density.averaged(log_density)
    if (few := within & ~carried).any():
        x = design.setting.link.forward(value[few])
        smooth, error[few] = density.smoothed(on_link_scale(design, draws[: len(eta), few]), x)
        log_score[few] = smooth - np.log(design.setting.link.slope(x))
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    outside = np.maximum(lower - value, 0) + np.maximum(value - upper, 0)
    last_seen = fit.data.frame.groupby("population")["year"].max()
    return rows.assign(
        horizon=rows["year"] - rows["population"].map(last_seen),
        median=median,
        lower=lower,
        upper=upper,
        error=value - median,
        pit=((draws < value).mean(axis=0) + (draws <= value).mean(axis=0)) / 2,
        interval_score=upper - lower + 2 / (1 - level) * outside,
        crps=crps(draws, value),
        log_score=np.where(possible, log_score, -np.inf),
        log_score_mcse=np.where(possible, error, 0),
    )


def _replicated(
    fit: Fit, rows: pd.DataFrame, eta: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draws of the rows' values, and each posterior draw's log density at the values seen."""
    design, data_model = contents(fit).design, fit.model.data_model
    if not isinstance(data_model, NoisyDataModel):
        return eta, np.full(eta.shape, -np.inf)
    setting, fitted = replace(design.setting, rows=rows), on_link_scale(design, eta)
    values = {
        name: draws_by_label(parameter, contents(fit).variables, len(eta), rng)
        for name, parameter in data_model.parameters(setting).items()
        if isinstance(parameter, SharedParameter)
    }
    rounds = range(-(-_REPLICATES // len(eta)))
    draws = np.vstack([data_model.simulate(values, fitted, setting, rng) for _ in rounds])
    return draws, data_model.score(values, fitted, setting).log_density


def crps(draws: np.ndarray, value: np.ndarray) -> np.ndarray:
    """E|X − y| − E|X − X′|/2, the second term from the sorted draws."""
    count = len(draws)
    weights = (2 * np.arange(1, count + 1) - count - 1) / count**2
    return np.abs(draws - value).mean(axis=0) - weights @ np.sort(draws, axis=0)
