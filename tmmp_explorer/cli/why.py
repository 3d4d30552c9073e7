"""`tmmp influence`, `explain` and `sensitivity`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.fit import load_tmmp
from tmmp_explorer.errors import InputError
from tmmp_explorer.files import check_writable

if TYPE_CHECKING:
    import pandas as pd

Population = Annotated[str, typer.Option(metavar="NAME", help="Whose estimate.")]
Year = Annotated[int | None, typer.Option(help="Of the estimate. The fit's last if left out.")]
Picture = Annotated[
    Path | None,
    typer.Option(metavar="FILE.html", help="Also draw it, in a page that opens offline."),
]


def influence(
    fit: common.FitFile,
    population: Population,
    year: Year = None,
    picture: Picture = None,
    seed: common.Seed = 1,
) -> None:
    """Print what each survey does to an estimate, and to its interval."""
    from tmmp_explorer.analysis.why.influence import influence

    check_picture(picture)
    with common.progress_bar() as show:
        table = influence(load_tmmp(fit), population, year=year, seed=seed, progress=show)
    answer(table, "influence", picture)


def explain(
    before: Annotated[Path, typer.Argument(metavar="BEFORE.nc")],
    after: Annotated[Path, typer.Argument(metavar="AFTER.nc")],
    population: Population,
    year: Year = None,
    picture: Picture = None,
    seed: common.Seed = 1,
) -> None:
    """Print the change in an estimate between two fits, split by cause."""
    from tmmp_explorer.analysis.why.explanation import explain

    check_picture(picture)
    fits = load_tmmp(before), load_tmmp(after)
    with common.progress_bar() as show:
        table = explain(*fits, population, year=year, seed=seed, progress=show)
    answer(table, "explain", picture)


def sensitivity(
    fit: common.FitFile,
    population: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    year: Year = None,
    picture: Picture = None,
) -> None:
    """Print which priors move the estimates, and by how much."""
    from tmmp_explorer.analysis.why.sensitivity import sensitivity

    check_picture(picture)
    answer(sensitivity(load_tmmp(fit), population, year=year), "sensitivity", picture)


def check_picture(picture: Path | None) -> None:
    if picture and check_writable(picture).suffix.lower() != ".html":
        raise InputError(f"Cannot write {picture}: the picture's name must end in .html.")


def answer(table: pd.DataFrame, plot: str, picture: Path | None) -> None:
    """The table, its sentence, and what the function of that name in `plots` draws of it."""
    common.print_table(table)
    common.note(table.attrs["summary"])
    if picture:
        import holoviews as hv
        from bokeh.embed import file_html
        from bokeh.resources import INLINE

        from tmmp_explorer import plots

        page = file_html(hv.render(getattr(plots, plot)(table)), INLINE, f"tmmp {plot}")
        common.write(picture, page)
        common.note(f"Saved {picture}")


def register(app: typer.Typer) -> None:
    for command in (influence, explain, sensitivity):
        app.command()(command)
