"""Fitting the cause-specific model, and what is read from a fit."""

import json
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.base import BaseFit, cautions_of
from tmmp_explorer.fits.cautions import Caution
from tmmp_explorer.fits.summaries import intervals
from tmmp_explorer.fitting.sampler import Progress, Sampler, check_settings
from tmmp_explorer.model.spec import as_table
from tmmp_explorer.mortality.causes.check import cautions, predictive
from tmmp_explorer.mortality.causes.model import merging
from tmmp_explorer.mortality.causes.model.multistage import join_stages, sample_stages
from tmmp_explorer.mortality.causes.model.options import CauseModel
from tmmp_explorer.mortality.causes.model.unified import Request, sample_unified
from tmmp_explorer.mortality.causes.read.counts import DIMS, CauseCounts, read_causes
from tmmp_explorer.mortality.causes.read.estimates import set_beside

Layer = Literal["fixed", "estimate", "noisy"]
MOST_YEARS_AHEAD = 30
_CRITERIA = ("dic", "p_dic", "waic", "p_waic", "minus_log_cpo", "unreliable_cpo")


class CauseFit(BaseFit):
    """Death rates per person-year by region, age, cause and year. Structural zeros are 0."""

    _kind = "causes"
    _tables = (
        *BaseFit._tables,
        "all_cause",
        "fractions",
        "broad_ages",
        "residuals",
        "residual_groups",
        "criteria",
    )

    def __init__(self, draws: xr.DataTree) -> None:
        super().__init__(draws)
        self._summaries: dict[str, pd.DataFrame] = {}

    @cached_property
    def model(self) -> CauseModel:
        return CauseModel(**json.loads(self.draws.attrs["model"]))

    @cached_property
    def data(self) -> CauseCounts:
        group = "counts" if "counts" in self.draws.children else "observed_data"  # in format 1
        grid = self.draws[group].to_dataset()
        return CauseCounts(grid, grid.attrs["name"], tuple(json.loads(grid.attrs["notes"])))

    def rate_draws(self, *, layer: Layer = "estimate") -> xr.DataArray:
        """Draws of the rates: "fixed" effects alone, the "estimate" with the walks, or "noisy".

        The estimate leaves ε out, as the paper does; "noisy" has it in.
        """
        posterior = self._posterior
        log_rate = posterior["log_rate"].astype(float)
        if layer == "fixed":
            log_rate = xr.zeros_like(log_rate) + posterior["log_fixed"]
        elif layer == "noisy":
            log_rate += posterior["epsilon"]
        elif layer != "estimate":
            raise unknown("layer", layer, ("fixed", "estimate", "noisy"))
        return log_rate.copy(data=np.exp(log_rate.to_numpy())).rename("rate")

    def fraction_draws(self) -> xr.DataArray:
        """Draws of each cause's share of the all-cause rate."""
        rates = self.rate_draws()
        return (rates / rates.sum("cause")).rename("fraction")

    def estimates(self, *, layer: Layer = "estimate") -> pd.DataFrame:
        """The median and limits of each rate. See `rate_draws` for the layers."""
        return self._summary(
            f"rates {layer}", lambda: self._intervals(self.rate_draws(layer=layer))
        )

    def all_cause(self) -> pd.DataFrame:
        """The median and limits of the sum of the causes' rates."""
        return self._summary("all_cause", lambda: self._intervals(self.rate_draws().sum("cause")))

    def fractions(self) -> pd.DataFrame:
        """The median, limits and mean of each cause's share. Only the means sum to exactly 1."""

        def summarise() -> pd.DataFrame:
            draws = self.fraction_draws()
            return self._intervals(draws, mean=draws.mean(["chain", "draw"]).to_numpy().ravel())

        return self._summary("fractions", summarise)

    def broad_ages(
        self,
        groups: Mapping[str, Sequence[str]] | None = None,
        *,
        measure: Literal["rate", "fraction"] = "rate",
        beside: Source | None = None,
    ) -> pd.DataFrame:
        """Rates or cause fractions in broad groups of ages, like `{"infant": ["0-6d", "1-5m"]}`.

        Ages, and regions into "All", are merged in each draw, by their exposure. The default groups
        are "neonatal" and "older" for the paper's ages, and otherwise "all ages". `beside` is a
        table of other estimates: `age, cause, year, value`, and optionally `region` and `source`.
        """
        if measure not in ("rate", "fraction"):
            raise unknown("measure", measure, ("rate", "fraction"))
        ages, regions = merging.age_groups(self.data, groups), merging.region_groups(self.data)

        def summarise() -> pd.DataFrame:
            rates = merging.merged_rates(self.rate_draws(), self.data, regions, ages)
            table = intervals(rates if measure == "rate" else rates / rates.sum("cause"))
            covers = cautions.each_and_all(self.data)
            covers.update(region=dict(regions), age=dict(ages))
            return table.assign(caution=cautions.column(cautions_of(self), table, covers))

        table = self._summary(f"{measure} of {ages}", summarise)
        return table if beside is None else set_beside(table, beside, measure)

    def residuals(self, *, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Each count against its estimate, or a summary `by` some of region, age, cause and year.

        `residual` is the paper's (y − μ)/√μ, which spreads wider than 1 when there is
        overdispersion. `scaled_residual` allows for that, and `z` is a group's sum of them over √n.
        """
        table = self._summary(
            "residuals", lambda: predictive.residuals(self._posterior, self.data.frame)
        )
        return (
            predictive.grouped_residuals(table, [by] if isinstance(by, str) else by)
            if by
            else table
        )

    def residual_groups(self) -> pd.DataFrame:
        """`residuals` by every pair and every triple of factors, in one table."""
        tables = [
            self.residuals(by=by).astype(dict.fromkeys(by, object)).assign(by=" × ".join(by))
            for size in (2, 3)
            for by in combinations(DIMS, size)
        ]
        table = pd.concat(tables, ignore_index=True)
        return table[["by", *DIMS, *table.columns.drop(["by", *DIMS])]]

    def criteria(self) -> pd.DataFrame:
        """One row: DIC, WAIC and −Σ log CPO. Lower is better, among fits to the same counts.

        They are empty for a multistage fit, which has no joint likelihood: use `holdout`.
        """

        def summarise() -> pd.DataFrame:
            row = {"model": self.model.label, "converged": self.converged}
            if not self.model.multistage:
                row |= predictive.criteria(self._posterior, self.data.frame)
            return pd.DataFrame([row], columns=["model", "converged", *_CRITERIA])

        return self._summary("criteria", summarise)

    def holdout(
        self, *, progress: Progress | None = None, cancel: threading.Event | None = None
    ) -> pd.DataFrame:
        """Refit without the last year, and set its counts beside their predictions.

        `median` and its limits are of the rate. `pit` is the count's quantile in its predictive
        distribution, and `converged` is the verdict on the refit.
        """
        earlier = replace(self.data, grid=self.data.grid.isel(year=slice(-1)))
        if not earlier.grid["deaths"].sum():
            raise InputError("Holding out the last year leaves no deaths to fit.")
        settings = self._settings
        seed = cast(int, settings["seed"])
        refit = fit_causes(
            earlier,
            self.model,
            ahead=1,
            seed=seed,
            chains=cast(int, settings["chains"]),
            draws=cast(int, settings["draws"]),
            engine=str(settings["engine"]),
            progress=progress,
            cancel=cancel,
        )
        rows = self.data.frame
        last = rows[rows["year"] == rows["year"].max()].reset_index(drop=True)
        return predictive.predictions(refit.draws["posterior"].to_dataset(), last, seed).assign(
            converged=refit.converged
        )

    def _intervals(self, draws: xr.DataArray, **columns: np.ndarray) -> pd.DataFrame:
        table, covers = intervals(draws), cautions.each_and_all(self.data)
        return table.assign(**columns, caution=cautions.column(cautions_of(self), table, covers))

    def _find_cautions(self) -> Iterable[Caution]:
        return cautions.find_cautions(self._posterior, self.data, self.model, self.residuals())

    def _summary(self, name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if name not in self._summaries:
            self._summaries[name] = make()
        return self._summaries[name].copy()

    def _parameter_names(self) -> list[str]:
        grids = ("log_fixed", "log_rate", "epsilon", "gamma")
        names = [str(name) for name in self._posterior if name not in grids]
        return sorted(names, key=lambda name: (name == "beta", not name.startswith("sigma"), name))


def fit_causes(
    data: Source | CauseCounts,
    model: CauseModel | None = None,
    *,
    ahead: int = 0,
    seed: int = 1,
    chains: int | None = None,
    draws: int = 500,
    engine: str = "auto",
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> CauseFit:
    """Fit a `CauseModel`, by default the paper's, to what `read_causes` takes or gives.

    Every table of the fit runs `ahead` years past the last count. Each chain makes `draws` draws,
    and more if they have not converged. `progress` gets a stage and the share of it that is done.
    """
    model = CauseModel() if model is None else model
    if not isinstance(model, CauseModel):
        raise InputError(f"model must be a CauseModel, not {model!r}.")
    check_settings(seed=seed, chains=chains, draws=draws)
    if not (isinstance(ahead, int | np.integer) and 0 <= ahead <= MOST_YEARS_AHEAD):
        raise InputError(f"ahead must be from 0 to {MOST_YEARS_AHEAD} whole years, not {ahead!r}.")
    counts = read_causes(data)
    if ahead and model.smoother and counts.grid.sizes["year"] == 1:
        raise InputError("One year of counts shows no trend, so nothing can be predicted from it.")
    if model.correlated and counts.grid.sizes["cause"] == 1:
        raise InputError("Correlated causes need at least two causes.")

    sampler, request = Sampler(engine, progress, cancel), Request(ahead, seed, chains or 2, draws)
    if model.multistage:
        posterior = join_stages(sample_stages(counts, model, request, sampler), model.multistage)
    else:
        posterior = sample_unified(counts, model, request, sampler)
    sampled = replace(
        posterior.sampled, settings=posterior.sampled.settings | {"draws": int(draws)}
    )
    observed = counts.grid.assign_attrs(name=counts.name, notes=json.dumps(counts.notes))
    checks = predictive.checking_groups(
        posterior.draws, counts.frame, seed, joint=not model.multistage
    )
    tree = storage.assemble(
        CauseFit._kind,
        posterior=posterior.draws,
        sampled=sampled,
        model=json.dumps({"smoother": "none"} | as_table(model)),
        stan_source=posterior.source,
        tables={},
        groups={"counts": observed} | checks,
        seconds=sampler.seconds,
    )
    return CauseFit(tree)
