"""What a data model must provide."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations, quote_cell
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Component, Setting
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.parameters import Values
from tmmp_explorer.model.stan_text import Stan


class Score(NamedTuple):
    """How each value sits in its distribution: (draw, row) each."""

    log_density: np.ndarray  # on the indicator's own scale, so that all models compare
    cdf: np.ndarray
    residual: np.ndarray  # in standard deviations


class Likelihood(NamedTuple):
    """The rows given x and every parameter, as the blocked sampler takes them: (draw, row) each."""

    log_density: Any  # of each row alone, up to a constant
    # For steering, and so free of x: what divides `linearised`'s weight, and what is added to x.
    variance: Any = 1.0
    bias: Any = 0.0
    # Where errors are a Markov chain: each row's standardised error, the row that it follows
    # (−1 for none), and their correlation.
    residual: Any = 0.0
    earlier: np.ndarray | None = None
    kept: Any = 0.0


class DataModel(Component):
    family = "data model"

    # Whether a value may lie at an end of the link's range, as a proportion of 0 does.
    @property
    def takes_limits(self) -> bool:
        return True

    def check_data(self, data: Observations, link: Link) -> None:
        """Raise `InputError`, naming the row, if the data cannot have come from this model."""
        value, (low, high) = data.frame["value"], link.range
        span = f"{low:g} to {high:g}" if high < np.inf else f"{low:g} or more"
        advice = " Percentages must be given as proportions: say --percent to divide them."
        hint = advice if value.max() > high == 1 and not data.indicator.in_percent else ""
        refuse(
            data,
            ~value.between(low, high),
            "value",
            f"is outside the range of this indicator under the {link.kind} link, {span}.{hint}",
        )
        if not self.takes_limits:
            refuse(
                data,
                value.isin([low, high]),
                "value",
                f"has no {link.kind}. Use errors on the natural scale, or counts.",
            )


class Exact(DataModel):
    """The values are the truth. Each population then starts at its first value."""

    kind = "exact"

    @property
    def takes_limits(self) -> bool:
        return False

    def equation(self) -> str:
        return "y = η"

    def check_data(self, data: Observations, link: Link) -> None:
        super().check_data(data, link)
        refuse(
            data,
            data.frame.duplicated(["population", "year"]),
            "year",
            "appears twice for one population, and exact data can have only one value. "
            "Use a data model with errors.",
        )


class NoisyDataModel(DataModel):
    """In Stan and in NumPy, `fitted` is x at each observation."""

    # What each row says of `fitted`, roughly: a Stan expression that may use `guide_weight`.
    stan_precision: ClassVar[str] = "guide_weight"

    @abstractmethod
    def write_stan(self, stan: Stan, setting: Setting) -> None: ...

    def stan_bias(self, stan: Stan, setting: Setting) -> str | None:
        """What is added to x to give `fitted`."""
        return None

    @abstractmethod
    def linearised(self, fitted: np.ndarray, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood near `fitted` as a normal on the link scale: weight, and weight × mean."""

    def likelihood(self, values: Values, fitted: np.ndarray, setting: Setting) -> Likelihood:
        """A data model without this is fitted by Stan alone."""
        raise NotImplementedError

    @abstractmethod
    def simulate(
        self, values: Values, fitted: np.ndarray, setting: Setting, rng: np.random.Generator
    ) -> np.ndarray: ...

    def columns_for(self, value: np.ndarray, setting: Setting) -> dict[str, np.ndarray]:
        """The other columns that must change when simulated values replace the rows' own."""
        if not self.on_link_scale:
            return {}
        slope = setting.link.slope(setting.link.forward(value))
        return {"se": sampling_sd(setting, on_link_scale=True) * slope}

    @abstractmethod
    def score(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        """Each row on its own, as when it is predicted."""

    def score_given_others(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        """Each row given the rest, which differs only where errors are correlated."""
        return self.score(values, fitted, setting)

    @abstractmethod
    def error_parts(self, values: Values, fitted: np.ndarray, setting: Setting) -> Values:
        """The variance of each kind of error."""

    @property
    def on_link_scale(self) -> bool:
        """Whether `error_parts` are on the link scale."""
        return False

    @property
    def takes_limits(self) -> bool:
        return not self.on_link_scale


def refuse(data: Observations, bad: pd.Series | np.ndarray, column: str, reason: str) -> None:
    if len(rows := np.flatnonzero(bad)):
        more = f" ({len(rows)} rows are like this.)" if len(rows) > 1 else ""
        raise InputError(f"{quote_cell(data, int(rows[0]), column)} {reason}{more}")


def sampling_sd(setting: Setting, *, on_link_scale: bool) -> np.ndarray:
    """The known sampling errors, 0 where there is none; to the link scale by the delta method."""
    se, link = np.nan_to_num(setting.column("se")), setting.link
    return se / link.slope(link.forward(setting.column("value"))) if on_link_scale else se


def positions(labels: tuple[str, ...] | None, column: pd.Series) -> np.ndarray:
    """Where each row's label stands among `labels`; −1 if it is not there."""
    return pd.Index(labels or (), dtype=object).get_indexer(column.astype(object))


def by_row(values: Values, name: str, index: np.ndarray) -> np.ndarray:
    """A vector parameter at each row; 0 where the index is −1."""
    if name not in values:
        return np.zeros((1, len(index)))
    return np.where(index >= 0, values[name][:, index], 0)
