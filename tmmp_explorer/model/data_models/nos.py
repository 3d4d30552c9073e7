"""Normal with optional shrinkage (Alkema, Susmann and Ray 2024)."""

from math import inf
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtr

from tmmp_explorer.data import Observations
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.data_models.base import (
    Likelihood,
    NoisyDataModel,
    Score,
    by_row,
    positions,
    refuse,
    sampling_sd,
)
from tmmp_explorer.model.data_models.normal_errors import normal_log_density
from tmmp_explorer.model.data_models.screening import is_source, marked, survey_dates
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.parameters import Parameter, SharedParameter, Values
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.priors import HalfCauchy, HalfNormal, Normal, Prior, Uniform
from tmmp_explorer.model.stan_text import Stan

# Two rounds of a panel with the same date would otherwise be forced to have the same error.
_GAP_OF_A_TIE = 0.25
# The half-Cauchy as a sum over a grid of log γ, on which its density is 1/(π cosh).
_LOG_GAMMA = np.arange(-6, 10.1, 0.5)
_GAMMA_WEIGHTS = 1 / np.cosh(_LOG_GAMMA) / np.sum(1 / np.cosh(_LOG_GAMMA))


class _Rounds(NamedTuple):
    """Pairs of successive rounds of a panel in one population."""

    earlier: np.ndarray
    later: np.ndarray
    gap: np.ndarray
    panel: np.ndarray


def horseshoe_variance(gamma: np.ndarray, scale: np.ndarray, slab: np.ndarray) -> np.ndarray:
    wide = np.square(scale * gamma)
    return wide * slab**2 / (wide + slab**2)


def horseshoe_tail(size: np.ndarray, scale: float, slab: float) -> np.ndarray:
    """The chance that an outlier error is larger than each size."""
    variance = horseshoe_variance(np.exp(_LOG_GAMMA), np.array(scale), np.array(slab))
    return 2 * ndtr(-size[:, None] / np.sqrt(variance)) @ _GAMMA_WEIGHTS


class NOS(NoisyDataModel):
    """Sampling, source and characteristic errors, and outlier errors that are mostly near 0."""

    kind = "nos"
    stan_precision = "guide_weight ./ square(error_sd)"
    reference: str = "DHS"
    """The source that has no source error."""
    panels: tuple[str, ...] = ("PMA",)
    """Sources whose rounds have correlated errors."""
    biased: tuple[str, ...] = ()
    """Sources whose errors have a mean of their own."""
    sampling_error: bool = True
    source_error: bool = True
    characteristic_error: bool = True
    """For rows whose sampled population differs from the target."""
    outlier_error: bool = True
    """For possible outliers."""
    trend_share: float = Field(default=0.1, ge=0, le=0.5)
    """The share of rows, furthest from the long-term trend, that become possible outliers."""
    source_sd: Prior | None = None
    """N⁺(0.5) if left out. Automatic priors are scaled to the data under the identity link."""
    characteristic_sd: Prior | None = None
    """N⁺(0.5) if left out."""
    outlier_scale: Prior | None = None
    """The horseshoe's τ. Cauchy⁺(0.04) if left out."""
    outlier_slab: Prior | None = None
    """ϑ, the sd of the largest outlier errors. N⁺(1) if left out."""
    bias: Prior | None = None
    """N(0, 0.5) if left out."""
    panel_rho: Prior = Uniform()
    """The correlation of two rounds a year apart."""

    @property
    def on_link_scale(self) -> bool:
        return True

    def equation(self) -> str:
        parts = {
            "se²": self.sampling_error,
            "σ[source]²": self.source_error,
            "σ_char²": self.characteristic_error,
            "σ_out²": self.outlier_error,
        }
        mean = "x + bias[source]" if self.biased else "x"
        lines = [f"link(y) ~ N({mean}, √({' + '.join(p for p, on in parts.items() if on) or 0}))"]
        if self.outlier_error:
            lines.append("σ_out² = τ²ϑ²γ² / (ϑ² + τ²γ²),  γ ~ Cauchy⁺(1), for possible outliers")
        if self.panels:
            lines.append("rounds of a panel h years apart have correlation ρ^h")
        return "\n".join(lines)

    def check_data(self, data: Observations, link: Link) -> None:
        super().check_data(data, link)
        setting = Setting(link, rows=data.frame)
        estimated = self._with_source_error(setting) & (self.source_sd != Fixed(value=0))
        reason = "leaves this row with no error at all. Give it an se, or turn on source errors."
        refuse(data, ~(estimated | (self._sampling_sd(setting) > 0)), "se", reason)

    def _sampling_sd(self, setting: Setting) -> np.ndarray:
        se = sampling_sd(setting, on_link_scale=True) * self.sampling_error
        return np.where(se > 0, np.maximum(se, 0.01 * setting.spread), 0)

    def _with_source_error(self, setting: Setting) -> np.ndarray:
        # A reference row with no sampling error would be taken as exact.
        trusted = is_source(setting.rows, self.reference) & (self._sampling_sd(setting) > 0)
        return ~trusted & self.source_error

    def _sources(self, setting: Setting, rows: np.ndarray) -> tuple[str, ...]:
        return tuple(sorted(setting.rows["source"][rows].unique()))

    def _rounds(self, setting: Setting) -> _Rounds:
        rows = setting.rows
        table = rows[["population", "source"]].assign(
            date=survey_dates(rows), position=np.arange(len(rows))
        )
        table = table[is_source(rows, *self.panels)].sort_values("date", kind="stable")
        before = table.groupby(["population", "source"])[["position", "date"]].shift().dropna()
        after = table.loc[before.index]
        gap = (after["date"] - before["date"]).to_numpy(dtype=float)
        return _Rounds(
            earlier=before["position"].to_numpy(dtype=int),
            later=after["position"].to_numpy(dtype=int),
            gap=np.where(gap > 0, gap, _GAP_OF_A_TIE),
            panel=positions(tuple(sorted(after["source"].unique())), after["source"]),
        )

    def _suspects(self, setting: Setting) -> np.ndarray:
        return marked(setting.rows, "possible_outlier") & self.outlier_error

    def _differs(self, setting: Setting) -> np.ndarray:
        return marked(setting.rows, "population_differs") & self.characteristic_error

    def parameters(self, setting: Setting) -> dict[str, Parameter]:
        rows, unit, positive = setting.rows, setting.spread, (0, inf)
        suspects = tuple(str(row) for row in rows.index[self._suspects(setting)])
        in_panel = np.isin(np.arange(len(rows)), self._rounds(setting).later)
        candidates = [
            (
                self.source_error,
                self._with_source_error(setting),
                SharedParameter(
                    "source_sd",
                    "σ, the error of each source but the reference",
                    self.source_sd or HalfNormal(sd=unit / 2),
                    positive,
                    self._sources(setting, self._with_source_error(setting)),
                ),
            ),
            (
                self.characteristic_error,
                self._differs(setting),
                SharedParameter(
                    "characteristic_sd",
                    "σ_char, the error where the sampled population differs",
                    self.characteristic_sd or HalfNormal(sd=unit / 2),
                    positive,
                ),
            ),
            *(
                (self.outlier_error, self._suspects(setting), parameter)
                for parameter in [
                    SharedParameter(
                        "outlier_scale",
                        "τ, the usual size of an outlier error",
                        self.outlier_scale or HalfCauchy(scale=0.04 * unit),
                        positive,
                    ),
                    SharedParameter(
                        "outlier_slab",
                        "ϑ, the size of the largest outlier errors",
                        self.outlier_slab or HalfNormal(sd=unit),
                        positive,
                    ),
                    SharedParameter(
                        "gamma",
                        "γ, of each possible outlier",
                        HalfCauchy(),
                        positive,
                        suspects,
                        True,
                    ),
                ]
            ),
            (
                bool(self.panels),
                in_panel,
                SharedParameter(
                    "panel_rho",
                    "ρ, the correlation of a panel's rounds a year apart",
                    self.panel_rho,
                    (0, 1),
                    self._sources(setting, in_panel),
                ),
            ),
            (
                bool(self.biased),
                is_source(rows, *self.biased),
                SharedParameter(
                    "bias",
                    "The mean error of a source",
                    self.bias or Normal(sd=unit / 2),
                    labels=self._sources(setting, is_source(rows, *self.biased)),
                ),
            ),
        ]
        # With no data at all, the model is being described: list whatever is switched on.
        return {p.name: p for on, used, p in candidates if on and (used.any() or rows.empty)}

    def _source_index(self, setting: Setting) -> np.ndarray:
        rows = self._with_source_error(setting)
        return np.where(rows, positions(self._sources(setting, rows), setting.rows["source"]), -1)

    def _bias_index(self, setting: Setting) -> np.ndarray:
        biased = self._sources(setting, is_source(setting.rows, *self.biased))
        return positions(biased, setting.rows["source"])

    def write_stan(self, stan: Stan, setting: Setting) -> None:
        used, terms = self.parameters(setting), ["square(se)"]
        stan.data("vector[N] y", setting.link.forward(setting.column("value")), "on the link scale")
        stan.data("vector[N] se", self._sampling_sd(setting), "sampling error, on the link scale")
        if "source_sd" in used:
            stan.data("array[N] int source", self._source_index(setting) + 2, "1 is the reference")
            terms.append("append_row(0, square(source_sd))[source]")
        if "characteristic_sd" in used:
            stan.data("vector[N] population_differs", 1.0 * self._differs(setting))
            terms.append("square(characteristic_sd) * population_differs")
        if "gamma" in used:
            suspects = self._suspects(setting)
            comment = "1, or 1 + its place among the possible outliers"
            stan.data("array[N] int suspect", np.cumsum(suspects) * suspects + 1, comment)
            stan.include("horseshoe_variance")
            terms.append(
                "append_row(0, horseshoe_variance(gamma, outlier_scale, outlier_slab))[suspect]"
            )
        stan.compute("vector[N] error_sd = sqrt(\n    " + "\n    + ".join(terms) + ");")
        if "panel_rho" not in used:
            stan.model("y ~ normal(fitted, error_sd);")
            return
        rounds = self._rounds(setting)
        stan.data("int R", len(rounds.later), "pairs of successive rounds of a panel")
        stan.data("array[R] int earlier", rounds.earlier + 1)
        stan.data("array[R] int later", rounds.later + 1)
        stan.data("array[R] int panel", rounds.panel + 1)
        stan.data("vector[R] gap", rounds.gap, "years between them")
        alone = np.setdiff1d(np.arange(len(setting.rows)), rounds.later)
        stan.data("array[N - R] int alone", alone + 1, "rows that follow no earlier round")
        stan.model("""
            // A correlation of rho^gap makes a panel's standardised errors a Markov chain.
            vector[N] residual = (y - fitted) ./ error_sd;
            vector[R] kept = exp(gap .* log(panel_rho + 1e-300)[panel]);
            target += std_normal_lpdf(residual[alone]) - sum(log(error_sd));
            target += normal_lpdf(residual[later] | kept .* residual[earlier],
                                  sqrt(1 - square(kept)));
        """)

    def stan_bias(self, stan: Stan, setting: Setting) -> str | None:
        if "bias" not in self.parameters(setting):
            return None
        stan.data("array[N] int biased_source", self._bias_index(setting) + 2, "1 is unbiased")
        return "append_row(0, bias)[biased_source]"

    def linearised(self, fitted: np.ndarray, setting: Setting) -> tuple[np.ndarray, np.ndarray]:
        ones = np.ones_like(fitted)
        return ones, setting.link.forward(setting.column("value")) * ones

    def error_parts(self, values: Values, fitted: np.ndarray, setting: Setting) -> Values:
        suspects, outlier = self._suspects(setting), np.zeros_like(fitted)
        if suspects.any():
            gamma = by_row(values, "gamma", np.cumsum(suspects) * suspects - 1)
            outlier = outlier + _outlier_variance(gamma, values)
        return {
            "sampling": self._sampling_sd(setting)[None] ** 2,
            "source": by_row(values, "source_sd", self._source_index(setting)) ** 2,
            "characteristic": (values.get("characteristic_sd", 0) * self._differs(setting)[None])
            ** 2,
            "outlier": outlier,
        }

    def errors(self, values: Values, fitted: np.ndarray, setting: Setting) -> np.ndarray:
        """Each row's total error on the link scale, less its source's bias."""
        bias = by_row(values, "bias", self._bias_index(setting))
        return setting.link.forward(setting.column("value")) - fitted - bias

    def likelihood(self, values: Values, fitted: np.ndarray, setting: Setting) -> Likelihood:
        variance = sum(self.error_parts(values, fitted, setting).values())
        z = self.errors(values, fitted, setting) / np.sqrt(variance)
        bias = by_row(values, "bias", self._bias_index(setting))
        alone = Likelihood(normal_log_density(z, np.sqrt(variance)), variance, bias, z)
        if "panel_rho" not in values:
            return alone
        rounds, count = self._rounds(setting), len(setting.rows)
        (earlier, panel), gap = np.full((2, count), -1), np.ones(count)
        earlier[rounds.later], panel[rounds.later] = rounds.earlier, rounds.panel
        gap[rounds.later] = rounds.gap
        kept = (by_row(values, "panel_rho", panel) + 1e-300) ** gap
        return alone._replace(earlier=earlier, kept=kept)

    def _correlations(self, values: Values, rounds: _Rounds) -> np.ndarray:
        return by_row(values, "panel_rho", rounds.panel) ** rounds.gap

    def simulate(
        self, values: Values, fitted: np.ndarray, setting: Setting, rng: np.random.Generator
    ) -> np.ndarray:
        z, rounds = rng.standard_normal(fitted.shape), self._rounds(setting)
        correlations = self._correlations(values, rounds).T
        for earlier, later, kept in zip(rounds.earlier, rounds.later, correlations, strict=True):
            z[:, later] = kept * z[:, earlier] + np.sqrt(1 - kept**2) * z[:, later]
        sd = np.sqrt(sum(self.error_parts(values, fitted, setting).values()))
        bias = by_row(values, "bias", self._bias_index(setting))
        return setting.link.inverse(fitted + bias + sd * z)

    def score(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        return self._score(values, fitted, setting, np.zeros_like(fitted), np.ones_like(fitted))

    def score_given_others(self, values: Values, fitted: np.ndarray, setting: Setting) -> Score:
        sd = np.sqrt(sum(self.error_parts(values, fitted, setting).values()))
        z, rounds = self.errors(values, fitted, setting) / sd, self._rounds(setting)
        kept = self._correlations(values, rounds)
        precision, pull = np.ones_like(z), np.zeros_like(z)
        for own, other in (rounds.later, rounds.earlier), (rounds.earlier, rounds.later):
            precision[:, own] += kept**2 / (1 - kept**2)
            pull[:, own] += kept * z[:, other] / (1 - kept**2)
        return self._score(values, fitted, setting, pull / precision, precision**-0.5)

    def _score(
        self, values: Values, fitted: np.ndarray, setting: Setting, mean: np.ndarray, sd: np.ndarray
    ) -> Score:
        """`mean` and `sd` are of the standardised error.

        A row's own γ is integrated out: no other row knows it, and it would ruin importance
        sampling.
        """
        parts, error = (
            self.error_parts(values, fitted, setting),
            self.errors(values, fitted, setting),
        )
        usual = sum(parts.values()) - parts["outlier"]
        z = (error / np.sqrt(usual) - mean) / sd
        log_density, cdf = normal_log_density(z, np.sqrt(usual) * sd), ndtr(z)
        if (rows := self._suspects(setting)).any():
            density = mixed_cdf = np.zeros((1, 1))
            own = [array[:, rows] for array in (error, usual, mean, sd)]
            for log_gamma, weight in zip(_LOG_GAMMA, _GAMMA_WEIGHTS, strict=True):
                total = np.sqrt(own[1] + _outlier_variance(np.exp(log_gamma), values))
                wide = (own[0] / total - own[2]) / own[3]
                density = density + weight * np.exp(normal_log_density(wide, total * own[3]))
                mixed_cdf = mixed_cdf + weight * ndtr(wide)
            log_density[:, rows], cdf[:, rows] = np.log(density + 1e-300), mixed_cdf
        stretch = setting.link.slope(setting.link.forward(setting.column("value")))
        return Score(log_density - np.log(stretch), cdf, z)

    def verdicts(self, values: Values, fitted: np.ndarray, setting: Setting) -> pd.DataFrame:
        """The mean outlier error, and the chance that it exceeds twice the other errors' sd."""
        parts = self.error_parts(values, fitted, setting)
        total = sum(parts.values())
        usual, share = total - parts["outlier"], parts["outlier"] / total
        mean, sd = share * self.errors(values, fitted, setting), np.sqrt(share * usual)
        with np.errstate(divide="ignore"):
            large = ndtr((mean - 2 * np.sqrt(usual)) / sd) + ndtr((-mean - 2 * np.sqrt(usual)) / sd)
        return pd.DataFrame({"outlier_error": mean.mean(0), "outlier_probability": large.mean(0)})


def _outlier_variance(gamma: np.ndarray, values: Values) -> np.ndarray:
    return horseshoe_variance(gamma, values["outlier_scale"], values["outlier_slab"])
