"""Writing and reading the file."""

import os
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.files import cache_folder, replacing
from tmmp_explorer.fits.storage.checksums import Parts, check_contents, opened, sealed
from tmmp_explorer.fits.storage.schema import FORMAT_VERSION


def write(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """If that fails, what was at `path` stays, and the fit is kept elsewhere if it can be."""
    parts = sealed(tree, format_version=FORMAT_VERSION)
    try:
        write_parts(parts, path)
    except InputError as error:
        raise InputError(f"{error} {_rescue(parts)}") from error


def write_parts(parts: Parts, path: str | os.PathLike[str]) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        file.writelines(parts)


def _rescue(parts: Parts) -> str:
    for folder in (lambda: cache_folder("rescued"), tempfile.gettempdir):
        with suppress(InputError, OSError):
            path = Path(folder()) / f"tmmp-fit-{uuid.uuid4().hex[:8]}.nc"
            write_parts(parts, path)
            return f"The fit is kept in {path}: move it somewhere safe."
    return "The fit could not be kept anywhere else."


def read(path: str | os.PathLike[str], what: str = "fit") -> xr.DataTree:
    with opened(path, what) as (file, has_seal):
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="access") as lazy:
            tree = lazy.load()
        _check_format(tree.attrs, path, what)
        check_contents(tree, path, has_seal)
    return tree


def attributes(path: Path, what: str = "fit") -> dict[str, Any]:
    """Those of the root, from a file that has passed its checksum. No draws are loaded."""
    with opened(path, what) as (file, _), h5netcdf.File(file, "r") as root:
        found = dict(root.attrs)
        _check_format(found, path, what)
        posterior = root.groups.get("posterior")
        size = posterior.dimensions.get("population") if posterior is not None else None
        return found | {"populations": 0 if size is None else size.size}


def _check_format(attrs: Mapping[Any, Any], path: str | os.PathLike[str], what: str) -> None:
    if attrs.get("format") != f"tmmp-explorer {what}":
        raise InputError(f"{path} is a netCDF file, but not a {what} saved by tmmp-explorer.")
    if attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attrs['format_version']}, and this tmmp-explorer "
            f"reads up to {FORMAT_VERSION}. Upgrade tmmp-explorer to open it."
        )
