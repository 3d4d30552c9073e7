"""A model that suits the data, chosen at once from their range, sources and shape."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from tmmp_explorer.data import Observations, read
from tmmp_explorer.data.text import count
from tmmp_explorer.fits.cautions.evidence import FEWEST_TO_POOL
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.model.data_models.base import DataModel
from tmmp_explorer.model.data_models.counts import Binomial, Poisson
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.data_models.screening import is_source
from tmmp_explorer.model.links import Link, Log, Logit
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import USUAL_LEVELS, Fixed, Pooled, Pooling, Separate
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.presets.general import link_for
from tmmp_explorer.model.priors import Uniform
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.smoothers.stationary import AR1, Matern
from tmmp_explorer.model.systematic.base import Systematic
from tmmp_explorer.model.systematic.trends import Level, LinearTrend
from tmmp_explorer.model.timeline import Timeline

_FERTILITY = re.compile(r"total fertility|\btfr\b|(births|children) per woman", re.IGNORECASE)
_MODERN_USE = re.compile(r"\bmcpr\b|modern (contracepti|method)|contracepti.*modern", re.IGNORECASE)
_PASSES_OVER_OUTLIERS = (
    "DHS is the reference, other sources have errors of their own, and outlying surveys are "
    "passed over (NOS)."
)
_LONG_SERIES = 8  # times, in the median population
_LASTING_DEPARTURES = 0.5  # the correlation of successive values, in the median population
_SMOOTH_CHANGES = 0.15  # the rank correlation of successive changes
# Of the log of the smoother's sd. Left free, it lets a calm past promise a calm future.
_SPREAD_OF_SDS = Fixed(value=0.3)
_LONGEST_MEMORY = 30  # steps
_FEWEST_TO_SHOW_ROUNDING = 8  # different values


class Suggestion(Model):
    """A model, with the `reasons` for it. A changed copy is a plain model."""

    _reasons: tuple[str, ...] = PrivateAttr(())

    @property
    def reasons(self) -> tuple[str, ...]:
        return self._reasons

    @property
    def model(self) -> Model:
        """Without the reasons."""
        return Model(**dict(self))

    def replace(self, **changes: Any) -> Model:  # type: ignore[override]
        return self.model.replace(**changes)

    def describe(self) -> str:
        return "\n\n".join([" ".join(self.reasons), super().describe()])

    def to_python(self) -> str:
        return self.model.to_python()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and dict(self) == dict(other)

    def __hash__(self) -> int:
        return hash(self.model)

    def __repr__(self) -> str:
        return "\n".join([repr(self.model), *self.reasons])

    __str__ = __repr__


def suggest(data: DataLike) -> Suggestion:
    """A model that suits the data. It is used like any other, and its `reasons` say why."""
    observations = read(data)
    model, reasons = _published(observations) or _built(observations)
    suggestion = Suggestion(**dict(model))
    suggestion._reasons = tuple(reasons)
    return suggestion


def _published(data: Observations) -> tuple[Model, Iterable[str]] | None:
    """A preset, where the data are of the indicator that it was made for."""
    rows, name = data.frame, f"{data.indicator.name} {data.label}"
    value, surveyed = rows["value"], (rows["se"] > 0).any()
    is_fertility = "in_phase3" in rows or _FERTILITY.search(f"{name} {data.indicator.unit}")
    one_each = not rows.duplicated(["population", "year"]).any()
    if is_fertility and value.between(0.3, 12).all() and one_each and not surveyed:
        return PRESETS["tfr-2100"], [
            "These are estimates of total fertility, so the model is the UN's, tfr-2100: a decline "
            "that speeds up and slows down, and then a slow recovery.",
            "It takes the values as exact, and the countries learn from each other.",
        ]
    is_modern_use = _MODERN_USE.search(name) or ("se_imputed" in rows and not name.strip())
    if is_modern_use and value.between(0, 1).all() and surveyed:
        robust = _has_reference_surveys(rows, Logit()) and (
            "possible_outlier" in rows or "se_imputed" not in rows
        )
        model = PRESETS["mcpr-nos" if robust else "mcpr-spline"]
        return model, [
            f"These are surveys of modern contraceptive use, so the model is {model.name}: on the "
            "logit scale, a rise whose pace depends on the level, pooled within regions.",
            _PASSES_OVER_OUTLIERS if robust else "Each source has an error of its own.",
        ]
    return None


def _built(data: Observations) -> tuple[Model, Iterable[str]]:
    rows = data.frame
    link, why_link, data_model, why_errors = _counts(rows) or _measurements(rows)
    pooling, why_pooling = _pooling(rows)
    # Half the smallest step from an end of the range puts the values that are at it in reach.
    margin = min(np.abs(rows["value"] - end).replace(0, np.inf).min() for end in link.range) / 2
    x = pd.Series(link.inside(rows["value"].to_numpy(), min(margin, 0.5)), rows.index)
    series = x.groupby([rows["population"], rows["year"]]).mean()
    long = series.groupby("population").size().median() >= _LONG_SERIES
    systematic, why_trend = _trend(series if long else None, pooling)
    smoother, why_smoother = _smoother(series if long else None, pooling)
    model = Model(
        name="suggested",
        link=link,
        systematic=systematic,
        smoother=smoother,
        data_model=data_model,
        timeline=Timeline(step=None if long else 1),
    )
    return model, [why_link, why_trend, why_smoother, why_pooling, why_errors]


def _counts(rows: pd.DataFrame) -> tuple[Link, str, DataModel, str] | None:
    if "events" not in rows or not (rows["events"] % 1 == 0).all():
        return None
    if "trials" in rows and (rows["trials"] % 1 == 0).all() and rows["value"].max() <= 1:
        why = "The values are events out of trials, so the link is the logit."
        return Logit(), why, Binomial(), "The counts are binomial."
    if "exposure" in rows and rows["exposure"].notna().all():
        why = "The values are events in an exposure, so the link is the log."
        return Log(), why, Poisson(), "The counts are Poisson."
    return None


def _measurements(rows: pd.DataFrame) -> tuple[Link, str, DataModel, str]:
    link, why_link = link_for(rows["value"])
    if _has_reference_surveys(rows, link):
        return link, why_link, NOS(), _PASSES_OVER_OUTLIERS
    sources, known = rows["source"].nunique(), (rows["se"] > 0).any()
    why = "Each source has an error of its own" if sources > 1 else "The values share one error"
    digit = None if known else _last_digit(rows["value"])
    beside = "their standard errors" if known else digit and f"their rounding to {digit:g}"
    why += f", on top of {beside}" if beside else ", which is estimated"
    if ends := [f"{end:g}" for end in link.range if (rows["value"] == end).any()]:
        why += f"; it is on the natural scale, since some values are exactly {' or '.join(ends)}"
    errors = NormalErrors(scale="natural" if ends else "link", rounded_to=digit)
    return link, why_link, errors, f"{why}."


def _last_digit(values: pd.Series) -> float | None:
    """What most values were rounded to. Without it, a run of equal values passes for certainty."""
    different = values.unique()
    if len(different) < _FEWEST_TO_SHOW_ROUNDING:
        return None
    for places in range(7):
        if np.isclose(different.round(places), different, rtol=1e-9, atol=0).mean() > 0.5:
            return 1 / 10**places
    return None


def _has_reference_surveys(rows: pd.DataFrame, link: Link) -> bool:
    reference = is_source(rows, NOS().reference) & (rows["se"] > 0)
    return bool(
        reference.any() and not reference.all() and not rows["value"].isin(link.range).any()
    )


def _trend(series: pd.Series | None, pooling: Pooling) -> tuple[Systematic, str]:
    """`series` are x by population and year, or None if they are too short to show a shape."""
    line = LinearTrend(level=pooling, slope=pooling)
    if series is None:
        return line, "Each population has a straight trend on that scale."
    if series.groupby("population").apply(_persistence).median() < _LASTING_DEPARTURES:
        return Level(level=pooling), "Rises and falls do not last, so no trend is projected."
    return line, "Rises and falls last, so each population has a straight trend."


def _persistence(series: pd.Series) -> float:
    """The correlation of each value with the next."""
    pairs = series.to_numpy()[:-1], series.to_numpy()[1:]
    return np.corrcoef(pairs)[0, 1] if all(len(set(side)) > 1 for side in pairs) else 1


def _smoother(series: pd.Series | None, pooling: Pooling) -> tuple[Smoother, str]:
    if series is None:
        return AR1(), "The series are short, so departures from it are simple: AR(1)."
    change = series.groupby("population").diff()
    own = change.groupby("population")
    rank = own.rank(pct=True)
    is_smooth = rank.corr(rank.groupby("population").shift()) > _SMOOTH_CHANGES
    sd = Pooled(levels=(), spread=(_SPREAD_OF_SDS,)) if isinstance(pooling, Pooled) else None
    size = ", of a size of its own in each population" if sd else ""
    if is_smooth:
        # A smoother that remembers more than a whole series cannot be told from the trend.
        memory = Uniform(low=1, high=float(min(own.size().median(), _LONGEST_MEMORY)))
        smoother = Matern(sd=sd, length_scale=memory)
        return smoother, f"One change is much like the last, so the smoother is Matérn{size}."
    return AR1(sd=sd), f"One change says little of the next, so the smoother is AR(1){size}."


def _pooling(rows: pd.DataFrame) -> tuple[Pooling, str]:
    if (number := rows["population"].nunique()) < FEWEST_TO_POOL:
        return Separate(), f"With {count(number, 'population')}, nothing is pooled."
    levels, above = [], 1
    for level in USUAL_LEVELS:
        groups = rows[level].nunique() if level in rows else 0
        # A level's sd can be learnt only from several groups, each of several populations.
        if groups >= above + 2 and number >= 2 * groups:
            levels.append(level)
            above = groups
    within = f", most within each {' and '.join(levels)}" if levels else ""
    return Pooled(levels=tuple(levels)), f"The {number} populations learn from each other{within}."
