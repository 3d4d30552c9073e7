"""Fitting the joint model, and reading the fit."""

import json
import threading
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logit

from tmmp_explorer.data import read_table
from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.base import BaseFit, cautions_of
from tmmp_explorer.fits.cautions import Caution
from tmmp_explorer.fits.summaries import intervals, pooled
from tmmp_explorer.fitting.sampler import Progress, Sampler, check_settings
from tmmp_explorer.fitting.stopping import sample_until_converged
from tmmp_explorer.mortality.births.check.cautions import find_cautions
from tmmp_explorer.mortality.births.check.predictive import checking_groups
from tmmp_explorer.mortality.births.model.effects import spatial_part
from tmmp_explorer.mortality.births.model.fertility import (
    MODELS,
    YEARS_AGO,
    birth_timing,
    fertility_rates,
)
from tmmp_explorer.mortality.births.model.joint import AGE_CLASSES, JointModel
from tmmp_explorer.mortality.births.model.shares import birth_shares, within_regions
from tmmp_explorer.mortality.births.model.study import align, in_whole_years
from tmmp_explorer.mortality.births.read.columns import ALL
from tmmp_explorer.mortality.births.read.full import Full, read_full_histories
from tmmp_explorer.mortality.births.read.hiv import read_hiv
from tmmp_explorer.mortality.births.read.neighbours import Graph, read_neighbours
from tmmp_explorer.mortality.births.read.periods import Periods
from tmmp_explorer.mortality.births.read.summary import Summary, read_summary_histories


class BirthsFit(BaseFit):
    """Under-five mortality from birth histories, free of the bias and HIV terms."""

    _kind = "births"
    _tables = ("estimates", "strata", "trends", "region_effects", "parameters", "diagnostics")

    @property
    def uses_summary(self) -> bool:
        return bool(self._description["summary_sources"])

    def estimates(self) -> pd.DataFrame:
        """U5MR by region and period, with the regions together as "All"."""
        u5mr = self._posterior["u5mr"]
        parts = [u5mr] if u5mr.sizes["region"] == 1 else [self._total, u5mr]
        return pd.concat(map(self._summarised, parts), ignore_index=True)

    def strata(self) -> pd.DataFrame:
        """U5MR by region, urban or rural stratum, and period."""
        draws = self._posterior["u5mr_stratum"]
        return self._summarised(draws.transpose("chain", "draw", "region", "stratum", "period"))

    def trends(self) -> pd.DataFrame:
        """Each age `band`'s odds of death in each period, over its odds in a typical one."""
        table = intervals(xr.apply_ufunc(np.exp, self._posterior["phi"]))
        table.insert(2, "date", table["period"].map(self._posterior["date"].to_series()))
        return table.assign(caution=[cautions_of(self).cell([ALL], date) for date in table["date"]])

    def region_effects(self) -> pd.DataFrame:
        """Each region's odds ratio: its `total`, and with neighbours its two factors.

        Those are the `spatial` effect and the `unstructured` one. Only the total is well known.
        """
        total = self._posterior["region_effect"]
        effects = {"total": total}
        if "kappa_space" in self._posterior:
            spatial = spatial_part(
                self.draws["constant_data"]["adjacent"].to_numpy().astype(bool),
                total.to_numpy(),
                *(1 / self._posterior[f"kappa_{name}"].to_numpy() for name in ("space", "iid")),
            )
            effects |= {"spatial": total.copy(data=spatial), "unstructured": total - spatial}
        stacked = xr.concat(list(effects.values()), "effect").assign_coords(effect=list(effects))
        table = intervals(xr.apply_ufunc(np.exp, stacked))
        return table.assign(caution=[cautions_of(self).cell([name]) for name in table["region"]])

    def gain_over(self, baseline: "BirthsFit") -> pd.DataFrame:
        """The sd of logit U5MR here and in another fit, such as one to full histories alone.

        `excess` is the share by which the baseline's is larger: 1 means twice as uncertain.
        """
        keys = ["region", "period", "date"]
        theirs, ours = (fit.estimates()[[*keys, "sd_logit"]] for fit in (baseline, self))
        both = theirs.merge(ours, on=keys, suffixes=("_baseline", ""))
        if both.empty:
            raise InputError("The two fits have no region and period in common.")
        excess = both["sd_logit_baseline"] / both["sd_logit"] - 1
        return both.assign(
            excess=excess,
            converged=self.converged and baseline.converged,
            caution=cautions_of(self).column(both["region"], both["date"]),
        )

    @property
    def _total(self) -> xr.DataArray:
        return self._posterior["u5mr_total"].expand_dims(region=[ALL], axis=2)

    def _summarised(self, draws: xr.DataArray) -> pd.DataFrame:
        table = intervals(draws)
        dates = self._posterior["date"].to_series()
        table.insert(draws.ndim - 2, "date", table["period"].map(dates))
        return table.assign(
            sd_logit=logit(pooled(draws)).std(axis=0, ddof=1).ravel(),
            caution=cautions_of(self).column(table["region"], table["date"]),
        )

    @cached_property
    def _description(self) -> dict[str, Any]:
        return json.loads(self.draws.attrs["model"])

    def _find_cautions(self) -> Iterable[Caution]:
        names = {"child_years", "children", "hiv"} & set(self.draws.children)
        return find_cautions(self._posterior, self._description, {n: self._table(n) for n in names})

    def _parameter_names(self) -> Iterable[str]:
        names = [str(name) for name in self._posterior if not str(name).startswith("u5mr")]
        return sorted(names)


def fit_births(
    full: Full | None,
    *,
    summary: Summary | None = None,
    neighbours: Graph | None = None,
    hiv: Source | None = None,
    shares: Source | None = None,
    fertility: str | Source = "smooth",
    bias: bool = True,
    urban: bool = True,
    age_classes: int = 6,
    period_years: int = 5,
    period_start: int = 2000,
    whole_years: bool | None = None,
    seed: int = 1,
    chains: int | None = None,
    draws: int = 1000,
    engine: str = "auto",
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> BirthsFit:
    """Fit Wilson and Wakefield's model to full birth histories, alone or with summary ones.

    `fertility`, which dates the summary histories' births, is "smooth", "bands" or a table of known
    rates. `bias` lets them differ in level from the full histories, and `urban` adds an urban term
    where the data allow. `age_classes` is the number of intercepts, 6 or 3. `shares` is a table of
    `region, urban, births` by which to combine strata and regions.

    `whole_years=True` is the paper's form, in which the summary histories' children were born whole
    years before the survey. On real histories it puts recent mortality too low. By default it is
    used only if every birth in the full histories is dated so.
    """
    check_settings(seed=seed, chains=chains, draws=draws)
    if age_classes not in AGE_CLASSES:
        raise unknown("number of age classes", age_classes, AGE_CLASSES)
    if isinstance(fertility, str) and fertility not in MODELS and "." not in fertility:
        raise unknown("fertility model", fertility, MODELS)
    periods = Periods(period_years, period_start)
    if full is None:
        raise InputError(_without_full(bias=bias and summary is not None))
    sampler = Sampler(engine, progress, cancel)
    sampler.report("Reading the histories")
    histories = read_full_histories(full)
    summaries = None if summary is None else read_summary_histories(summary)
    regions = histories.births["region"].unique()
    graph = None if neighbours is None else read_neighbours(neighbours, regions=regions)
    study = align(histories, summaries, graph, periods, urban=urban, whole_years=whole_years)
    ratios, named = read_hiv(hiv, study.sources), isinstance(fertility, str) and fertility in MODELS
    shares = None if shares is None else read_table(shares)
    weights = birth_shares(study, shares)
    model = JointModel(study, ratios, age_classes, bias)

    timing = np.zeros((0, len(YEARS_AGO)))
    if summaries is not None:
        sampler.report("Estimating fertility")
        rates = fertility_rates(study, fertility, model.periods)
        timing = birth_timing(study, model.children, rates, model.periods[0])
    # Whoever read an input beforehand has had its notes.
    inputs = ((full, histories), (summary, summaries), (neighbours, graph), (hiv, ratios))
    read_here = [read for given, read in inputs if read is not given] + [shares]
    notes = tuple(note for read in read_here if read is not None for note in read.notes)
    how = str(fertility) if named else "given"
    return sample(
        model, timing, weights, sampler, how, notes, seed=seed, chains=chains or 2, draws=draws
    )


def _without_full(*, bias: bool) -> str:
    if bias:
        return (
            "Bias terms cannot be estimated without full histories: they measure how far summary "
            "histories depart from full ones, which set the level. Add a births recode, or use the "
            "Brass method."
        )
    return (
        "The model needs full histories, since only they show when children are born and at what "
        "ages they die. For summary histories alone, use the Brass method."
    )


def sample(
    model: JointModel,
    timing: np.ndarray,
    shares: np.ndarray,
    sampler: Sampler,
    fertility: str,
    notes: tuple[str, ...] = (),
    **settings: int,
) -> BirthsFit:
    """Sample the model, given when the children of the summary histories were born."""
    study = model.study
    if not model.child_years["deaths"].any():
        raise InputError("The full histories have no deaths in a completed year of age.")
    sampler.report("Finding the mode")
    job = model.job(timing, **settings)
    sampled = sample_until_converged(job, sampler, derive=model.derive, watch=model.reported)
    checks = checking_groups(model, timing, sampled.draws["coefficients"], job.seed)

    posterior = model.posterior(sampled.draws)
    overall, local = (
        xr.DataArray(values, dims=("stratum", "region"))
        for values in (shares, within_regions(shares))
    )
    posterior["u5mr"] = (posterior["u5mr_stratum"] * local).sum("stratum")
    posterior["u5mr_total"] = (posterior["u5mr_stratum"] * overall).sum(["stratum", "region"])
    description = {
        "full_sources": list(model.child_years["source"].unique()),
        "summary_sources": list(model.children["source"].unique()),
        "age_classes": int(model.age_classes),
        "urban": len(study.strata) > 1,
        "bias": "beta_summary" in posterior,
        "fertility": fertility if len(timing) else None,
        "period_years": int(study.periods.years),
        "whole_years": bool(study.whole_years),
        "births_in_whole_years": in_whole_years(study.births),
        "last_date": study.last_date,
    }
    inputs = xr.Dataset({"birth_share": overall}, {n: posterior[n] for n in ("stratum", "region")})
    if study.adjacency is not None:
        inputs["adjacent"] = ("region", "neighbour"), study.adjacency
    tables = {"child_years": model.child_years}
    if len(timing):
        shown = {f"born_{ago}_ago": timing[:, ago - 1] for ago in YEARS_AGO}
        tables["children"] = model.children.assign(**shown)
    notes = sampled.notes + notes + study.notes
    if len(model.hiv.frame):
        tables["hiv"] = model.hiv.frame
        if unadjusted := [name for name in study.sources if model.hiv.rows(name).empty]:
            notes += (f"No HIV ratios were given for {listing(unadjusted)}, so 1 was used.",)
    tree = storage.assemble(
        BirthsFit._kind,
        posterior=posterior,
        sampled=replace(sampled, notes=notes),
        model=json.dumps(description),
        stan_source=job.source,
        tables=tables,
        seconds=sampler.seconds,
        groups={"constant_data": inputs} | checks,
    )
    return BirthsFit(tree)
