"""Whether a computer is ready for the workshop. Each check does the real thing, and so warms it."""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from tmmp_explorer.errors import InputError, optional_module
from tmmp_explorer.files import cache_folder

_GB = 2**30
_LEAST_MEMORY, _LEAST_DISK = 3.5 * _GB, 0.5 * _GB
_SLOW_SECONDS = 30  # for a fit that takes about ten on two cores
_REINSTALL = 'Install again into a new environment, with: pip install ".[notebook]"'


class Finding(NamedTuple):
    status: str  # "ok"; "note" if the course will run in spite of it; or "FAILED"
    text: str


def findings() -> Iterator[tuple[str, Finding]]:
    """One check's failure never stops the rest, so that a learner needs only one round of help."""
    for name, (check, remedy) in _CHECKS.items():
        try:
            yield name, check()
        except InputError as error:  # it says what to do
            yield name, Finding("FAILED", str(error))
        except Exception as error:
            yield name, Finding("FAILED", f"{type(error).__name__}: {error}\n{remedy}")


def _memory() -> Finding:
    import psutil

    total = psutil.virtual_memory().total
    size = f"{total / _GB:.0f} GB."
    if total < _LEAST_MEMORY:
        return Finding("note", f"{size} Shut down each notebook's kernel before you open the next.")
    return Finding("ok", size)


def _cache() -> Finding:
    folder = cache_folder("sampler")
    with tempfile.TemporaryFile(dir=folder):
        free = shutil.disk_usage(folder).free
    if free < _LEAST_DISK:
        return Finding("note", f"The disk of {folder.parent} is nearly full. Free 1 GB.")
    return Finding("ok", str(folder.parent))


def _jupyter() -> Finding:
    lab = optional_module("jupyterlab", extra="notebook", purpose="The workshop")
    from jupyter_client.manager import run_kernel

    with run_kernel(kernel_name="python3", stderr=subprocess.DEVNULL) as kernel:
        client: Any = kernel  # it is the blocking kind, which can wait for a reply
        reply = client.execute(
            "import sys", user_expressions={"prefix": "sys.prefix"}, reply=True, timeout=60
        )
    prefix = reply["content"]["user_expressions"]["prefix"]["data"]["text/plain"]
    if prefix != repr(sys.prefix):
        raise InputError(
            f"Notebooks would run in another Python, {prefix}. To use this one, run: "
            f'"{sys.executable}" -m ipykernel install --user'
        )
    return Finding("ok", f"Version {lab.__version__}, and its kernel answers.")


def _stan() -> Finding:
    import tmmp_explorer as tx

    data, start = tx.dataset("gapminder-tfr"), time.monotonic()
    tx.fit("tfr-spline", data, engine="stanli")
    seconds = time.monotonic() - start
    text = f"The first notebook's fit took {seconds:.0f} s."
    if seconds > _SLOW_SECONDS:
        return Finding("note", f"{text} That is slow: plug in, and close other programs.")
    return Finding("ok", text)


def _blocked_sampler() -> Finding:
    import tmmp_explorer as tx

    tx.refit("mcpr-spline", "Akoria", "mcpr-teaching", engine="blocked")
    return Finding("ok", "It is compiled, and fits.")


def _pictures() -> Finding:
    import tmmp_explorer as tx

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        explorer = tx.explore(workspace=folder)
        tx.plots.save(tx.plots.countries(explorer.fits, ["Kenya"]), Path(folder) / "figure.pdf")
    return Finding("ok", "The explorer loads, and a figure prints.")


def _formats() -> Finding:
    if all(map(importlib.util.find_spec, ("pyarrow", "pyreadstat", "rdata", "xlrd"))):
        return Finding("ok", "CSV, Excel, Stata, SPSS, R and Parquet.")
    return Finding(
        "note",
        "CSV and .xlsx can be read. If you bring Stata, SPSS, R, Parquet or .xls files, run in the "
        'tmmp-explorer folder: pip install ".[formats]"',
    )


# Each with what to do if it breaks in a way that nobody foresaw.
_CHECKS: dict[str, tuple[Callable[[], Finding], str]] = {
    "Memory": (_memory, _REINSTALL),
    "Cache": (_cache, "Set TMMP_CACHE to a folder in which you can write."),
    "JupyterLab": (
        _jupyter,
        f'Run: "{sys.executable}" -m ipykernel install --user\n'
        "If that does not help, let Python through the firewall, to this computer only.",
    ),
    "Stan": (_stan, f"A virus scanner may have stopped it. If not: {_REINSTALL}"),
    "Blocked sampler": (_blocked_sampler, _REINSTALL),
    "Pictures": (_pictures, _REINSTALL),
    "File formats": (_formats, _REINSTALL),
}
