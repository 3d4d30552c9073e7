"""What a file holds, for choosing roles before it is read."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tmmp_explorer.data.reader import ROLES
from tmmp_explorer.data.sources import Source, Where, read_table


@dataclass(frozen=True)
class Preview:
    head: pd.DataFrame  # the first rows as typed, indexed by row number
    columns: list[str]
    roles: dict[str, str]  # the column guessed for each role that has one
    sheets: list[str]
    separators: dict[str, list[str]]  # columns that separate indicators, with values for `where`
    problem: str | None  # why `read` would refuse


def preview(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
) -> Preview:
    table = read_table(source, sheet=sheet)
    roles = {role: column for role in ROLES if (column := table.find(role))}
    return Preview(table.cells.head(20), table.columns, roles, [], {}, None)
