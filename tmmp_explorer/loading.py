"""Opening a saved fit of any kind."""

import importlib
import os

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits import storage
from tmmp_explorer.fits.base import BaseFit

_CLASSES = {
    "tmmp": ("fitting.fit", "Fit"),
    "stack": ("analysis.search.stacking", "Stack"),
    "causes": ("mortality.causes.fit", "CauseFit"),
    "births": ("mortality.births.fit", "BirthsFit"),
}


def load(path: str | os.PathLike[str]) -> BaseFit:
    """Open a saved fit. Nothing is fitted again, and no code in the file is run."""
    tree = storage.read(path)
    if (kind := tree.attrs.get("kind")) not in _CLASSES:
        raise InputError(f"{path} is a fit of the kind {kind!r}. Upgrade tmmp-explorer to open it.")
    module, name = _CLASSES[kind]
    return getattr(importlib.import_module(f"tmmp_explorer.{module}"), name)(tree)
