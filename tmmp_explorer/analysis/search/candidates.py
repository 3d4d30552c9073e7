"""The models that differ from one in a single respect."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from typing import Any

from tmmp_explorer.data import Observations
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.links import Identity, Log, Logit
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import USUAL_LEVELS, Pooled, Separate
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.smoothers.level_noise import LevelNoise
from tmmp_explorer.model.smoothers.scaled import ScaledAR1
from tmmp_explorer.model.smoothers.stationary import AR1, ARMA11, Matern, WhiteNoise
from tmmp_explorer.model.smoothers.walks import RW1, RW2
from tmmp_explorer.model.systematic.base import Systematic, Transition
from tmmp_explorer.model.systematic.logistic import DoubleLogistic
from tmmp_explorer.model.systematic.splines import ApproximateLogistic, FallingSpline, RisingSpline
from tmmp_explorer.model.systematic.trends import Level, LinearTrend

Options = Iterator[tuple[str, dict[str, Any]]]  # a few words, and the fields of the model to change


@dataclass(frozen=True)
class Candidate:
    model: Model
    start: str  # the name of the model that the search began with
    changes: Mapping[str, str] = field(default_factory=dict)  # from it, in words, by respect

    @property
    def name(self) -> str:
        return self.model.name

    def apart_from(self, names: Collection[str]) -> "Candidate":
        """Under a name of its own, since scores, weights and models are kept by name."""
        return replace(self, model=self.model.replace(name=unique(self.name, names)))

    def same_as(self, other: "Candidate") -> bool:
        return self.model.replace(name="") == other.model.replace(name="")


def neighbours(leader: Candidate, data: Observations) -> list[Candidate]:
    """Those that can take the data, with the likeliest change in each respect first."""
    respects = {
        "smoother": _smoothers,
        "trend": _trends,
        "link": _links,
        "noise": _noise,
        "pooling": _poolings,
        "errors": _errors,
    }
    found = [
        [
            near
            for words, fields in options(leader.model, data)
            if (near := _changed(leader, respect, words, fields, data))
        ]
        for respect, options in respects.items()
    ]
    known = [leader, *chain.from_iterable(found)]
    found.append([far for far in _general(leader, data) if not any(map(far.same_as, known))])
    return [near for near in chain.from_iterable(zip_longest(*found)) if near]


def _general(leader: Candidate, data: Observations) -> list[Candidate]:
    """However far from the leader, since it is what a user would otherwise take."""
    name = "general (the preset)" if leader.start == "general" else "general"
    try:
        # The leader's years, so that the two can be stacked.
        model = PRESETS["general"].replace(timeline=leader.model.timeline, name=name)
        return [Candidate(lay_out(model, data).model, name)]
    except InputError:
        return []


def _changed(
    leader: Candidate, respect: str, words: str, fields: dict[str, Any], data: Observations
) -> Candidate | None:
    changes = {**leader.changes, respect: words}
    try:
        model = leader.model.replace(
            **fields, name=f"{leader.start} with {', '.join(changes.values())}"
        )
        lay_out(model, data)
    except InputError:
        return None
    near = Candidate(model, leader.start, changes)
    return None if near.same_as(leader) else near


def _smoothers(model: Model, data: Observations) -> Options:
    """A walk of a transition's rate would wander without bound."""
    on_rate = isinstance(model.systematic, Transition)
    kinds = (AR1, Matern, WhiteNoise, ARMA11) if on_rate else (RW1, RW2, Matern, AR1, WhiteNoise)
    own_sd = model.smoother.sd if isinstance(model.smoother.sd, Pooled) else None
    if on_rate and (typical := float(f"{data.frame['value'].median():.1g}")) > 0:
        yield ScaledAR1.title, {"smoother": ScaledAR1(sd=own_sd, typical_level=typical)}
    for kind in kinds:
        if type(model.smoother) is not kind:
            yield kind.title, {"smoother": kind(sd=own_sd)}
    if isinstance(model.systematic, FallingSpline | DoubleLogistic):
        yield LevelNoise.title, {"smoother": LevelNoise()}


def _trends(model: Model, _: Observations) -> Options:
    old = model.systematic
    if isinstance(old, FallingSpline | DoubleLogistic):
        kinds: tuple[type[Systematic], ...] = (DoubleLogistic, FallingSpline)
    else:
        kinds = (LinearTrend, Level, *(ApproximateLogistic, RisingSpline) * (model.link == Logit()))
    for kind in kinds:
        if type(old) is not kind:
            pooling = {"slope": old.level} if kind is LinearTrend and _automatic(old.level) else {}
            trend = kind(level=old.level, **pooling)
            yield "no trend" if kind is Level else kind.title, {"systematic": trend}


def _automatic(pooling: object) -> bool:
    return pooling == Separate() or (
        isinstance(pooling, Pooled) and pooling == Pooled(levels=pooling.levels)
    )


def _links(model: Model, _: Observations) -> Options:
    """A transition, an offset and a covariate's prior are tied to their scale."""
    if not (isinstance(model.systematic, Transition) or model.offset or model.covariates):
        for link in (Logit(), Log(), Identity()):
            yield f"the {link.kind} link", {"link": link}


def _noise(model: Model, data: Observations) -> Options:
    old = model.smoother
    if isinstance(old.sd, Pooled):
        yield "one noise level for all", {"smoother": old.replace(sd=None)}
    if not isinstance(old, LevelNoise):
        smoother = old.replace(sd=Pooled(levels=()), change_sd=None)
        yield "a noise level for each population", {"smoother": smoother}


def _poolings(model: Model, data: Observations) -> Options:
    old, rows = model.systematic, data.frame
    known = tuple(name for name in USUAL_LEVELS if name in rows and rows[name].nunique() > 1)
    for levels in dict.fromkeys([(), known]):
        fields = {
            name: Pooled(levels=levels)
            if _automatic(pooling)
            else pooling.replace(levels=levels, spread=pooling.spread[-1:])
            for name, pooling in old
            if _automatic(pooling) or (isinstance(pooling, Pooled) and pooling.levels)
            if not isinstance(pooling, Pooled) or set(pooling.levels) & set(known) != set(levels)
        }
        yield (
            f"pooling by {' and '.join(levels) or 'the world alone'}",
            {"systematic": old.replace(**fields)},
        )
    separate = {name: Separate() for name, pooling in old if _automatic(pooling)}
    yield "no pooling", {"systematic": old.replace(**separate)}


def _errors(model: Model, data: Observations) -> Options:
    old = model.data_model
    if not isinstance(old, NormalErrors | NOS):
        return
    if data.frame["source"].nunique() > 1 and not isinstance(old, NOS):
        yield "outlier errors", {"data_model": NOS()}
    for scale in ("link", "natural"):
        if isinstance(old, NOS) or (old.scale != scale and model.link != Identity()):
            yield f"normal errors on the {scale} scale", {"data_model": NormalErrors(scale=scale)}
