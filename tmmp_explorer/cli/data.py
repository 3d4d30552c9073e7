"""`tmmp check` and `tmmp data`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.cli.common import (
    Columns,
    Data,
    Percent,
    Sheet,
    Where,
    note,
    pairs,
    print_table,
    roles,
)

if TYPE_CHECKING:
    from tmmp_explorer.data import Observations


def read_data(
    data: str,
    column: list[str] | None,
    where: list[str] | None,
    sheet: str | None,
    percent: bool = False,
) -> Observations:
    """Read a command's DATA argument, and say on standard error what was understood."""
    from tmmp_explorer.data import read

    observations = read(
        data, columns=roles(column), where=pairs(where, "--where"), sheet=sheet, percent=percent
    )
    note(*observations.notes)
    return observations


def check(
    data: Data,
    column: Columns = None,
    where: Where = None,
    sheet: Sheet = None,
    percent: Percent = False,
) -> None:
    """Print the rows that were read, and what was understood and left out."""
    from tmmp_explorer.data.observations import rows_left_out
    from tmmp_explorer.data.text import runs

    observations = read_data(data, column, where, sheet, percent)
    for reason, rows in rows_left_out(observations).items():
        if runs(rows, 6) != runs(rows):
            note(f'Every row left out as "{reason}": {runs(rows)}.')
    print_table(observations.frame)


def list_data() -> None:
    """Print the data sets that can be named in place of a file."""
    import pandas as pd

    from tmmp_explorer.data import CATALOGUE

    rows = [(name, e.title, e.preset, e.ready, e.credit) for name, e in CATALOGUE.items()]
    print_table(pd.DataFrame(rows, columns=["name", "title", "preset", "ready", "credit"]))


def fetch(
    names: Annotated[list[str] | None, typer.Argument(help="All of them if left out.")] = None,
) -> None:
    """Download published data into the cache, and check them against their checksums."""
    from tmmp_explorer.data.catalogue import CATALOGUE, Download, entry

    for name, found in [(name, entry(name)) for name in names or CATALOGUE]:
        place = found.origin.fetch() if isinstance(found.origin, Download) else "built in"
        note(f"{name}: {place}\n  Credit: {found.credit}.")


def register(app: typer.Typer) -> None:
    app.command()(check)
    catalogue = typer.Typer(help="The catalogue of data sets.", no_args_is_help=True)
    catalogue.command("list")(list_data)
    catalogue.command()(fetch)
    app.add_typer(catalogue, name="data")
