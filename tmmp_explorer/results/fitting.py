"""From a model and data to a `Fit`."""

import os
import threading
from dataclasses import replace

import numpy as np

from tmmp_explorer.data import read
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.model.screening import Ruling, screen
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.program.design import Design, lay_out, reference_source
from tmmp_explorer.program.guide import first_guide
from tmmp_explorer.program.writer import write_program
from tmmp_explorer.results import trend
from tmmp_explorer.results.fit import Fit, assembled, renamed
from tmmp_explorer.results.inputs import DataLike, Rulings, as_rulings
from tmmp_explorer.results.plans import TREND_TRIALS, plan_for
from tmmp_explorer.results.posterior_sampling import sample_posterior
from tmmp_explorer.results.sampling import Progress, Sampler, check_settings
from tmmp_explorer.results.workspace import Workspace, fingerprint

_QUICK = (
    "a quick fit, from chains too short to be checked. Use it to explore, and run the full fit "
    "before you report a number."
)


def stan_code(model: ModelLike, data: DataLike, *, plain: bool = False) -> str:
    """The Stan program. The plain, non-centred form has the same posterior, and is slower."""
    return program(model, data, plain=plain).source


def program(model: ModelLike, data: DataLike, *, plain: bool) -> Stan:
    design = lay_out(as_model(model), read(data))
    return write_program(design, None if plain else first_guide(design))


def fit(
    model: ModelLike,
    data: DataLike,
    *,
    seed: int = 1,
    quick: bool = False,
    rulings: Rulings = (),
    draws: int | None = None,
    chains: int = 2,
    engine: str = "stanli",
    workspace: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Fit:
    """Fit a model, a preset or a model file. Sampling goes on, within a limit, until it converges.

    `quick` gives a rough answer, marked approximate. `draws` is the least number for each chain.
    A fit that the `workspace` folder already holds is loaded, and a new one is kept there.
    `progress` is called with a stage and the share of it done; setting `cancel` stops the fit.
    """
    check_settings(seed=seed, draws=draws, chains=chains)
    model, data = as_model(model), read(data)
    ruled, sampler = as_rulings(rulings, data), Sampler(engine, progress, cancel)
    design = lay_out(model, data, ruled)

    def sample() -> Fit:
        screened, far = _with_rows_far_from_the_trend(design, ruled, sampler, seed)
        plan = plan_for(screened, quick=quick)
        sampled, source = sample_posterior(
            screened, sampler, replace(plan, draws=draws or plan.draws), seed=seed, chains=chains
        )
        return assembled(
            screened,
            sampled,
            stan_source=source,
            rulings=ruled,
            far=far,
            seconds=sampler.seconds,
            approximation=_QUICK if quick else "",
        )

    if workspace is None:
        return sample()
    key = fingerprint(design, ruled, seed, quick, draws, chains, engine)
    return renamed(Workspace(workspace)._fit_once(key, sample, sampler), model.name)


def _with_rows_far_from_the_trend(
    design: Design, rulings: tuple[Ruling, ...], sampler: Sampler, seed: int
) -> tuple[Design, float | None]:
    model, data = design.model, design.data
    if not (share := trend.trend_share(model)):
        return design, None
    without_smoother = lay_out(trend.trend_model(model), data, screening=design.screening)
    distance = trend.distances(without_smoother, sampler, TREND_TRIALS, seed)
    far = float(np.quantile(distance[design.setting.rows.index], 1 - share))
    screening = screen(data.frame, rulings, reference_source(model), (distance > far).to_numpy())
    return lay_out(model, data, screening=screening), far
