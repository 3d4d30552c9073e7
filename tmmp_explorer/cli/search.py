"""`tmmp search` and `tmmp stack`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.data import read_data
from tmmp_explorer.cli.fit import RulingsFile, load_named, rulings_in
from tmmp_explorer.cli.why import Picture, answer, check_picture
from tmmp_explorer.files import check_writable


def search(
    data: common.Data,
    out: Annotated[Path, typer.Option(metavar="BEST.toml", help="Where to write the best model.")],
    minutes: Annotated[float, typer.Option(help="The most time to take.")] = 5,
    start: Annotated[
        str | None, typer.Option(metavar="M", help="A preset or TOML file, and not the suggestion.")
    ] = None,
    cutoff: common.Cutoffs = None,
    stack: Annotated[
        Path | None, typer.Option(metavar="FIT.nc", help="Then fit the best few, and stack them.")
    ] = None,
    picture: Picture = None,
    dask: common.Dask = None,
    rulings: RulingsFile = None,
    workspace: common.WorkspaceFolder = None,
    seed: common.Seed = 1,
    engine: common.Engine = "auto",
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Look for a model that predicts later years better. Ctrl-C gives the answer so far."""
    import tmmp_explorer as tx
    from tmmp_explorer.analysis.search.stacking import stack_of_the_best

    check_picture(picture)
    for path in filter(None, [out, stack]):
        check_writable(path)
    observations = read_data(data, column, where, sheet, percent)
    options: dict[str, Any] = {"seed": seed, "engine": engine, "workspace": workspace}
    options["rulings"] = rulings_in(rulings) or ()
    with common.progress_bar() as show:
        found = tx.search(
            observations,
            minutes=minutes,
            start=start,
            cutoffs=cutoff or (),
            executor=dask,
            progress=show,
            **options,
        )
    common.write(out, found.attrs["best"].to_toml())
    answer(found, "search", picture if found["gain"].notna().any() else None)
    common.note(f"Saved {out}")
    if stack:
        with common.progress_bar() as show:
            stacked = stack_of_the_best(found, observations, progress=show, **options)
        common.save_fit(stacked, stack)


def stack(
    fits: common.FitFiles,
    out: common.Out,
    weight: Annotated[
        list[float] | None, typer.Option(help="One for each fit. Those of `compare` if left out.")
    ] = None,
    seed: common.Seed = 1,
) -> None:
    """Combine fits into one mixture, which is plotted, exported and totalled like a fit."""
    import tmmp_explorer as tx

    check_writable(out)
    common.save_fit(tx.stack(load_named(fits), weight or None, seed=seed), out)


def register(app: typer.Typer) -> None:
    app.command()(search)
    app.command()(stack)
