"""`tmmp report`."""

from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.fit import load_named
from tmmp_explorer.files import check_writable


def report(
    fits: common.FitFiles,
    out: Annotated[Path, typer.Option(metavar="REPORT.html")],
    workspace: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Whose notes and rulings to include.")
    ] = common.USUAL_WORKSPACE,
) -> None:
    """Write a review of fits as one HTML file that opens offline."""
    from tmmp_explorer.app.report import report as written
    from tmmp_explorer.review.workspace import Workspace

    check_writable(out)
    if workspace != common.USUAL_WORKSPACE and not workspace.exists():
        common.note(f"There is no workspace {workspace}, so the report has no notes or rulings.")
    text = written(load_named(fits), Workspace(workspace))
    common.write(out, text)
    common.note(f"Saved {out}")


def register(app: typer.Typer) -> None:
    app.command()(report)
