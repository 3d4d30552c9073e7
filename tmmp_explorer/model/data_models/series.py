"""Series of values from one survey, which err together (after Alkema and New 2014)."""

from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from tmmp_explorer.data import Observations
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.data_models.base import (
    NoisyDataModel,
    Score,
    by_row,
    positions,
    refuse,
    sampling_sd,
)
from tmmp_explorer.model.data_models.screening import is_source, survey_dates
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.parameters import Parameter, SharedParameter, Values
from tmmp_explorer.model.priors import HalfNormal, Normal, Prior
from tmmp_explorer.model.stan_text import Stan, number

_CENTRE = 10  # years before the survey, where a series' bias is its a
_UNKNOWN_SE = 0.025  # where no row of a type has one; the type's own error takes up the rest


class _Labelled(NamedTuple):
    """The elements of a vector of parameters, and each row's; −1 where it has none."""

    labels: tuple[str, ...]
    of_row: np.ndarray

    @classmethod
    def of(cls, labels: pd.Series) -> "_Labelled":
        own = tuple(sorted(labels.dropna().unique()))
        return cls(own, positions(own, labels))


class _Rows(NamedTuple):
    types: _Labelled
    biased: _Labelled  # the types but the registers
    shifted: _Labelled  # and but the reference
    series: _Labelled  # each is known by its first row
    years_back: np.ndarray  # before the survey, less the centre
    se: np.ndarray


class SeriesErrors(NoisyDataModel):
    """Each survey gives a series of values for earlier years, with a bias in level and slope.

    The column `survey` names the series, and `survey_date` dates it. A type is a `source`, with
    its `method` if that is not "Direct".
    """

    kind, title = "series", "Series"
    stan_precision = "guide_weight ./ square(error_sd)"
    reference: str = "DHS"
    """The type whose series have no bias on average, ten years before the survey."""
    registers: tuple[str, ...] = ("VR", "SVR", "Vital registration")
    """Sources that have no bias at all."""
    degrees_of_freedom: float | None = Field(default=None, gt=2, le=100)
    """For heavy tails: errors are then Student's t. They are normal if it is left out."""
    source_sd: Prior | None = None
    """N⁺(0.1) if left out. Automatic priors are scaled to the data under the identity link."""
    level_bias: Prior | None = None
    """N(0, 0.15) if left out."""
    level_bias_sd: Prior | None = None
    """N⁺(0.15) if left out."""
    slope_bias: Prior | None = None
    """N(0, 0.02) if left out."""
    slope_bias_sd: Prior | None = None
    """N⁺(0.02) if left out."""

    @property
    def on_link_scale(self) -> bool:
        return True

    def equation(self) -> str:
        errors = f"t{self.degrees_of_freedom:g}" if self.degrees_of_freedom else "N"
        return (
            f"link(y) ~ {errors}(x + a[s] + b[s] (years before survey s − {_CENTRE}), "
            "√(se² + σ[type]²))\n"
            "a[s] ~ N(μa[type], σa[type]),  b[s] ~ N(μb[type], σb[type])\n"
            f"μa = 0 for {self.reference},  a = b = 0 for registers"
        )

    def check_data(self, data: Observations, link: Link) -> None:
        super().check_data(data, link)
        if "survey_date" in data.frame:
            dates = data.frame["survey_date"]
            unread = dates.notna() & pd.to_numeric(dates, errors="coerce").isna()
            refuse(data, unread, "survey_date", "is not a year, such as 2014 or 2014.5.")

    def _rows(self, setting: Setting) -> _Rows:
        rows = setting.rows
        has_bias = ~is_source(rows, *self.registers)
        given = rows.reindex(columns=["method", "survey", "survey_date"]).astype(object)
        method = given["method"].fillna("direct").astype(str).str.lower().astype(object)
        source = rows["source"].astype(object)
        kind = source.mask(has_bias & (method != "direct"), source + ", " + method)
        is_reference = kind.map(str.casefold) == self.reference.casefold()

        own = pd.Series(rows.index.astype(str), rows.index, dtype=object)
        # A row with neither a survey nor its date is a series by itself.
        alone = own.where(given["survey"].isna() & given["survey_date"].isna())
        same = [rows["population"], kind, given["survey"], given["survey_date"], alone]
        series = own.groupby(same, dropna=False, sort=False).transform("first")
        time = survey_dates(rows)
        date = given["survey_date"].astype(float).fillna(time.groupby(series).transform("max"))

        # A missing se must not make a row count for more than its fellows.
        se = pd.Series(sampling_sd(setting, on_link_scale=True), rows.index).replace(0, np.nan)
        se = se.fillna(se.groupby(kind).transform("median")).fillna(_UNKNOWN_SE * setting.spread)
        return _Rows(
            _Labelled.of(kind),
            _Labelled.of(kind.where(has_bias)),
            _Labelled.of(kind.where(has_bias & ~is_reference)),
            _Labelled.of(series.where(has_bias)),
            (date - time - _CENTRE).to_numpy(dtype=float),
            se.to_numpy(),
        )

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        rows, unit, sd, free = self._rows(setting), setting.spread, (0, inf), (-inf, inf)
        by_type: list[tuple[str, str, Prior, tuple[float, float], _Labelled]] = [
            ("source_sd", "σ, the non-sampling error", HalfNormal(sd=0.1 * unit), sd, rows.types),
            ("level_bias", "μa, the mean bias", Normal(sd=0.15 * unit), free, rows.shifted),
            ("level_bias_sd", "σa, the biases' sd", HalfNormal(sd=0.15 * unit), sd, rows.biased),
            ("slope_bias", "μb, the bias a year back", Normal(sd=0.02 * unit), free, rows.biased),
            ("slope_bias_sd", "σb, the slopes' sd", HalfNormal(sd=0.02 * unit), sd, rows.biased),
        ]
        found = [
            SharedParameter(
                name, f"{meaning}, for each type", getattr(self, name) or usual, bounds, own.labels
            )
            for name, meaning, usual, bounds, own in by_type
        ]
        for name, letter in ("series_level", "a"), ("series_slope", "b"):
            meaning = f"Each series' {letter}, in sds from its type's mean"
            found.append(SharedParameter(name, meaning, Normal(), free, rows.series.labels, True))
        # With no data at all, the model is being described.
        return {p.name: p for p in found if p.labels or setting.rows.empty}

    def write_stan(self, stan: Stan, setting: Setting) -> None:
        rows = self._rows(setting)
        stan.data("vector[N] y", setting.link.forward(setting.column("value")), "on the link scale")
        stan.data("vector[N] se", rows.se, "sampling error, on the link scale")
        stan.data("array[N] int source", rows.types.of_row + 1, "the type of source")
        stan.compute("vector[N] error_sd = sqrt(square(se) + square(source_sd)[source]);")
        if self.degrees_of_freedom:
            stan.model(f"y ~ student_t({number(self.degrees_of_freedom)}, fitted, error_sd);")
        else:
            stan.model("y ~ normal(fitted, error_sd);")

    def stan_bias(self, stan: Stan, setting: Setting) -> str | None:
        rows = self._rows(setting)
        if not rows.series.labels:
            return None
        stan.data("array[N] int series", rows.series.of_row + 2, "1 is a register, with no bias")
        stan.data("array[N] int biased_type", rows.biased.of_row + 2, "1 is a register")
        stan.data("vector[N] years_back", rows.years_back, f"before the survey, less {_CENTRE}")
        level = "append_row(0, level_bias_sd)[biased_type] .* append_row(0, series_level)[series]"
        if rows.shifted.labels:
            stan.data("array[N] int shifted_type", rows.shifted.of_row + 2, "1 has a mean of 0")
            level = f"append_row(0, level_bias)[shifted_type]\n    + {level}"
        stan.compute(f"vector[N] bias_level = {level};")
        stan.compute("""
            vector[N] bias_slope = append_row(0, slope_bias)[biased_type]
                + append_row(0, slope_bias_sd)[biased_type] .* append_row(0, series_slope)[series];
        """)
        return "bias_level + bias_slope .* years_back"

    def bias(self, values: Values, setting: Setting) -> np.ndarray:
        """Of each row, on the link scale."""
        rows = self._rows(setting)

        def part(name: str, with_mean: _Labelled) -> np.ndarray:
            own = by_row(values, f"series_{name}", rows.series.of_row)
            sd = by_row(values, f"{name}_bias_sd", rows.biased.of_row)
            return by_row(values, f"{name}_bias", with_mean.of_row) + sd * own

        return part("level", rows.shifted) + part("slope", rows.biased) * rows.years_back

    def errors(self, values: Values, fitted: np.ndarray, setting: Setting) -> np.ndarray:
        """Each row's error on the link scale, less its series' bias."""
        return setting.link.forward(setting.column("value")) - fitted - self.bias(values, setting)

    def linearised(self, fitted: np.ndarray, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones_like(fitted)
        return ones, setting.link.forward(setting.column("value")) * ones

    def error_parts(self, values: Values, fitted: np.ndarray, setting: Setting) -> Values:
        rows = self._rows(setting)
        source = values["source_sd"][:, rows.types.of_row]
        return {"sampling": rows.se[None] ** 2, "source": source**2}

    def _sd(self, values: Values, fitted: np.ndarray, setting: Setting) -> np.ndarray:
        return np.sqrt(sum(self.error_parts(values, fitted, setting).values()))

    def simulate(
        self, values: Values, fitted: np.ndarray, setting: Setting, rng: np.random.Generator
    ) -> np.ndarray:
        nu = self.degrees_of_freedom
        z = rng.standard_t(nu, fitted.shape) if nu else rng.standard_normal(fitted.shape)
        error = self.bias(values, setting) + self._sd(values, fitted, setting) * z
        return setting.link.inverse(fitted + error)

    def score(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        from scipy import stats  # slow to import, and every start of the package comes by here

        sd, nu = self._sd(values, fitted, setting), self.degrees_of_freedom
        z = self.errors(values, fitted, setting) / sd
        stretch = setting.link.slope(setting.link.forward(setting.column("value")))
        errors = stats.t(nu) if nu else stats.norm
        return Score(errors.logpdf(z) - np.log(sd * stretch), errors.cdf(z), z)
