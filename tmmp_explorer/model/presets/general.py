"""The model for any indicator, whose link follows from the data."""

from collections.abc import Iterator

import pandas as pd

from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.links import Identity, Link, Log, Logit
from tmmp_explorer.model.model import Model, parts_of
from tmmp_explorer.model.priors import Prior
from tmmp_explorer.model.smoothers.stationary import Matern
from tmmp_explorer.model.spec import Spec, built_in, changed_fields
from tmmp_explorer.model.systematic.base import Transition
from tmmp_explorer.model.systematic.trends import LinearTrend


class AutomaticLink(Identity):
    """Logit for shares, log for positive values, or else identity; identity once a prior is set."""

    kind, title = "automatic", "From the data"

    def equation(self) -> str:
        return "x = logit(η) for shares, log(η) for positive values, or else η"


MODELS = {
    Model(name="general", link=AutomaticLink(), systematic=LinearTrend(), smoother=Matern()): (
        "Any indicator: a pooled linear trend and a Matérn process, on a scale that suits the data"
    ),
}


def link_for(values: pd.Series) -> tuple[Link, str]:
    """The link that keeps estimates in the range that the values keep to, and why."""
    if values.min() < 0:
        return Identity(), "Some values are negative, so the link is the identity."
    if values.max() <= 1:
        return (
            Logit(),
            "The values lie from 0 to 1, so the link is the logit, which keeps them there.",
        )
    return Log(), "No value is negative, so the link is the log, which keeps them so."


def settled(model: Model, values: pd.Series) -> tuple[Model, tuple[str, ...]]:
    """The model with an automatic link replaced by the one it stands for, and a note of that."""
    if not isinstance(model.link, AutomaticLink):
        return model, ()
    link, reason = link_for(values)
    at_limits = values.isin(link.range).any()
    if _has_units(model) or (at_limits and not model.data_model.takes_limits):
        return model.replace(link=Identity()), ()
    data_model = model.data_model
    if data_model == NormalErrors() and link != Identity() and not at_limits:
        # One sd on the natural scale cannot serve both a value of 3 and one of 300.
        data_model = NormalErrors(scale="link")
    return model.replace(link=link, data_model=data_model), (reason,)


def _has_units(model: Model) -> bool:
    """Whether it holds numbers that were meant in the data's units."""
    own = any(type(part) not in built_in() for part in parts_of(model).values())
    stated = any(isinstance(spec, Prior) for spec in _stated(model))
    return own or stated or bool(model.offset) or isinstance(model.systematic, Transition)


def _stated(spec: Spec) -> Iterator[Spec]:
    for _, value in changed_fields(spec):
        for item in value if isinstance(value, tuple) else [value]:
            if isinstance(item, Spec):
                yield item
                yield from _stated(item)
