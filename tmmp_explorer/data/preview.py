"""What a file holds and how it would be read, for choosing roles first."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from tmmp_explorer.data.files.sources import Upload, Where, read_table, sheet_names
from tmmp_explorer.data.layouts.layout import Request
from tmmp_explorer.data.observations import Observations
from tmmp_explorer.data.questions import Ambiguous, Question
from tmmp_explorer.data.reader import read
from tmmp_explorer.data.reading.understanding import understood
from tmmp_explorer.data.tables.separators import SeveralIndicators
from tmmp_explorer.data.text import as_text
from tmmp_explorer.errors import InputError


@dataclass
class Preview:
    """As much as could be understood before the `problem`, if there is one."""

    sheets: list[str] = field(default_factory=list)
    head: pd.DataFrame = field(default_factory=pd.DataFrame)  # as typed, indexed by row number
    columns: list[str] = field(default_factory=list)
    roles: dict[str, str] = field(default_factory=dict)
    separators: dict[str, list[str]] = field(default_factory=dict)  # with values for `where`
    questions: list[Question] = field(default_factory=list)  # whose answers settle the problem
    data: Observations | None = None
    problem: str = ""


def preview(
    source: Upload,
    *,
    columns: Mapping[str, str],
    where: Where,
    sheet: str | None = None,
    percent: bool = False,
) -> Preview:
    seen = Preview()
    try:
        seen.sheets = sheet_names(source)
        table = read_table(source, sheet=sheet)
        seen.head, seen.columns = table.cells.iloc[:8, :40].map(as_text), table.columns
        long, seen.roles, _ = understood(table, Request(columns, where))
        seen.columns = long.columns
        seen.data = read(source, columns=columns, where=where, sheet=sheet, percent=percent)
    except InputError as error:
        seen.problem = str(error)
        seen.questions = error.questions if isinstance(error, Ambiguous) else []
        seen.separators = error.separators if isinstance(error, SeveralIndicators) else {}
    return seen
