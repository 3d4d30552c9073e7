"""Years, estimates and models in the words that the pages and the report share."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.data import Observations
from tmmp_explorer.data.countries import country_named
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.model import Model, parameters_of, setting_of
from tmmp_explorer.model.pooling import Pooled, Separate, Shared
from tmmp_explorer.model.timeline import first_years

_USUAL_YEAR = 2030
_SCALES = {"identity": "Each", "automatic": "On a scale that suits the data, each"}
_ERRORS = {
    "exact": "The data are taken as exact.",
    "normal": "Surveys have sampling error, and an error of their source.",
    "nos": "Surveys have sampling and source errors, and outliers are passed over.",
}


class When(NamedTuple):
    year: int
    first: int
    last: int
    label: int  # the fit's own for the period that holds the year
    period: str  # empty unless time goes in periods


def when(fit: Fit, year: int | None) -> When:
    """The year that was asked for, or the usual one, brought within the fit."""
    design = contents(fit).design
    step, starts = design.setting.step, first_years(design.years, design.setting.step)
    first, last = int(starts[0]), int(starts[-1]) + (step if step > 1 else 0)
    year = int(np.clip(year or _USUAL_YEAR, first, last))
    place = design.position_of(year)
    period = f"{starts[place]}–{starts[place] + step}" * (step > 1)
    return When(year, first, last, int(design.years[place]), period)


def estimate(fit: Fit, population: str, year: int) -> Any:
    """The row of the period that holds the year, or None where the fit has none."""
    at, rows = when(fit, year), rows_of(contents(fit).estimates, population)
    return next(rows[rows["year"] == at.label].itertuples(), None) if at.year == year else None


def kind_of_place(data: Observations) -> tuple[str, str]:
    """Singular and plural."""
    some = data.frame["population"].iloc[:: max(1, len(data) // 10)]
    countries = 2 * sum(map(bool, map(country_named, some))) > len(some)
    return ("country", "countries") if countries else ("population", "populations")


def chance(probability: float) -> str:
    """Draws cannot show that anything is certain."""
    return (
        "over 99%"
        if probability > 0.99
        else "under 1%"
        if probability < 0.01
        else f"{probability:.0%}"
    )


@lru_cache(32)
def pooled_levels(model: Model) -> tuple[str, ...] | type | None:
    """Those of its most deeply pooled parameter; or Separate or Shared; or None if it has none."""
    own = [getattr(p, "pooling", None) for p in parameters_of(model, setting_of(model)).values()]
    if levels := [pooling.levels for pooling in own if isinstance(pooling, Pooled)]:
        return max(levels, key=len)
    return next((kind for kind in (Separate, Shared) if kind in map(type, own)), None)


def sentence(model: Model, place: str = "population") -> str:
    scale = _SCALES.get(model.link.kind, f"On the {model.link.kind} scale, each")
    levels, learning = pooled_levels(model), "."
    if isinstance(levels, tuple):
        groups = "".join(f"its {level}, " for level in reversed(levels)).removesuffix(", ")
        learning = f", and learns from {groups}{' and ' * bool(groups)}the world."
    errors = _ERRORS.get(model.data_model.kind, f"The data model is {model.data_model.title}.")
    after = " After the decline, fertility drifts towards a long-run level." * bool(model.recovery)
    return (
        f"{scale} {place} follows a {_lower(model.systematic.title)}, strays from it by "
        f"{_lower(model.smoother.title)}{learning}{after} {errors}"
    )


def _lower(title: str) -> str:
    """Unless it is a name or an abbreviation."""
    keeps = title[1:2].isupper() or title[1:2] == "-" or title == "Matérn"
    return title if keeps else title[0].lower() + title[1:]
