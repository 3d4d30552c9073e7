"""The comparator that fits all causes together and each cause alone, and then joins the fits."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.mortality.causes.model.options import CauseModel, groups_of
from tmmp_explorer.mortality.causes.model.unified import SAMPLE, Posterior, Request, sample_unified
from tmmp_explorer.mortality.causes.read.counts import CauseCounts, fully_counted

_TOTAL = "(all causes)"
_NOTES = {
    "independent": "Rates are joined from separate fits, not drawn from one posterior.",
    "shared": "Rates are joined from separate fits at the same quantile of each, which cancels "
    "the uncertainty of the cause fractions: the intervals are too narrow.",
}


def sample_stages(
    counts: CauseCounts, model: CauseModel, request: Request, sampler: Sampler
) -> dict[str, Posterior]:
    """The fit to the totals, and then one for each cause, each with its own parameters."""
    grid, causes = counts.grid, counts.labels("cause")
    groups_of(model, "cause", causes)  # no stage uses the grouping, but a faulty one is refused
    grids = {_TOTAL: _totals(grid)} | {cause: grid.sel(cause=[cause]) for cause in causes}
    for name, part in grids.items():
        if not part["deaths"].sum():
            what = "years in which every cause is counted" if name == _TOTAL else repr(name)
            raise InputError(f"Each multistage fit needs deaths, and there are none for {what}.")
    alone = model.replace(multistage=None, cause_groups="together")
    stages = {}
    for number, (name, part) in enumerate(grids.items()):
        # Each stage has its own seed, so that no two share random numbers.
        own = replace(request, seed=(request.seed + 104_729 * number) % 2**31)
        watcher = replace(sampler, progress=_as_step(sampler, number, len(grids)))
        stages[name] = sample_unified(CauseCounts(part), alone, own, watcher)
    return stages


def _as_step(sampler: Sampler, number: int, steps: int) -> Callable[[str, float], None]:
    return lambda _, share: sampler.report(f"Fit {number + 1} of {steps}", share)


def _totals(grid: xr.Dataset) -> xr.Dataset:
    """Deaths from all causes, where every possible cause has a count, over their mean exposure."""
    complete = fully_counted(grid)
    totals = xr.Dataset(
        {
            "deaths": grid["deaths"].sum("cause").where(complete),
            "exposure": grid["exposure"].mean("cause").where(complete),
            "possible": grid["possible"].any("cause"),
        }
    )
    return totals.expand_dims(cause=[_TOTAL]).transpose(*grid["deaths"].dims)


def join_stages(stages: Mapping[str, Posterior], drawing: str) -> Posterior:
    """Each rate is the all-cause rate times the cause's share of the sum of the causes' rates."""
    length = min(stage.draws.sizes["draw"] for stage in stages.values())
    draws = {
        name: stage.draws.isel(draw=_evenly(length, stage.draws.sizes["draw"]))
        for name, stage in stages.items()
    }
    total, *causes = draws.values()

    def joined(layer: Callable[[xr.Dataset], xr.DataArray]) -> xr.DataArray:
        own = xr.concat([layer(cause) for cause in causes], "cause")
        values, guide = own.to_numpy(), layer(total).to_numpy()
        if drawing == "shared":
            values = in_order_of(guide, values)
        return own.copy(data=guide + special.log_softmax(values, axis=own.get_axis_num("cause")))

    log_rate = joined(lambda stage: stage["log_rate"])
    noisy = joined(lambda stage: stage["log_rate"] + stage["epsilon"])
    scalars = [name for name, values in total.items() if values.dims == SAMPLE]
    posterior = xr.concat([stage[scalars] for stage in draws.values()], "stage")
    posterior = posterior.assign_coords(stage=list(stages)).transpose(*SAMPLE, ...)
    posterior["log_fixed"] = joined(lambda stage: stage["log_fixed"])
    posterior["log_rate"] = log_rate
    posterior["epsilon"] = noisy.where(noisy > -np.inf, 0) - log_rate.where(log_rate > -np.inf, 0)
    effects = [
        stage["beta"].assign_coords(effect=[f"{name}: {e}" for e in stage["effect"].to_numpy()])
        for name, stage in draws.items()
        if "beta" in stage
    ]
    if effects:
        posterior["beta"] = xr.concat(effects, "effect")
    return Posterior(posterior, _worst(stages, length, drawing), stages[_TOTAL].source)


def _evenly(length: int, among: int) -> np.ndarray:
    """A stage that had to run longer is thinned, which keeps more effective draws than a cut."""
    return np.arange(length) * among // length


def in_order_of(guide: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each cell's draws (chain, draw, ...), rearranged to have the same ranks as the guide's."""
    ranks = guide.reshape(-1, *guide.shape[2:]).argsort(axis=0).argsort(axis=0)
    ordered = np.sort(values.reshape(-1, *values.shape[2:]), axis=0)
    return np.take_along_axis(ordered, ranks, axis=0).reshape(values.shape)


def _worst(stages: Mapping[str, Posterior], length: int, drawing: str) -> Sampled:
    """The stages as one run, which has converged only if each of them has."""
    runs = {name: stage.sampled for name, stage in stages.items()}
    verdicts = {name: run.convergence for name, run in runs.items()}
    slowest = min(verdicts, key=lambda name: verdicts[name].min_ess_bulk)
    convergence = Convergence(
        max(verdict.max_r_hat for verdict in verdicts.values()),
        verdicts[slowest].min_ess_bulk,
        max(verdict.divergent_share for verdict in verdicts.values()),
        f"{verdicts[slowest].slowest} of {slowest}",
    )
    stats = {
        stat: np.sum(
            [r.stats[stat][:, _evenly(length, r.stats[stat].shape[1])] for r in runs.values()],
            axis=0,
        )
        for stat in ("lp", "diverging", "n_steps")
    }
    notes = [f"{name}: {note}" for name, run in runs.items() for note in run.notes]
    return Sampled({}, stats, convergence, (_NOTES[drawing], *notes), runs[_TOTAL].settings)
