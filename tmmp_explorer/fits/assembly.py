"""The DataTree of a TMMP's fit: putting it together, and reading its inputs back."""

import json
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from tmmp_explorer.data import Indicator, Observations
from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.contents import PHASE_THREE, past_the_decline
from tmmp_explorer.fits.posterior import flat, labelled, scored
from tmmp_explorer.fits.sampled import Sampled
from tmmp_explorer.fits.world import World
from tmmp_explorer.model.data_models.screening import Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.spec import as_table

KIND = "tmmp"


def assembled(
    design: Design,
    sampled: Sampled,
    *,
    stan_source: str,
    rulings: tuple[Ruling, ...],
    far: float | None,
    seconds: float,
    approximation: str = "",
    world: World | None = None,
) -> xr.DataTree:
    """`far` is the distance from the long-term trend at which a row became a possible outlier."""
    data, rows = design.data, design.setting.rows
    notes = [*sampled.notes, *design.notes]
    if finished := past_the_decline(design):
        who = f"{finished[0]} has" if len(finished) == 1 else f"{len(finished)} populations have"
        notes.append(f"{who} {PHASE_THREE}: do not use those projections.")
    # A population's first exact value is where its path starts, so nothing predicts it.
    log_density = np.nan_to_num(scored(design, flat(sampled.draws)).log_density, nan=0)
    by_row = {"row": rows.index.to_numpy()}
    shape = (*sampled.stats["lp"].shape, len(rows))
    groups = {
        "log_likelihood": xr.Dataset(
            {"value": (("chain", "draw", "row"), log_density.reshape(shape))}, by_row
        ),
        "observed_data": xr.Dataset({"value": ("row", design.setting.column("value"))}, by_row),
    }
    tables = {"observations": data.frame, "screening": design.screening}
    aside = {"unobserved": data.unobserved, "other_phases": data.other_phases}
    tree = storage.assemble(
        KIND,
        posterior=labelled(design, sampled.draws),
        sampled=replace(sampled, notes=tuple(notes)),
        model=design.model.to_toml(),
        stan_source=stan_source,
        tables=tables | {name: t for name, t in aside.items() if t is not None and len(t)},
        seconds=seconds,
        groups=groups | ({"world": world.draws} if world else {}),
        approximation=approximation,
    )
    inputs = {"model": design.model.name, "data": data.name, "label": data.label, "far": far}
    inputs["indicator"] = asdict(data.indicator)
    tree.attrs["inputs"] = json.dumps(inputs | {"rulings": as_table(rulings)})
    return tree


def data_in(tree: xr.DataTree) -> Observations:
    inputs = json.loads(tree.attrs["inputs"])
    rest, other_phases = (
        storage.group_as_table(tree.children[name]) if name in tree.children else None
        for name in ("unobserved", "other_phases")
    )
    return Observations(
        storage.group_as_table(tree.children["observations"]),
        inputs["data"],
        unobserved=rest,
        label=inputs["label"],
        indicator=Indicator(**inputs.get("indicator", {})),
        other_phases=other_phases,
    )


def design_in(tree: xr.DataTree) -> Design:
    model, screening = Model.from_toml(tree.attrs["model"]), tree.children["screening"]
    place = World(tree["world"].to_dataset()).lay_out if "world" in tree.children else lay_out
    return place(model, data_in(tree), screening=storage.group_as_table(screening))
