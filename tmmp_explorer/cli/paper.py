"""`tmmp plot` and `tmmp table`."""

from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.fit import load_named
from tmmp_explorer.errors import InputError


def plot(
    fits: common.FitFiles,
    out: Annotated[Path, typer.Option(metavar="FIGURE.svg|pdf|png")],
    population: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. With none, a PDF has every population."),
    ] = None,
    apart: Annotated[bool, typer.Option("--apart", help="A panel for each fit.")] = False,
) -> None:
    """Draw a figure for a paper."""
    from tmmp_explorer import plots
    from tmmp_explorer.plots.paper.printing import format_of

    whole = format_of(out) == "pdf" and not (population or apart)
    chosen = load_named(fits)
    names = population or sorted({name for fit in chosen.values() for name in fit.populations})
    if whole:
        plots.atlas(chosen, out)
    elif population or len(names) == 1:
        plots.save(plots.countries(chosen, names, apart=apart), out)
    else:
        raise InputError("Give a --population. Only a .pdf, without --apart, can take them all.")
    common.note(f"Saved {out}")


def table(
    fits: common.FitFiles, out: Annotated[Path, typer.Option(metavar="TABLE.csv|xlsx")]
) -> None:
    """Write every population's estimates, rounded and with their cautions."""
    from tmmp_explorer.analysis.tables import save_estimates

    save_estimates(load_named(fits), out)
    common.note(f"Saved {out}")


def register(app: typer.Typer) -> None:
    app.command()(plot)
    app.command()(table)
