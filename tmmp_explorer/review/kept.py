"""The fits, data sets and models of a workspace."""

import hashlib
import json
import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from tmmp_explorer.data import Observations
from tmmp_explorer.data.edits import content_key, edits_in, without
from tmmp_explorer.errors import InputError, RecordWarning
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.assembly import data_facts, data_in, data_tables
from tmmp_explorer.fits.base import BaseFit
from tmmp_explorer.fits.convergence import Convergence
from tmmp_explorer.fits.folder import FitFolder
from tmmp_explorer.fits.storage.checksums import sealed, variables_checksum
from tmmp_explorer.model.model import Model
from tmmp_explorer.review.record.database import Database

_CATALOGUE = (
    *("key", "name", "kind", "model", "data", "data_key", "populations"),
    *("made", "seconds", "converged", "approximate", "path"),
)
_LONGEST_NAME = 200


class Kept:
    """What a `Workspace` holds besides the record. It is not public."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.fits, self._datasets = FitFolder(folder), FitFolder(folder, "dataset")
        self._database = Database(Path(folder).absolute())

    def catalogue(self) -> pd.DataFrame:
        with self._database.reading() as database:
            names = dict(database.execute("SELECT key, name FROM fit_names"))
        rows = [
            _described(attrs, names.get(key)) | {"key": key, "path": str(self.fits.path(key))}
            for key, attrs in self.fits.stored().items()
        ]
        return pd.DataFrame(rows, columns=list(_CATALOGUE))

    def problems(self) -> list[str]:
        """A sentence for each file that has been set aside as damaged, or cannot be opened."""
        return self.fits.problems() + self._datasets.problems()

    def keep(self, fit: BaseFit, name: str | None) -> str:
        name = None if name is None else _checked(name)
        run, numbers = _run(fit.draws.attrs), variables_checksum(fit.draws)
        same = (
            key
            for key, attrs in self.fits.stored().items()
            if _run(attrs) == run and attrs.get("checksum", numbers).endswith(numbers)
        )
        if (key := next(same, None)) is None:
            key = hashlib.sha256(f"{run} {numbers}".encode()).hexdigest()[:24]
            self.fits.create()
            storage.write(fit.draws, self.fits.path(key))
        if name is not None:
            self.rename(key, name)
        return key

    def rename(self, key: str, name: str) -> None:
        """Name a fit in the `catalogue`."""
        self.fits.existing(key)
        with self._database.writing() as database:
            database.execute("REPLACE INTO fit_names VALUES (?, ?)", [key, _checked(name)])

    def delete(self, key: str) -> None:
        self.fits.delete(key)
        with self._database.writing() as database:
            database.execute("DELETE FROM fit_names WHERE key = ?", [key])

    def keep_data(self, data: Observations) -> str:
        """Keep data as they were read. Returns their key, which does not depend on their name."""
        data = without(data, edits_in(data))
        tables = data_tables(data)
        tree = xr.DataTree.from_dict({k: storage.table_as_group(t) for k, t in tables.items()})
        inputs = json.dumps(data_facts(data) | {"notes": data.notes})
        attrs = {"format": "tmmp-explorer dataset", "format_version": storage.FORMAT_VERSION}
        self._datasets.create()
        key = content_key(data)
        storage.write_parts(sealed(tree, inputs=inputs, **attrs), self._datasets.path(key))
        return key

    def datasets(self) -> dict[str, str]:
        """The name of each data set that is kept, by its key, oldest first."""
        return {k: json.loads(own["inputs"])["data"] for k, own in self._datasets.stored().items()}

    def open_data(self, key: str) -> Observations:
        return data_in(self._datasets.read(key))

    def delete_data(self, key: str) -> None:
        self._datasets.delete(key)

    def keep_model(self, model: Model) -> None:
        """In the place of any that has its name."""
        with self._database.writing() as database:
            database.execute("REPLACE INTO models VALUES (?, ?)", [model.name, model.to_toml()])

    def models(self) -> dict[str, Model]:
        """By name, oldest first. One whose component is not defined here gives a warning."""
        with self._database.reading() as database:
            texts = database.execute("SELECT name, toml FROM models ORDER BY rowid").fetchall()
        models = {}
        for name, text in texts:
            try:
                models[name] = Model.from_toml(text)
            except InputError as error:
                warnings.warn(f"Cannot open the model {name}: {error}", RecordWarning, stacklevel=2)
        return models


def _described(attrs: dict[str, Any], name: str | None) -> dict[str, object]:
    inputs = json.loads(attrs.get("inputs", "{}"))
    model, approximate = inputs.get("model", attrs["kind"]), bool(attrs["approximation"])
    return {
        "name": name or model,
        "kind": attrs["kind"],
        "model": model,
        "data": inputs.get("data", ""),
        "data_key": inputs.get("data_key", ""),
        "populations": attrs["populations"],
        "made": attrs["made"],
        "seconds": float(attrs["seconds"]),
        "converged": Convergence.stored(attrs).converged and not approximate,
        "approximate": approximate,
    }


def _run(attrs: dict[Any, Any]) -> str:
    """What a fit was made from, and how its run went."""
    inputs = json.loads(attrs.get("inputs", "{}"))
    inputs.pop("model", None)  # a name only
    return json.dumps([float(attrs["seconds"]), attrs["convergence"], attrs["settings"], inputs])


def _checked(name: str) -> str:
    if not 0 < len(name := " ".join(name.split())) <= _LONGEST_NAME:
        raise InputError(f"A fit's name needs 1 to {_LONGEST_NAME} characters.")
    return name
