"""`tmmp validate` and `tmmp compare`."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.data import read_data
from tmmp_explorer.cli.fit import RulingsFile, load_named, rulings_in
from tmmp_explorer.errors import FitError, InputError
from tmmp_explorer.files import check_writable


def validate(
    data: common.Data,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A preset or TOML file. Repeatable. Else one is suggested."),
    ] = None,
    cutoff: common.Cutoffs = None,
    level: Annotated[float, typer.Option(help="Of the prediction intervals.")] = 0.95,
    score_where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Score only these rows.")
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Split the table; horizon is one.")
    ] = None,
    design: Annotated[
        str, typer.Option(metavar="latest|all|random", help="Which rows are held out and scored.")
    ] = "latest",
    share: Annotated[
        float, typer.Option(help="The share that the random design leaves out.")
    ] = 0.2,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=A,B", help="Make a grid, as in systematic.knots=5,7."),
    ] = None,
    predictions: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Also write each row's prediction.")
    ] = None,
    as_given: Annotated[
        bool,
        typer.Option("--as-given", help="Keep possible_outlier and imputed errors from all rows."),
    ] = False,
    jobs: Annotated[int, typer.Option(min=1, help="Fits at a time. Each uses two cores.")] = 1,
    dask: common.Dask = None,
    rulings: RulingsFile = None,
    workspace: common.WorkspaceFolder = None,
    quick: Annotated[bool, typer.Option("--quick", help="Rough, approximate fits.")] = False,
    seed: common.Seed = 1,
    engine: common.Engine = "auto",
    chains: common.Chains = None,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Score models on rows that they have not seen."""
    import tmmp_explorer as tx
    from tmmp_explorer.analysis.validation import check_by
    from tmmp_explorer.data import to_csv

    if predictions:
        check_writable(predictions)
    choices = {
        path: [_typed(text) for item in items for text in item.split(",")]
        for path, items in common.pairs(vary, "--vary").items()
    }
    if choices and not model:
        raise InputError("--vary needs a --model to vary.")
    models = [varied for name in model for varied in tx.grid(name, choices)] if model else None
    observations = read_data(data, column, where, sheet, percent)
    check_by(by or (), observations)
    with common.progress_bar() as show, ThreadPoolExecutor(jobs) as threads:
        rows = tx.predictions(
            models,
            observations,
            cutoffs=cutoff or (),
            design=design,
            share=share,
            level=level,
            score_where=common.pairs(score_where, "--score-where"),
            as_given=as_given,
            rulings=rulings_in(rulings) or (),
            seed=seed,
            quick=quick,
            engine=engine,
            chains=chains,
            workspace=workspace,
            executor=dask or (threads if jobs > 1 else None),
            progress=show,
        )
    if predictions:
        common.write(predictions, to_csv(rows))
    common.print_table(tx.scores(rows, by=by or ()))
    if len(failed := rows[rows["value"].isna()]):
        raise FitError(f"{len(failed)} of the fits failed. The column verdict says why.")


def _typed(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def compare(fits: common.FitFiles) -> None:
    """Compare fits to the same data by PSIS-LOO."""
    import tmmp_explorer as tx

    common.print_table(tx.compare(load_named(fits)))


def register(app: typer.Typer) -> None:
    app.command()(validate)
    app.command()(compare)
