"""A model that suits the data, chosen at once from their range, sources and shape."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from pydantic import PrivateAttr

from tmmp_explorer.data import Observations, read
from tmmp_explorer.data.text import count
from tmmp_explorer.fits.cautions.evidence import FEWEST_TO_POOL
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.model.data_models.base import DataModel
from tmmp_explorer.model.data_models.normal_errors import NormalErrors
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.pooling import USUAL_LEVELS, Pooled, Pooling, Separate
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.presets.general import link_for
from tmmp_explorer.model.smoothers.stationary import Matern
from tmmp_explorer.model.systematic.trends import LinearTrend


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
    frame = data.frame
    if "in_phase3" in frame:
        return PRESETS["tfr-spline"], ["These are values of total fertility."]
    if "se_imputed" in frame and frame["value"].between(0, 1).all():
        name = "mcpr-nos" if "possible_outlier" in frame else "mcpr-spline"
        return PRESETS[name], ["These are surveys of contraceptive use."]
    return None


def _built(data: Observations) -> tuple[Model, Iterable[str]]:
    rows = data.frame
    link, why_link = link_for(rows["value"])
    link, data_model, why_errors = _errors(rows, link)
    pooling, why_pooling = _pooling(rows)
    model = Model(
        name="suggested",
        link=link,
        systematic=LinearTrend(level=pooling, slope=pooling),
        smoother=Matern(),
        data_model=data_model,
    )
    return model, [why_link, why_pooling, why_errors]


def _errors(rows: pd.DataFrame, link: Link) -> tuple[Link, DataModel, str]:
    if rows["value"].isin(link.range).any():
        return link, NormalErrors(), "Errors are on the natural scale."
    return link, NormalErrors(scale="link"), "Each source has an error of its own."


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
