"""The folder in which a workspace keeps its fits, each under the key of what it was made from."""

import json
import os
from collections.abc import Callable, Collection
from pathlib import Path

import filelock
import xarray as xr

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits import storage


class FitFolder:
    def __init__(self, workspace: str | os.PathLike[str]) -> None:
        self._workspace = Path(workspace).absolute()
        self._folder = self._workspace / "fits"
        if self._workspace.exists() and not self._workspace.is_dir():
            raise InputError(f"Cannot use {workspace} as a workspace: it is a file.")

    def create(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write to {self._workspace}: {error.strerror}.") from None

    def stored(self) -> list[str]:
        """The keys, oldest first."""
        paths = sorted(self._folder.glob("*.nc"), key=lambda path: path.stat().st_mtime)
        return [path.stem for path in paths]

    def read(self, key: str) -> xr.DataTree:
        return storage.read(self._path(key))

    def names(self, but: Collection[str]) -> dict[str, str]:
        """The model's name in each fit, by its key, without reading the draws."""
        return {
            key: json.loads(storage.attribute(self._path(key), "inputs"))["model"]
            for key in self.stored()
            if key not in but
        }

    def once(
        self, key: str, make: Callable[[], xr.DataTree], waiting: Callable[[str], None]
    ) -> xr.DataTree:
        """Whoever asks for a fit that is under way waits for it, and `waiting` is told so."""
        self.create()
        path = self._path(key)
        lock = filelock.FileLock(path.with_name(f".{key}.lock"))
        while not path.exists():
            try:
                with lock.acquire(timeout=0.2):
                    if not path.exists():
                        (tree := make()).attrs["fingerprint"] = key
                        storage.write(tree, path)
                        return tree
            except filelock.Timeout:
                waiting("Waiting for the same fit, which is under way")
        waiting("Loading the same fit from the workspace")
        return self.read(key)

    def _path(self, key: str) -> Path:
        return self._folder / f"{key}.nc"
