"""Options and output that several commands share."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.errors import InputError
from tmmp_explorer.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from tmmp_explorer.fits.base import BaseFit

Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, or a name from `tmmp data list`.")
]
FitFile = Annotated[Path, typer.Argument(metavar="FIT.nc")]
FitFiles = Annotated[list[Path], typer.Argument(metavar="FIT.nc...")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=NAME", help="The column that plays a role. Repeatable."),
]
Where = Annotated[
    list[str] | None,
    typer.Option("--where", metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable."),
]
Percent = Annotated[bool, typer.Option("--percent", help="The values are percentages.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook, or object of an R file.")]
Out = Annotated[Path, typer.Option(metavar="FIT.nc", help="Where to save the fit.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same draws.")]
WorkspaceFolder = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Keep fits here, and never repeat one.")
]
Engine = Annotated[str, typer.Option(metavar="auto|blocked|stanli|cmdstan", help="The sampler.")]
Chains = Annotated[int | None, typer.Option(help="If left out: 4, or 2 in Stan.")]
Cutoffs = Annotated[
    list[int] | None, typer.Option(metavar="YEAR", help="Train on earlier years. Repeatable.")
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")]
USUAL_WORKSPACE = Path("tmmp-workspace")


def pairs(items: list[str] | None, option: str) -> dict[str, list[str]]:
    """Repeated `NAME=VALUE` options, as the values given for each name."""
    values: dict[str, list[str]] = {}
    for item in items or []:
        name, equals, value = item.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} takes NAME=VALUE, not {item!r}.")
        values.setdefault(name.strip(), []).append(value.strip())
    return values


def roles(items: list[str] | None) -> dict[str, str]:
    """Repeated `--column` options, as the column of each role."""
    given = pairs(items, "--column")
    for role, names in given.items():
        if len(set(names)) > 1:
            raise InputError(f"--column gives {role} more than one column: {', '.join(names)}.")
    return {role: names[0] for role, names in given.items()}


def note(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def write(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8"))


def print_table(table: pd.DataFrame) -> None:
    from tmmp_explorer.data import to_csv

    sys.stdout.flush()
    sys.stdout.buffer.write(to_csv(table).encode("utf-8"))
    sys.stdout.buffer.flush()


def save_fit(fit: BaseFit, out: Path) -> None:
    fit.save(out)
    note(f"{fit.verdict}\nSaved {out}")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; elsewhere, a line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Starting", total=1.0)

        def show(stage: str, share: float) -> None:
            if not console.is_terminal and stage != bar.tasks[0].description:
                note(f"{stage}…")
            bar.update(task, description=stage, completed=min(share, 0.999))

        yield show
