"""`tmmp stan`, `fit`, `refit` and `export`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.data import read_data
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import check_writable

if TYPE_CHECKING:
    from tmmp_explorer.fitting.fit import Fit
    from tmmp_explorer.model.data_models.screening import Ruling

ModelName = Annotated[str, typer.Option(metavar="M", help="A preset, or a TOML file.")]
RulingsFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A table of population, year, verdict (trust, outlier or exclude), and optionally "
        "source, value and note.",
    ),
]


def stan(
    data: common.Data,
    model: ModelName,
    plain: Annotated[bool, typer.Option("--plain", help="The non-centred form, to teach.")] = False,
    data_out: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Also write the program's data.")
    ] = None,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Print the Stan program of a model."""
    from tmmp_explorer.fitting.fit import program
    from tmmp_explorer.model.presets import as_model

    written = program(as_model(model), read_data(data, column, where, sheet, percent), plain=plain)
    if data_out:
        common.write(data_out, json.dumps(written.values, default=lambda array: array.tolist()))
    typer.echo(written.source, nl=False)


def fit(
    data: common.Data,
    out: common.Out,
    model: Annotated[
        str | None,
        typer.Option(metavar="M", help="A preset, or a TOML file. If left out, one is suggested."),
    ] = None,
    seed: common.Seed = 1,
    quick: Annotated[bool, typer.Option("--quick", help="A rough, approximate fit.")] = False,
    engine: common.Engine = "auto",
    draws: Annotated[int | None, typer.Option(help="The least draws of each chain.")] = None,
    chains: common.Chains = None,
    rulings: RulingsFile = None,
    workspace: common.WorkspaceFolder = None,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Fit a model, and save the fit."""
    import tmmp_explorer as tx
    from tmmp_explorer.model.presets import as_model

    check_writable(out)
    chosen = None if model is None else as_model(model)
    observations = read_data(data, column, where, sheet, percent)
    with common.progress_bar() as show:
        result = tx.fit(
            chosen,
            observations,
            seed=seed,
            quick=quick,
            rulings=rulings_in(rulings) or (),
            draws=draws,
            chains=chains,
            engine=engine,
            workspace=workspace,
            progress=show,
        )
    common.save_fit(result, out)


def refit(
    under: Annotated[
        str, typer.Argument(metavar="FIT.nc|PRESET", help="A global fit, mcpr-nos or mcpr-spline.")
    ],
    population: Annotated[str, typer.Option(metavar="NAME", help="The population to fit.")],
    out: common.Out,
    data: Annotated[str | None, typer.Option(help="Its rows, in place of the fit's.")] = None,
    rulings: RulingsFile = None,
    seed: common.Seed = 1,
    engine: common.Engine = "auto",
    chains: common.Chains = None,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Fit one population under a global fit."""
    import tmmp_explorer as tx

    check_writable(out)
    is_file = Path(under).suffix or Path(under).exists()
    with common.progress_bar() as show:
        result = tx.refit(
            load_tmmp(under) if is_file else under,
            population,
            read_data(data, column, where, sheet, percent) if data else None,
            rulings=rulings_in(rulings),
            seed=seed,
            chains=chains,
            engine=engine,
            progress=show,
        )
    common.save_fit(result, out)


def export(
    file: common.FitFile,
    table: Annotated[
        str, typer.Argument(metavar="estimates|transitions|outliers|parameters|diagnostics")
    ],
) -> None:
    """Print a table of a saved fit as CSV, and its verdict on standard error."""
    import tmmp_explorer as tx
    from tmmp_explorer.fits.base import tables_of

    loaded = tx.load(file)
    if table not in tables_of(loaded):
        raise unknown("table", table, tables_of(loaded))
    common.note(loaded.verdict)
    common.print_table(getattr(loaded, table)())


def load_tmmp(path: str | Path) -> Fit:
    from tmmp_explorer.fits.base import kind_of
    from tmmp_explorer.fitting.fit import Fit
    from tmmp_explorer.loading import load

    if not isinstance(loaded := load(path), Fit):
        raise InputError(
            f"{path} is a fit of `tmmp {kind_of(loaded)}`, and this needs one of `tmmp fit`."
        )
    return loaded


def load_named(paths: list[Path]) -> dict[str, Fit]:
    """Each fit under its file's name."""
    from tmmp_explorer.fitting.naming import unique

    fits: dict[str, Fit] = {}
    for path in paths:
        fits[unique(path.stem, fits)] = load_tmmp(path)
    return fits


def rulings_in(path: Path | None) -> list[Ruling] | None:
    from tmmp_explorer.data import read_table
    from tmmp_explorer.fitting.inputs import read_rulings

    if path is None:
        return None
    rulings = read_rulings(table := read_table(path))
    for text in table.notes:
        common.note(f"{table.name}: {text}")
    return rulings


def register(app: typer.Typer) -> None:
    for command in (stan, fit, refit, export):
        app.command()(command)
