"""`tmmp report`."""

from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.fit import load_named
from tmmp_explorer.files import check_writable, replacing


def report(
    fits: Annotated[list[Path], typer.Argument(metavar="FIT.nc...")],
    out: Annotated[Path, typer.Option(metavar="REPORT.html")],
    workspace: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Whose notes and rulings to include.")
    ] = Path("tmmp-workspace"),
) -> None:
    """Write a review of fits as one HTML file that opens offline."""
    from tmmp_explorer.app.report import report as written
    from tmmp_explorer.review.workspace import Workspace

    check_writable(out)
    text = written(load_named(fits), Workspace(workspace))
    with replacing(out) as scratch:
        scratch.write_text(text, encoding="utf-8")
    common.note(f"Saved {out}")


def register(app: typer.Typer) -> None:
    app.command()(report)
