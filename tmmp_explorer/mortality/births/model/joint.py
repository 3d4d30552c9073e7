"""The joint model of full and summary histories, laid out as effects, likelihoods and Stan data.

Its program is one fixed file, stan/births.stan: the options change only its data, so there is
nothing for the shared writer to write.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import log_expit

from tmmp_explorer.engines import Job
from tmmp_explorer.files import shipped
from tmmp_explorer.mortality.births.model.effects import (
    Effect,
    Predictor,
    indicator,
    random_walks,
    region_effect,
)
from tmmp_explorer.mortality.births.model.fertility import YEARS_AGO
from tmmp_explorer.mortality.births.model.guide import (
    ExponentialPrior,
    find_mode,
    sampling_coordinates,
)
from tmmp_explorer.mortality.births.model.likelihoods import SummaryDeaths, Trials
from tmmp_explorer.mortality.births.model.study import OLDEST_CLASS, Study
from tmmp_explorer.mortality.births.read.columns import OLDEST, YOUNGEST
from tmmp_explorer.mortality.births.read.hiv import HivRatios

# The first age of each class that has its own intercept, by the number of classes.
AGE_CLASSES = {3: [0, 1, OLDEST_CLASS], 6: [0, 1, 2, 3, 4, OLDEST_CLASS]}
_BANDS = AGE_CLASSES[3]  # each has its own trend
_PRIORS = {
    "time": ExponentialPrior(4.605),
    "space": ExponentialPrior(4.605),
    "iid": ExponentialPrior(1 / 200, power=-2),
}
_BIAS_SD = 10**0.5


@dataclass(frozen=True, eq=False)
class JointModel:
    """Cells are age class × period, and groups are kind of history × stratum × region."""

    study: Study
    hiv: HivRatios
    age_classes: int
    bias: bool

    @cached_property
    def child_years(self) -> pd.DataFrame:
        return self.study.child_years()

    @cached_property
    def children(self) -> pd.DataFrame:
        return self.study.children()

    @cached_property
    def periods(self) -> np.ndarray:
        """Every period in which a child of either kind of history can have begun a year of age."""
        year, age = self.children["year"], self.children["mother_age"]
        dates = [self.child_years["period"], year - 1, year - age + YOUNGEST]
        return self.study.periods.covering(np.concatenate(dates))

    @cached_property
    def predictor(self) -> Predictor:
        study, starts, steps = self.study, AGE_CLASSES[self.age_classes], len(self.periods)
        age, period = np.indices((len(starts), steps)).reshape(2, -1)
        band = _class_of(starts, _BANDS)[age]
        shape = 1 + (len(self.children) > 0), len(study.strata), len(study.regions)
        summary, urban, region = np.indices(shape).reshape(3, -1)
        effects = {
            "beta": Effect(np.eye(len(starts)), age),
            **random_walks("phi", steps, band * steps + period, variance="time", copies=3),
            "region_effect": region_effect(study.adjacency, region),
        }
        if urban.any():
            effects["beta_urban"] = indicator(urban)
        if self.bias and summary.any():
            effects["beta_summary"] = indicator(summary, sd=_BIAS_SD)
            if self.children["residence"].nunique() > 1:
                effects["beta_summary_urban"] = indicator(summary & urban, sd=_BIAS_SD)
        return Predictor(effects)

    def _cell(self, age: Any, year: Any) -> np.ndarray:
        period = (np.asarray(year) - self.periods[0]) // self.study.periods.years
        period = period.clip(0, len(self.periods) - 1)  # for a few months at either end
        return _class_of(age, AGE_CLASSES[self.age_classes]) * len(self.periods) + period

    def _years_lived(self, date: float) -> np.ndarray:
        """Row a − 1: the years of risk in each cell, for a child born in the a-th year before."""
        date = date // 1 if self.study.whole_years else date
        lived = np.zeros((len(YEARS_AGO), len(self.predictor.baseline)))
        for row, ago in zip(lived, YEARS_AGO, strict=True):
            ages = np.arange(ago)
            lag = self.study.lag(ages)
            met = np.where(ages < ago - 1, 1, 1 - lag)
            # The births of twelve months reach each age in two calendar years.
            year, late = np.divmod(date - ago + ages + lag, 1)
            np.add.at(row, self._cell(ages, year.astype(int)), met * (1 - late))
            np.add.at(row, self._cell(ages, year.astype(int) + 1), met * late)
        return lived

    def _offsets(self, source: str) -> np.ndarray:
        """The log of a survey's HIV ratio, in each cell."""
        ratios = [self.hiv.of(source, first, self.study.periods.years) for first in self.periods]
        return np.tile(np.log(ratios), self.age_classes)

    def full_likelihood(self) -> Trials:
        rows = self.child_years
        cell = self._cell(rows["age"], rows["period"])
        survey, names = pd.factorize(rows["source"])
        offset = np.array([self._offsets(name) for name in names])[survey, cell]
        # Rows that differ in nothing that the model sees are one binomial count.
        sums = rows[["trials", "deaths"]].groupby([cell, self.study.place(rows), offset]).sum()
        keys = (sums.index.get_level_values(level).to_numpy() for level in range(3))
        return Trials(*keys, *sums.to_numpy().T)

    def summary_likelihood(self, timing: np.ndarray) -> SummaryDeaths:
        """`timing` has, for each row of `children`, the share born in each earlier year."""
        rows, shape = self.children, (OLDEST - YOUNGEST, len(YEARS_AGO))
        by_survey = rows.groupby(["source", "date"], sort=False, observed=True)
        survey, surveys = by_survey.ngroup().to_numpy(), by_survey.size().index
        places = len(self.study.strata) * len(self.study.regions)
        panels, panel = np.unique(survey * places + self.study.place(rows), return_inverse=True)
        births, deaths = np.zeros((len(panels), *shape)), np.zeros((len(panels), shape[0]), int)
        position = panel, rows["mother_age"].to_numpy() - YOUNGEST - 1
        births[position], deaths[position] = rows[["ceb"]].to_numpy() * timing, rows["cd"]

        cells = len(self.predictor.baseline)
        offset = np.zeros((len(surveys), cells))
        years_lived = np.zeros((len(surveys), len(YEARS_AGO), cells))
        for index, (name, date) in enumerate(surveys):
            offset[index], years_lived[index] = self._offsets(name), self._years_lived(date)
        group = places + panels % places
        return SummaryDeaths(panels // places, group, offset, years_lived, births, deaths)

    def job(self, timing: np.ndarray, *, seed: int, chains: int, draws: int) -> Job:
        predictor, fixed = self.predictor, len(self.predictor.fixed_sd)
        full, summary = self.full_likelihood(), self.summary_likelihood(timing)
        mode = find_mode(predictor, [full, summary], _PRIORS)
        data = {
            "n_cells": len(predictor.baseline),
            "n_groups": len(predictor.shift),
            "n_fixed": fixed,
            "n_random": predictor.size - fixed,
            "baseline_design": predictor.baseline,
            "shift_design": predictor.shift,
            "fixed_sd": predictor.fixed_sd,
            **{f"{name}_loading": predictor.loadings(name) for name in _PRIORS},
            **{f"{name}_rate": prior.rate for name, prior in _PRIORS.items()},
            "n_full": len(full.cell),
            "full_cell": full.cell + 1,
            "full_group": full.group + 1,
            "full_offset": full.offset,
            "child_years": full.trials,
            "full_deaths": full.events,
            "n_surveys": len(summary.offset),
            "n_panels": len(summary.group),
            "n_mother_ages": OLDEST - YOUNGEST,
            "n_years_ago": len(YEARS_AGO),
            "n_summary": int(summary.observed.sum()),
            "panel_survey": summary.survey + 1,
            "panel_group": summary.group + 1,
            "survey_offset": summary.offset,
            "years_lived": summary.years_lived,
            "births": summary.births,
            "summary_position": np.flatnonzero(summary.observed) + 1,
            "summary_deaths": summary.deaths[summary.observed],
            **sampling_coordinates(mode, fixed),
        }
        scatter = np.random.default_rng(seed).lognormal(0, 0.4, (chains, 3))
        starts = scatter * [mode.sds[name] for name in _PRIORS]
        return Job(
            shipped("stan", "births.stan").read_text(encoding="utf-8"),
            data,
            seed=seed,
            chains=chains,
            warmup=300,
            draws=draws,
            target_accept=0.9,
            inits=[{"sd_time": t, "sd_space": s, "kappa_iid": e**-2} for t, s, e in starts],
            keep=["fixed", "random", "sd_time", "sd_space", "kappa_iid"],
        )

    def derive(self, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Stan's draws as the paper's parameters, and U5MR without the bias and HIV terms."""
        predictor, study = self.predictor, self.study
        x = np.concatenate([draws["fixed"], draws["random"]], axis=-1)
        lead, steps = x.shape[:-1], len(self.periods)
        values = {name: predictor.values(name, x) for name in predictor.effects}
        phi = values.pop("phi_line") + values.pop("phi_bends")
        values = {n: v[..., 0] if n.startswith("beta_") else v for n, v in values.items()}
        values["phi"] = phi.reshape(*lead, len(_BANDS), steps)
        if steps > 2:
            values["kappa_time"] = draws["sd_time"] ** -2
        if study.adjacency is not None:
            values["kappa_space"] = draws["sd_space"] ** -2
        values["kappa_iid"] = draws["kappa_iid"]

        baseline = (x @ predictor.baseline.T).reshape(*lead, 1, 1, self.age_classes, steps)
        shift = x @ predictor.shift[: len(study.strata) * len(study.regions)].T
        shift = shift.reshape(*lead, len(study.strata), len(study.regions), 1)
        under_five = _class_of(range(5), AGE_CLASSES[self.age_classes])
        log_alive = sum(log_expit(-baseline[..., age, :] - shift) for age in under_five)
        return values | {"u5mr_stratum": -np.expm1(log_alive), "coefficients": x}

    def reported(self, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Without the coefficients, which mean nothing alone."""
        return {name: values for name, values in draws.items() if name != "coefficients"}

    def posterior(self, draws: dict[str, np.ndarray]) -> xr.Dataset:
        draws = self.reported(draws)
        dims = {
            "beta": ["age"],
            "phi": ["band", "period"],
            "region_effect": ["region"],
            "u5mr_stratum": ["stratum", "region", "period"],
        }
        return xr.Dataset(
            {name: (["chain", "draw", *dims.get(name, [])], v) for name, v in draws.items()},
            {
                "age": _class_names(AGE_CLASSES[self.age_classes]),
                "band": _class_names(_BANDS),
                "period": [self.study.periods.label(first) for first in self.periods],
                "date": ("period", self.periods + self.study.periods.years / 2),
                "region": self.study.regions,
                "stratum": [name or "all" for name in self.study.strata],
            },
        )


def _class_of(age: Any, starts: list[int]) -> np.ndarray:
    return np.digitize(age, starts) - 1


def _class_names(starts: list[int]) -> list[str]:
    ends = [start - 1 for start in starts[1:]]
    spans = [f"{a}-{b}" if a < b else str(a) for a, b in zip(starts, ends, strict=False)]
    return [*spans, f"{starts[-1]}+"]
