"""Where files go, and writing them so that readers never see a part."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from tmmp_explorer.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a destination before long work is spent on it."""
    path = Path(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission for the folder {path.parent}.")
    return path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` if the block succeeds."""
    path = check_writable(path)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        patiently(lambda: scratch.replace(path))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def patiently(change: Callable[[], object]) -> None:
    """Windows will not replace, move or delete a file while a reader or virus scanner has it."""
    for pause in (0.05, 0.2, 0.5, 1, 2):
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def cache_folder(name: str) -> Path:
    """A folder for what can be made or downloaded again. TMMP_CACHE moves them all."""
    root = os.environ.get("TMMP_CACHE") or platformdirs.user_cache_dir("tmmp-explorer")
    folder = Path(root) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Set TMMP_CACHE to another folder."
        ) from error
    return folder


def shipped(folder: str, name: str = "") -> Path:
    """A file of the top-level `data`, `stan` or `notebooks`, which a wheel holds in the package."""
    package = Path(__file__).parent
    root = package / "_shipped"
    return (root if root.is_dir() else package.parent) / folder / name
