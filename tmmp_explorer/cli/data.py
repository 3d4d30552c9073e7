"""`tmmp check` and `tmmp data`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import typer

from tmmp_explorer.cli.common import Columns, Data, Sheet, Where, note, pairs, print_table
from tmmp_explorer.errors import InputError

if TYPE_CHECKING:
    from tmmp_explorer.data import Observations


def read_data(
    data: str, column: list[str] | None, where: list[str] | None, sheet: str | None
) -> Observations:
    """Read a command's DATA argument, and say on standard error what was understood."""
    from tmmp_explorer.data import read

    roles = pairs(column, "--column")
    for role, names in roles.items():
        if len(set(names)) > 1:
            raise InputError(f"--column gives {role} more than one column: {', '.join(names)}.")
    columns = {role: names[0] for role, names in roles.items()}
    observations = read(data, columns=columns, where=pairs(where, "--where"), sheet=sheet)
    for text in observations.notes:
        note(text)
    return observations


def check(data: Data, column: Columns = None, where: Where = None, sheet: Sheet = None) -> None:
    """Print the rows that were read, and what was understood and left out."""
    print_table(read_data(data, column, where, sheet).frame)


def register(app: typer.Typer) -> None:
    app.command()(check)
