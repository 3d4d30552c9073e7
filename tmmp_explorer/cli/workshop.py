"""`tmmp workshop`."""

from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import shipped


def workshop(folder: Annotated[Path, typer.Argument(metavar="FOLDER")]) -> None:
    """Copy out the notebooks and the instructor's guide. No file is ever overwritten."""
    source = shipped("notebooks")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in sorted([*source.glob("*.ipynb"), *source.glob("*.md")]):
            common.note(_copied(file, folder / file.name))
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}.") from error
    common.note(f'Open them with: jupyter lab "{folder}"')


def _copied(file: Path, copy: Path) -> str:
    try:
        with copy.open("xb") as new:
            new.write(file.read_bytes())
    except FileExistsError:
        return f"Kept your {copy}"
    return f"Wrote {copy}"


def register(app: typer.Typer) -> None:
    app.command()(workshop)
