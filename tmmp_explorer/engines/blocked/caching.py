"""Compiling the moves once for each installation.

numba's own cache trusts what it finds, and notices a change in only one source file. So it works in
a private folder, which is kept between runs as one archive with checksums.
"""

import hashlib
import shutil
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding as llvm

from tmmp_explorer.engines.blocked.moves import sweep
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import cache_folder, replacing

_LOCK = threading.Lock()
_loaded: list[Any] = []


def compiled_run(arguments: tuple[Any, ...], announce: Callable[[], None]) -> Any:
    """`sweep.run`, for arguments like these. `announce` is called if it must be compiled."""
    with _LOCK:
        if not _loaded:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                _loaded.append(_load(Path(folder), arguments, announce))
    return _loaded[0]


def _load(folder: Path, arguments: tuple[Any, ...], announce: Callable[[], None]) -> Any:
    if not _unpacked(folder):
        announce()
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        run = numba.njit(cache=True, nogil=True, error_model="numpy")(sweep.run)
    finally:
        config.CACHE_DIR = usual
    to_keep = False
    with suppress(OSError):  # a full disk refuses only the copy, which is made last
        run.compile(tuple(map(numba.typeof, arguments)))
        to_keep = bool(run.stats.cache_misses)
    run.disable_compile()
    if to_keep:
        with (
            suppress(OSError, InputError),
            replacing(_archive()) as scratch,
            zipfile.ZipFile(scratch, "w") as archive,
        ):
            for file in folder.rglob("*.nb?"):
                archive.write(file, file.relative_to(folder))
    return run


def _unpacked(folder: Path) -> bool:
    try:
        with zipfile.ZipFile(_archive()) as archive:
            archive.extractall(folder)
    except Exception:  # missing, unreadable or damaged in any way: it is only a cache
        shutil.rmtree(folder, ignore_errors=True)
        return False
    return True


def _archive() -> Path:
    source = Path(sweep.__file__)
    parts = [sys.version, numba.__version__, llvm.get_host_cpu_name(), str(source)]
    parts += [file.read_text("utf-8") for file in sorted(source.parent.glob("*.py"))]
    return cache_folder("sampler") / f"{hashlib.sha256(repr(parts).encode()).hexdigest()[:24]}.zip"
