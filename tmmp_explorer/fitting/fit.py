"""From a model and data to a `Fit`."""

import hashlib
import json
import os
import threading
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import xarray as xr

from tmmp_explorer.data import read
from tmmp_explorer.data.observations import doubts
from tmmp_explorer.design.guide import first_guide
from tmmp_explorer.design.layout import Design, lay_out, reference_source
from tmmp_explorer.fits.assembly import assembled, data_tables
from tmmp_explorer.fits.cautions.evidence import refuse_constant
from tmmp_explorer.fits.folder import FitFolder
from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fits.tmmp import HeldFit
from tmmp_explorer.fitting import trend
from tmmp_explorer.fitting.dispatch import engine_for, sample_posterior
from tmmp_explorer.fitting.inputs import DataLike, Rulings, as_rulings
from tmmp_explorer.fitting.refitting import sample_alone
from tmmp_explorer.fitting.sampler import Progress, Request, Sampler
from tmmp_explorer.fitting.suggestion import Suggestion, suggest
from tmmp_explorer.model.data_models.screening import Ruling, screen
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.model.stan_text import Stan
from tmmp_explorer.program.plain import write_plain
from tmmp_explorer.program.writer import write_program

_QUICK = (
    "a quick fit, from chains too short to be checked. Use it to explore, and run the full fit "
    "before you report a number."
)
_UNDER_WAY = "a first picture, from a fit that is still running."


class Fit(HeldFit):
    """The posterior of a model, with the data and rulings that it was fitted to.

    `draws` is an xarray DataTree in ArviZ's schema.
    """

    def refit(
        self,
        population: str,
        data: DataLike | None = None,
        *,
        rulings: Rulings | None = None,
        model: ModelLike | None = None,
        seed: int = 1,
        draws: int | None = None,
        chains: int | None = None,
        engine: str = "auto",
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
    ) -> "Fit":
        """Fit one population again, under what this fit has learnt of the world.

        `data` replace its rows, and `rulings` replace its rulings; each is kept if left out.
        Another `model` borrows from this fit in the parts that it shares, and is approximate.
        """
        return refit(
            self,
            population,
            data,
            rulings=rulings,
            model=model,
            seed=seed,
            draws=draws,
            chains=chains,
            engine=engine,
            progress=progress,
            cancel=cancel,
        )


def renamed(fit: Fit, name: str) -> Fit:
    """The same draws, under another name for the model."""
    if name == fit.name:
        return fit
    tree = fit.draws.copy(deep=False)
    inputs = json.loads(tree.attrs["inputs"]) | {"model": name}
    model = fit.model.replace(name=name).to_toml()
    tree.attrs = tree.attrs | {"model": model, "inputs": json.dumps(inputs)}
    return Fit(tree)


def stan_code(model: ModelLike, data: DataLike, *, plain: bool = False) -> str:
    """The Stan program. The plain, non-centred form has the same posterior, and is slower."""
    return program(model, data, plain=plain).source


def program(model: ModelLike, data: DataLike, *, plain: bool) -> Stan:
    design = lay_out(as_model(model), read(data))
    return write_plain(design) if plain else write_program(design, first_guide(design))


def fit(
    model: ModelLike | None,
    data: DataLike,
    *,
    seed: int = 1,
    quick: bool = False,
    rulings: Rulings = (),
    draws: int | None = None,
    chains: int | None = None,
    engine: str = "auto",
    workspace: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    preview: Callable[[Fit], None] | None = None,
) -> Fit:
    """Fit a model, a preset or a model file. Sampling goes on, within a limit, until it converges.

    With None for the model, `suggest` chooses one, and the verdict gives its reasons.
    `quick` gives a rough answer, marked approximate. `draws` is the least number for each chain.
    A fit that the `workspace` folder already holds is loaded, and a new one is kept there.
    `progress` is called with a stage and the share of it done; setting `cancel` stops the fit.
    The blocked sampler calls `preview` with an approximate fit, again and again as draws arrive.
    """
    request, data = Request(seed, chains, draws, quick), read(data)
    model = suggest(data) if model is None else as_model(model)
    ruled, sampler = as_rulings(rulings, data), Sampler(engine, progress, cancel)
    design = lay_out(model, data, ruled)
    refuse_constant(design)
    reasons = model.reasons if isinstance(model, Suggestion) else ()

    chosen = engine_for(design, engine)

    def sample() -> xr.DataTree:
        screened, far = _with_rows_far_from_the_trend(design, ruled, sampler)
        screened = replace(screened, notes=(*reasons, *design.notes))

        def tree(approximation: str, sampled: Sampled, source: str) -> xr.DataTree:
            return assembled(
                screened,
                sampled,
                stan_source=source,
                rulings=ruled,
                far=far,
                seconds=sampler.seconds,
                approximation=approximation,
            )

        show = None if preview is None else lambda *so_far: preview(Fit(tree(_UNDER_WAY, *so_far)))
        return tree(_QUICK if quick else "", *sample_posterior(screened, sampler, request, show))

    if workspace is None:
        return Fit(sample())
    key = fingerprint(design, ruled, request, chosen)
    return renamed(Fit(FitFolder(workspace).once(key, sample, sampler.waiting)), model.name)


def refit(
    under: Fit | str,
    population: str,
    data: DataLike | None = None,
    *,
    rulings: Rulings | None = None,
    model: ModelLike | None = None,
    seed: int = 1,
    draws: int | None = None,
    chains: int | None = None,
    engine: str = "auto",
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
) -> Fit:
    """Fit one population under a global fit, or under the shipped "mcpr-nos" or "mcpr-spline".

    `data` replace the population's rows, and `rulings` its rulings; each is kept if left out.
    Another `model` borrows from the global fit in the parts that it shares, and is approximate.
    """
    sampler, request = Sampler(engine, progress, cancel), Request(seed, chains, draws)
    chosen = None if model is None else as_model(model)
    return Fit(sample_alone(under, population, data, rulings, sampler, request, chosen))


def _with_rows_far_from_the_trend(
    design: Design, rulings: tuple[Ruling, ...], sampler: Sampler
) -> tuple[Design, float | None]:
    model, data = design.model, design.data
    if not (share := trend.trend_share(model)):
        return design, None
    without_smoother = lay_out(trend.trend_model(model), data, screening=design.screening)
    distance = trend.distances(without_smoother, sampler)
    far = float(np.quantile(distance[design.setting.rows.index], 1 - share))
    screening = screen(data.frame, rulings, reference_source(model), (distance > far).to_numpy())
    return lay_out(model, data, screening=screening), far


def fingerprint(design: Design, *settings: object) -> str:
    """Equal for fits that would give the same draws. The names of model and data do not count."""
    data = design.data
    parts = [
        version("tmmp-explorer"),
        design.model.replace(name="").to_toml(),
        write_program(design, None).source,  # a user's own component may have been edited
        *(table.to_csv() for table in data_tables(data).values()),
        *doubts(data),
        repr(settings),
    ]
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:24]
