"""`tmmp total`, `target`, `change`, `demand`, `phases` and `trajectories`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.fit import load_tmmp
from tmmp_explorer.errors import InputError

if TYPE_CHECKING:
    from tmmp_explorer.fitting.fit import Fit

Year = Annotated[int, typer.Option(help="Where time goes in periods, the one that holds it.")]


def total(
    file: common.FitFile,
    weights: Annotated[
        Path, typer.Option(metavar="FILE", help="Countries and counts, such as the UN's.")
    ],
    by: Annotated[
        str, typer.Option(metavar="LEVEL", help="world, region or subregion.")
    ] = "region",
    counts: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that holds the weights.")
    ] = None,
    where: common.Where = None,
    leave_out: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A population to omit. Repeatable.")
    ] = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Share no shocks. The limits are too narrow.")
    ] = False,
) -> None:
    """Print weighted means for the world, or for each region."""
    from tmmp_explorer.analysis.totals import aggregate
    from tmmp_explorer.analysis.totals.sharing import in_words

    fit = _opened(file)
    table = aggregate(
        fit,
        weights,
        by=by,
        where=common.pairs(where, "--where"),
        column=counts,
        leave_out=leave_out or (),
        independent=independent,
    )
    common.note(table.attrs["weights"])
    if not independent:
        common.note(in_words(fit))
    common.print_table(table)


def target(
    file: common.FitFile,
    year: Year,
    above: Annotated[float | None, typer.Option(metavar="LEVEL", help="75% is 0.75.")] = None,
    below: Annotated[float | None, typer.Option(metavar="LEVEL", help="Such as 2.1.")] = None,
    ever: Annotated[
        bool, typer.Option("--ever", help="In any year from the latest data to that one.")
    ] = False,
) -> None:
    """Print each population's chance of being above or below a level."""
    from tmmp_explorer.analysis.totals import reaching

    asked = {way: level for way, level in (("above", above), ("below", below)) if level is not None}
    if len(asked) != 1:
        raise InputError("Give one level: either --above or --below.")
    direction, level = asked.popitem()
    common.print_table(reaching(_opened(file), level, year, direction=direction, ever=ever))


def change(file: common.FitFile, start: Year, end: Year) -> None:
    """Print each population's change between two years, and its chance of a rise."""
    from tmmp_explorer.analysis import totals

    common.print_table(totals.change(_opened(file), start, end))


def demand(
    modern: Annotated[Path, typer.Argument(metavar="MODERN.nc", help="A fit of modern use.")],
    unmet: Annotated[
        Path, typer.Argument(metavar="UNMET.nc", help="One of unmet need, among the other women.")
    ],
    target: Annotated[float, typer.Option(help="The share whose chance is given.")] = 0.75,
    year: Annotated[int | None, typer.Option(help="If left out, every year.")] = None,
) -> None:
    """Print the demand satisfied by modern methods, and its chance of reaching 75%."""
    from tmmp_explorer.analysis.totals import demand_satisfied

    common.print_table(demand_satisfied(_opened(modern), _opened(unmet), target=target, year=year))


def phases(
    file: common.FitFile,
    by_year: Annotated[
        bool, typer.Option("--by-year", help="Each year, with the chance that the decline is over.")
    ] = False,
) -> None:
    """Print where each population stands in its fertility decline."""
    from tmmp_explorer.analysis import fertility

    common.print_table(fertility.phases(_opened(file), by_year=by_year))


def trajectories(
    file: common.FitFile,
    population: Annotated[
        str | None, typer.Option(metavar="NAME", help="If left out, all.")
    ] = None,
    draws: Annotated[int | None, typer.Option(help="How many for each population.")] = None,
    single_years: Annotated[
        bool, typer.Option("--single-years", help="Interpolate between periods.")
    ] = False,
) -> None:
    """Print whole paths, one to a row, as a population projection takes them."""
    from tmmp_explorer.analysis import fertility

    fit = _opened(file)
    common.print_table(
        fertility.trajectories(fit, population, draws=draws, single_years=single_years)
    )


def _opened(path: Path) -> Fit:
    fit = load_tmmp(path)
    common.note(fit.verdict)
    return fit


def register(app: typer.Typer) -> None:
    for command in (total, target, change, demand, phases, trajectories):
        app.command()(command)
