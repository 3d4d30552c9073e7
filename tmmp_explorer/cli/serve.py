"""`tmmp serve`."""

from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.data import read_data
from tmmp_explorer.errors import InputError


def serve(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[DATA] [FIT.nc]...", help="Data, saved fits, or both."),
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 5006,
    browser: Annotated[bool, typer.Option(help="Open a browser.")] = True,
    workspace: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where fits, rulings and notes are kept.")
    ] = common.USUAL_WORKSPACE,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="No fits, rulings or notes.")
    ] = False,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    name: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="What visitors type to get here."),
    ] = None,
    logins: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help='Names and passwords: {"ana": "…"}.')
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="Serve beyond loopback with no login.")
    ] = False,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Open the explorer."""
    from tmmp_explorer.app.explorer import library_of
    from tmmp_explorer.app.server import serving
    from tmmp_explorer.fits.base import BaseFit
    from tmmp_explorer.fitting.naming import unique
    from tmmp_explorer.loading import load

    tables = [file for file in files or [] if not file.lower().endswith(".nc")]
    if len(tables) > 1:
        raise InputError(
            f"Give one data file at most, not {' and '.join(tables)}. Fits end in .nc."
        )
    fits: dict[str, BaseFit] = {}
    for file in (file for file in files or [] if file not in tables):
        fits[unique(Path(file).stem, fits)] = load(file)
    data = read_data(tables[0], column, where, sheet, percent) if tables else None
    library = library_of(data, fits, workspace, read_only=read_only)
    serving.serve(
        library, host=host, port=port, names=name or [], logins=logins, public=public, show=browser
    )


def register(app: typer.Typer) -> None:
    app.command()(serve)
