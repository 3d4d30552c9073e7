"""The DataTree of a TMMP's fit: putting it together, and reading its inputs back."""

import json
from dataclasses import asdict, replace
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from tmmp_explorer.data import Indicator, Observations
from tmmp_explorer.data.edits import Edit, content_key, edits_in, marked
from tmmp_explorer.data.observations import doubts, other_phases
from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.posterior import flat, labelled, predicted, scored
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
    draws = flat(sampled.draws)
    rng = np.random.default_rng([cast(int, sampled.settings["seed"]), 5])
    groups = storage.checking_groups(
        "value",
        rows["value"],
        scored(design, draws).log_density,
        predicted(design, draws, rng),
        chains=len(sampled.stats["lp"]),
    )
    tree = storage.assemble(
        KIND,
        posterior=labelled(design, sampled.draws),
        sampled=replace(sampled, notes=tuple(notes)),
        model=design.model.to_toml(),
        stan_source=stan_source,
        tables=data_tables(data) | {"screening": design.screening},
        seconds=seconds,
        groups=groups | ({"world": world.draws} if world else {}),
        approximation=approximation,
    )
    inputs = {"model": design.model.name, "far": far, "rulings": as_table(rulings)}
    tree.attrs["inputs"] = json.dumps(inputs | data_facts(data))
    return tree


def data_tables(data: Observations) -> dict[str, pd.DataFrame]:
    aside = {"unobserved": data.unobserved, "other_phases": other_phases(data)}
    return {"observations": data.frame} | {
        name: table for name, table in aside.items() if table is not None and len(table)
    }


def data_facts(data: Observations) -> dict[str, object]:
    """The rest of what `data_in` needs, for the attribute `inputs`."""
    return {
        "data": data.name,
        "data_key": content_key(data),
        "label": data.label,
        "indicator": asdict(data.indicator),
        "notes": doubts(data),
        "edits": [asdict(edit) for edit in edits_in(data)],
    }


def data_in(tree: xr.DataTree) -> Observations:
    inputs = json.loads(tree.attrs["inputs"])
    rest, others = (
        storage.group_as_table(tree.children[name]) if name in tree.children else None
        for name in ("unobserved", "other_phases")
    )
    data = Observations(
        storage.group_as_table(tree.children["observations"]),
        inputs["data"],
        tuple(inputs.get("notes", ())),
        unobserved=rest,
        label=inputs["label"],
        indicator=Indicator(**inputs.get("indicator", {})),
        _other_phases=others,
    )
    return marked(data, [Edit(**fields) for fields in inputs.get("edits", ())])


def design_in(tree: xr.DataTree) -> Design:
    model, screening = Model.from_toml(tree.attrs["model"]), tree.children["screening"]
    place = World(tree["world"].to_dataset()).lay_out if "world" in tree.children else lay_out
    return place(model, data_in(tree), screening=storage.group_as_table(screening))
