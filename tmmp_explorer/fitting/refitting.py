"""Fitting one population under a global fit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import Observations, find_population, read
from tmmp_explorer.data.countries import identity
from tmmp_explorer.design.layout import reference_source, taken_by
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import shipped
from tmmp_explorer.fits.assembly import assembled
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.tmmp import HeldFit, world_of
from tmmp_explorer.fits.world import World
from tmmp_explorer.fitting import trend
from tmmp_explorer.fitting.dispatch import sample_posterior
from tmmp_explorer.fitting.following import SAME_ROW, followed, own_rulings
from tmmp_explorer.fitting.inputs import DataLike, Rulings, as_rulings
from tmmp_explorer.fitting.sampler import Request, Sampler
from tmmp_explorer.model.data_models.screening import FAR_FROM_TREND, Ruling, screen
from tmmp_explorer.model.model import Model

SHIPPED = ("mcpr-nos", "mcpr-spline")
ALONE = (
    "Fitted alone, under a global fit.",
    "Fitted alone, under a global fit that has already seen this population's data.",
)


@cache
def shipped_world(preset: str) -> World:
    if preset not in SHIPPED:
        raise unknown("shipped global fit", preset, SHIPPED)
    path = shipped("data", f"{preset}.nc")
    return World(xr.load_dataset(path, engine="h5netcdf").astype(float))


def sample_alone(
    under: HeldFit | str,
    population: str,
    data: DataLike | None,
    rulings: Rulings | None,
    sampler: Sampler,
    request: Request,
    model: Model | None = None,
) -> xr.DataTree:
    parent = under if isinstance(under, HeldFit) else None
    world = world_of(under) if isinstance(under, HeldFit) else shipped_world(under)
    model = (model or (parent.model if parent else world.model)).replace(
        timeline=world.model.timeline
    )
    if data is not None:
        whole = taken_by(model, read(data))
    elif parent:
        whole = parent.data
    else:
        raise InputError(f"The shipped fit {under} holds no surveys: give those of {population}.")
    own = _rows_of(whole, population, world)
    ruled: tuple[Ruling, ...] = ()
    lapsed: list[str] = []
    if rulings is None and parent:
        ruled, lapsed = followed(parent.rulings, parent.data, own, own.populations[0])
    elif rulings is not None:
        known = replace(whole, frame=pd.concat([own.frame, whole.frame]))
        ruled = tuple(own_rulings(as_rulings(rulings, known), own.populations[0]))

    far = _far_rows(world, model, parent, own, ruled, sampler)
    design = world.lay_out(model, own, screen(own.frame, ruled, reference_source(model), far))
    sampled, source = sample_posterior(design, sampler, request)
    alone = ALONE[own.populations[0] in world.populations]
    return assembled(
        design,
        replace(sampled, notes=(*sampled.notes, alone, *lapsed)),
        stan_source=source,
        rulings=ruled,
        far=world.facts["far"],
        seconds=sampler.seconds,
        approximation=_approximation(world, design.model),
        world=world,
    )


def _approximation(world: World, model: Model) -> str:
    if model.replace(name="") == world.model.replace(name=""):
        rough = "the global fit behind it was quick, or had not converged."
        return "" if world.facts["converged"] else rough
    borrowed = [slot.replace("_", " ") for slot in world.shared_with(model)]
    what = " and ".join(borrowed).replace("systematic", "systematic part") or "nothing"
    return (
        f"this model has no global fit. It borrows {'the ' * bool(borrowed)}{what} from that of "
        f"{world.model.name}, and learns the rest from this population alone."
    )


def _rows_of(data: Observations, population: str, world: World) -> Observations:
    """Under the name that the world knows the population by."""
    name = find_population(population, data.populations)
    same = (known for known in world.populations if identity(known) == identity(name))
    known = name if name in world.populations else next(same, name)
    own, rest = data.subset(data.frame["population"] == name), data.unobserved
    if rest is not None:
        rest = rest[rest["population"] == name].assign(population=known)
    return replace(own, frame=own.frame.assign(population=known), unobserved=rest)


def _far_rows(
    world: World,
    model: Model,
    parent: HeldFit | None,
    data: Observations,
    rulings: tuple[Ruling, ...],
    sampler: Sampler,
) -> np.ndarray | None:
    """The global fit's answer for the rows that it judged, and a new trend for any others."""
    if world.facts["far"] is None or not trend.trend_share(model):
        return None
    screening = screen(data.frame, rulings, reference_source(model))
    far = pd.Series(np.nan, data.frame.index)
    if parent:
        before = parent.data.frame.assign(reason=contents(parent).design.screening["reason"])
        judged = before["reason"].isin(["", FAR_FROM_TREND])
        before = before[judged & (before["population"] == data.populations[0])]
        found = data.frame[SAME_ROW].merge(before.drop_duplicates(SAME_ROW), "left", SAME_ROW)
        far = found["reason"].map({"": 0.0, FAR_FROM_TREND: 1.0})
    if (far.isna() & (screening["reason"] == "")).any():
        without_smoother = world.lay_out(trend.trend_model(model), data, screening)
        distance = trend.distances(without_smoother, sampler)
        far = far.fillna(1.0 * (distance > world.facts["far"]))
    return (far == 1).to_numpy()
