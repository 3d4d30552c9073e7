"""The fit that ships, so that real countries open without a wait.

Only thinned draws of the parameters are kept. The data come from the catalogue, and the paths are
projected from both when it is opened.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from tmmp_explorer.data import Observations, read
from tmmp_explorer.data.countries import identity
from tmmp_explorer.design import paths
from tmmp_explorer.design.draws import values_of
from tmmp_explorer.design.layout import Design, lay_out
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import shipped
from tmmp_explorer.fits.assembly import assembled
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fits.posterior import PATHS, flat
from tmmp_explorer.fits.sampled import Draws, Sampled
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.model import Model

PRESET, DATA, FILE = "tfr-2100", "gapminder-tfr-all", "tfr-2100.npz"
_KEPT_DRAWS = 600
_STAT = "stat "


def shipped_fit() -> Fit:
    """Our fit of "tfr-2100" to "gapminder-tfr-all", which opens at once."""
    with np.load(shipped("data", FILE)) as file:
        arrays = dict(file)
    facts, data = json.loads(arrays.pop("facts").item()), read(DATA)
    if _digest(data) != facts["data"]:
        raise InputError(
            f"The installed {DATA} is not the one behind the shipped fit. Fit {PRESET} to it."
        )
    design = lay_out(Model.from_toml(facts["model"]), data)
    arrays = _reordered(arrays, design, np.argsort)
    stats = {n.removeprefix(_STAT): arrays.pop(n) for n in list(arrays) if n.startswith(_STAT)}
    sampled = Sampled(
        _projected(design, arrays),
        stats,
        Convergence(**facts["convergence"]),
        (f"This fit came with tmmp-explorer, and keeps {stats['lp'].size} of its draws.",),
        facts["settings"],
    )
    tree = assembled(
        design, sampled, stan_source=facts["stan"], rulings=(), far=None, seconds=facts["seconds"]
    )
    tree.attrs["cautions"] = facts["cautions"]
    return Fit(tree)


def ship(fit: Fit, path: Path) -> None:
    """Write what `shipped_fit` opens. Its verdict is that of the draws that are kept."""
    held, attrs = contents(fit), fit.draws.attrs
    chains, length = held.variables.sizes["chain"], held.variables.sizes["draw"]
    picked = np.linspace(0, length - 1, _KEPT_DRAWS // chains).astype(int)
    arrays = {
        str(name): draws.to_numpy()[:, picked].astype("f2" if "population" in draws.dims else "f4")
        for name, draws in held.variables.items()
        if name not in PATHS
    }
    stats = {str(name): stat.to_numpy() for name, stat in fit.draws["sample_stats"].items()}
    convergence = Convergence.of(_projected(held.design, arrays), stats["diverging"])
    facts = {
        "data": _digest(fit.data),
        "model": attrs["model"],
        "stan": attrs["stan_source"],
        "seconds": float(attrs["seconds"]),
        "settings": json.loads(attrs["settings"]),
        "convergence": asdict(convergence),
        "cautions": cautions_of(fit).to_json(),
    }
    arrays = _reordered(arrays, held.design, np.asarray)
    arrays |= {_STAT + name: stat[:, picked] for name, stat in stats.items()}
    np.savez_compressed(path, allow_pickle=False, facts=json.dumps(facts).encode(), **arrays)


def _projected(design: Design, parameters: Draws) -> Draws:
    draws = {name: values.astype(float) for name, values in parameters.items()}
    shape = draws["tau"].shape
    count, cells = shape[0] * shape[1], design.cells
    x = np.empty((count, len(cells)))
    x[:, cells.of_row] = design.setting.column("value")  # these series have no gaps
    values = values_of(design, flat(draws), count)
    found = paths.whole(design, values, {"x": x}, np.random.default_rng(1))
    return draws | {
        name: path.astype(np.float32, order="C").reshape(*shape, *path.shape[1:])
        for name, path in zip(PATHS, found, strict=True)
    }


def _reordered(arrays: Draws, design: Design, way: Callable[[np.ndarray], np.ndarray]) -> Draws:
    """The file has countries in the order of their codes, so that a name can be respelt."""
    names = {name: p.labels for name, p in design.shared.items() if p.labels}
    names |= {name: tuple(design.populations) for name in design.hierarchies}
    return arrays | {
        name: arrays[name][..., way(np.argsort([identity(country) for country in countries]))]
        for name, countries in names.items()
    }


def _digest(data: Observations) -> str:
    rows = data.frame.sort_values(["code", "year"])[["code", "year", "value"]]
    return hashlib.sha256(rows.to_numpy(dtype="<f8").round(3).tobytes()).hexdigest()
