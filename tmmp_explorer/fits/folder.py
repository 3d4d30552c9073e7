"""The folder in which a workspace keeps its fits, each under the key of what it was made from."""

import os
import re
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from tmmp_explorer.errors import Damaged, InputError
from tmmp_explorer.files import patiently
from tmmp_explorer.fits import storage


class FitFolder:
    """A damaged file is moved to the subfolder `damaged`, beside a note that says why.

    With `what="dataset"` it is the folder of the data sets, which are stored in the same way.
    """

    def __init__(self, workspace: str | os.PathLike[str], what: str = "fit") -> None:
        self._workspace, self._what = Path(workspace).absolute(), what
        self._folder = self._workspace / f"{what}s"
        self._passed_over: dict[str, str] = {}  # why, by key: files that could not be moved
        if self._workspace.exists() and not self._workspace.is_dir():
            raise InputError(f"Cannot use {workspace} as a workspace: it is a file.")

    def create(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write to {self._workspace}: {error.strerror}.") from None

    def path(self, key: str) -> Path:
        if not key or re.search(r"[/\\:\0]", key):
            raise InputError(f"The workspace has no {self._what} {key!r}.")
        return self._folder / f"{key}.nc"

    def existing(self, key: str) -> Path:
        if not (path := self.path(key)).exists():
            raise InputError(f"The workspace has no {self._what} {key!r}.")
        return path

    def stored(self) -> dict[str, dict[str, Any]]:
        """The attributes of each sound file by its key, oldest first. No draws are loaded."""
        found, passed_over = {}, {}
        for path in self._folder.glob("[!.]*.nc"):
            try:
                with suppress(FileNotFoundError):  # someone has just deleted it
                    stat = path.stat()
                    found[path.stem] = _attributes(path, self._what, stat.st_mtime_ns, stat.st_size)
            except InputError as error:
                if not (isinstance(error, Damaged) and self._set_aside(path, error)):
                    passed_over[path.stem] = str(error)
        self._passed_over = passed_over
        return dict(sorted(found.items(), key=lambda item: (item[1]["made"], item[1]["written"])))

    def problems(self) -> list[str]:
        """A sentence for each file that `stored` leaves out."""
        self.stored()
        notes = sorted(self._folder.glob("damaged/*.txt"))
        aside = [note.read_text("utf-8", "replace").strip() for note in notes]
        return aside + list(self._passed_over.values())

    def read(self, key: str) -> xr.DataTree:
        try:
            return storage.read(self.path(key), self._what)
        except Damaged as error:
            raise Damaged(self._set_aside(self.path(key), error) or str(error)) from error

    def delete(self, key: str) -> None:
        try:
            patiently(self.existing(key).unlink)
        except OSError as error:
            raise InputError(f"Cannot delete {self.path(key)}: {error.strerror}.") from None

    def once(
        self, key: str, make: Callable[[], xr.DataTree], waiting: Callable[[str], None]
    ) -> xr.DataTree:
        """Whoever asks for a fit that is under way waits for it, and `waiting` is told so."""
        self.create()
        with self._lock(key, waiting) if not self.path(key).exists() else nullcontext():
            if self.path(key).exists():
                waiting("Loading the same fit from the workspace")
                with suppress(Damaged):  # so it is made again
                    return self.read(key)
            (tree := make()).attrs["fingerprint"] = key
            storage.write(tree, self.path(key))
            return tree

    def _lock(self, key: str, waiting: Callable[[str], None]) -> filelock.AcquireReturnProxy:
        lock = filelock.FileLock(self._folder / f".{key}.lock")
        while True:
            try:
                return lock.acquire(timeout=0.2)
            except filelock.Timeout:
                waiting("Waiting for the same fit, which is under way")
            except OSError as error:
                raise InputError(f"Cannot write to {self._folder}: {error.strerror}.") from None

    def _set_aside(self, path: Path, error: Damaged) -> str:
        """The note, or nothing if the file cannot be moved."""
        place = self._folder / "damaged" / f"{path.stem}-{datetime.now(UTC):%Y%m%dT%H%M%S}.nc"
        note = f"{error} It has been set aside as {place}."
        try:
            place.parent.mkdir(exist_ok=True)
            place.with_suffix(".txt").write_text(f"{note}\n", "utf-8")
            path.replace(place)
        except OSError:
            if not place.exists():
                with suppress(OSError):
                    place.with_suffix(".txt").unlink()
            return ""
        return note


@lru_cache(maxsize=4096)
def _attributes(path: Path, what: str, written: int, size: int) -> dict[str, Any]:
    """`written` and `size` tell when the file must be checked again."""
    made = datetime.fromtimestamp(written / 1e9, UTC).isoformat(timespec="seconds")
    return {"made": made, "written": written} | storage.attributes(path, what)
