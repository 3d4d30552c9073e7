"""Fitting one population under a global fit."""

from dataclasses import replace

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
from tmmp_explorer.fitting.inputs import DataLike, Rulings, as_rulings
from tmmp_explorer.fitting.plans import ONE_POPULATION, ONE_TREND_TRIALS
from tmmp_explorer.fitting.sampler import Sampler
from tmmp_explorer.fitting.stan import sample_posterior
from tmmp_explorer.model.data_models.screening import FAR_FROM_TREND, Ruling, screen

SHIPPED = ("mcpr-nos", "mcpr-spline")
_SAME_ROW = ["year", "source", "value"]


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
    seed: int,
) -> xr.DataTree:
    parent = under if isinstance(under, HeldFit) else None
    world = world_of(under) if isinstance(under, HeldFit) else shipped_world(under)
    if data is not None:
        whole = taken_by(world.model, read(data))
    elif parent:
        whole = parent.data
    else:
        raise InputError(f"The shipped fit {under} holds no surveys: give those of {population}.")
    own = _rows_of(whole, population, world)
    if rulings is None:
        ruled = tuple(r for r in (parent.rulings if parent else ()) if r._matches(own.frame).any())
    else:
        known = replace(whole, frame=pd.concat([own.frame, whole.frame]))
        ruled = tuple(_own_rulings(as_rulings(rulings, known), own.populations[0]))

    model, far = world.model, _far_rows(world, parent, own, ruled, sampler, seed)
    design = world.lay_out(model, own, screen(own.frame, ruled, reference_source(model), far))
    sampled, source = sample_posterior(design, sampler, ONE_POPULATION, seed=seed, chains=2)
    notes = ["Fitted alone, under a global fit."]
    if own.populations[0] in world.populations:
        notes = ["Fitted alone, under a global fit that has already seen this population's data."]
    return assembled(
        design,
        replace(sampled, notes=(*sampled.notes, *notes)),
        stan_source=source,
        rulings=ruled,
        far=world.facts["far"],
        seconds=sampler.seconds,
        approximation="" if world.facts["converged"] else _UNDER_A_ROUGH_FIT,
        world=world,
    )


_UNDER_A_ROUGH_FIT = "the global fit behind it was quick, or had not converged."


def _rows_of(data: Observations, population: str, world: World) -> Observations:
    """Under the name that the world knows the population by."""
    name = find_population(population, data.populations)
    same = (known for known in world.populations if identity(known) == identity(name))
    known = name if name in world.populations else next(same, name)
    own, rest = data.subset(data.frame["population"] == name), data.unobserved
    if rest is not None:
        rest = rest[rest["population"] == name].assign(population=known)
    return replace(own, frame=own.frame.assign(population=known), unobserved=rest)


def _own_rulings(rulings: tuple[Ruling, ...], population: str) -> list[Ruling]:
    own = [ruling for ruling in rulings if identity(ruling.population) == identity(population)]
    return [ruling.replace(population=population) for ruling in own]


def _far_rows(
    world: World,
    parent: HeldFit | None,
    data: Observations,
    rulings: tuple[Ruling, ...],
    sampler: Sampler,
    seed: int,
) -> np.ndarray | None:
    """The global fit's answer for the rows that it judged, and a new trend for any others."""
    if world.facts["far"] is None:
        return None
    screening = screen(data.frame, rulings, reference_source(world.model))
    far = pd.Series(np.nan, data.frame.index)
    if parent:
        before = parent.data.frame.assign(reason=contents(parent).design.screening["reason"])
        judged = before["reason"].isin(["", FAR_FROM_TREND])
        before = before[judged & (before["population"] == data.populations[0])]
        found = data.frame[_SAME_ROW].merge(before.drop_duplicates(_SAME_ROW), "left", _SAME_ROW)
        far = found["reason"].map({"": 0.0, FAR_FROM_TREND: 1.0})
    if (far.isna() & (screening["reason"] == "")).any():
        without_smoother = world.lay_out(
            trend.trend_model(world.model), data, screening, trend=True
        )
        distance = trend.distances(without_smoother, sampler, ONE_TREND_TRIALS, seed)
        far = far.fillna(1.0 * (distance > world.facts["far"]))
    return (far == 1).to_numpy()
