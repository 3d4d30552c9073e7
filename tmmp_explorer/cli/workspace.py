"""`tmmp workspace`: the record of a review, and the fits that it keeps."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tmmp_explorer.cli import common
from tmmp_explorer.cli.data import read_data
from tmmp_explorer.errors import InputError

if TYPE_CHECKING:
    from tmmp_explorer.data import Observations
    from tmmp_explorer.review.workspace import Workspace

Folder = Annotated[Path, typer.Option("--workspace", metavar="FOLDER", help="The workspace.")]
Author = Annotated[str, typer.Option(metavar="NAME", help="Your name, for the record.")]


def entries(
    folder: Folder = common.USUAL_WORKSPACE,
    undone: Annotated[bool, typer.Option("--undone", help="With those that were undone.")] = False,
) -> None:
    """Print the notes, sign-offs, rulings and corrections."""
    common.print_table(existing(folder).entries(undone=undone))


def check(
    data: common.Data,
    folder: Folder = common.USUAL_WORKSPACE,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Print the entries that these data do not get, and why."""
    _print_unmatched(existing(folder), read_data(data, column, where, sheet, percent))


def carry_over(
    data: common.Data,
    author: Author,
    folder: Folder = common.USUAL_WORKSPACE,
    entry: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Only this entry. Repeatable.")
    ] = None,
    column: common.Columns = None,
    where: common.Where = None,
    sheet: common.Sheet = None,
    percent: common.Percent = False,
) -> None:
    """Carry the record over to a new edition, and print what no longer matches."""
    workspace, observations = existing(folder), read_data(data, column, where, sheet, percent)
    carried = workspace.carry_over(observations, author=author, entries=entry or None)
    common.note(f"Entries carried over: {', '.join(map(str, carried)) or 'none'}.")
    _print_unmatched(workspace, observations)


def undo(
    entry: Annotated[int, typer.Argument(metavar="ID")],
    author: Author,
    folder: Folder = common.USUAL_WORKSPACE,
) -> None:
    """Withdraw an entry. It stays on record."""
    existing(folder).undo(entry, author=author)
    common.note(f"Entry {entry} is undone.")


def fits(folder: Folder = common.USUAL_WORKSPACE) -> None:
    """Print the fits that are kept, and name any that are damaged."""
    from tmmp_explorer.review.workspace import kept_in

    workspace = existing(folder)
    common.print_table(workspace.catalogue())
    for problem in kept_in(workspace).problems():
        common.note(problem)


def existing(folder: Path) -> Workspace:
    from tmmp_explorer.review.workspace import Workspace

    if not folder.exists():
        raise InputError(f"There is no workspace {folder}. Name one with --workspace.")
    return Workspace(folder)


def _print_unmatched(workspace: Workspace, data: Observations) -> None:
    table = workspace.unmatched(data)
    common.print_table(table[["id", "author", "population", "what", "text", "reason", "can_carry"]])
    common.note(f"Entries that {data.name} does not get: {len(table) or 'none'}.")
    if offered := table["can_carry"].sum():
        common.note(f"`tmmp workspace carry-over` would bring {offered} of them.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="See a review's record and fits.", no_args_is_help=True)
    for command in (entries, check, carry_over, undo, fits):
        group.command()(command)
    app.add_typer(group, name="workspace")
