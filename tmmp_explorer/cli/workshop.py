"""`tmmp workshop`."""

import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common, laptop
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import shipped


def workshop(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER")],
    check: Annotated[
        bool,
        typer.Option("--check", help="Also check this computer, and compile the sampler."),
    ] = False,
) -> None:
    """Copy out the notebooks and the instructor's guide. No file is ever overwritten."""
    source = shipped("notebooks")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted([*source.glob("*.ipynb"), *source.glob("*.md")]):
            common.note(_copied(file, folder / file.name))
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
    if check:
        _check()
    common.note(f'Open them with: {_jupyter_lab()} "{folder}"')


def _check() -> None:
    common.note("\nChecking this computer. The first time, it takes a minute or two.")
    failed = []
    for name, (status, text) in laptop.findings():
        common.note(f"  {status:<7}{name:<17}" + text.replace("\n", "\n" + " " * 26))
        if status == "FAILED":
            failed.append(name)
    if failed:
        common.note(f"Not ready: {', '.join(failed)}. Do what is said above, and check again.")
        raise typer.Exit(1)
    common.note("Ready. The course needs no network.")


def _jupyter_lab() -> str:
    """The `jupyter` on PATH may be another environment's, which lacks the plots' extension."""
    found = shutil.which("jupyter")
    if found and Path(found).parent == Path(sysconfig.get_path("scripts")):
        return "jupyter lab"
    return f'"{sys.executable}" -m jupyterlab'


def _copied(file: Path, copy: Path) -> str:
    try:
        with copy.open("xb") as new:
            new.write(file.read_bytes())
    except FileExistsError:
        return f"Kept your {copy}"
    return f"Wrote {copy}"


def register(app: typer.Typer) -> None:
    app.command()(workshop)
