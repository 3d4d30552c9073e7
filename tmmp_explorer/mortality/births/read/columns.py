"""Columns that full and summary histories share, under their plain or their DHS names."""

import datetime
from collections.abc import Iterator, Sequence

import pandas as pd

from tmmp_explorer.data import Table, Upload, read_table
from tmmp_explorer.data.files.sources import Source, Where
from tmmp_explorer.data.text import each, key
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.read.periods import january, year_of

ALL = "All"  # the regions together, and the one region of data that name none
YOUNGEST, OLDEST = 15, 49  # mothers' ages

_RESIDENCES = dict.fromkeys(["1", "urban", "urbain", "urbano", "u", "yes", "y", "true"], "urban")
_RESIDENCES |= dict.fromkeys(["0", "2", "rural", "r", "no", "n", "false"], "rural")
_ETHIOPIAN_MONTHS = 92


def tables(
    sources: Source | Sequence[Source] | None,
    *,
    sheet: str | None = None,
    where: Where | None = None,
) -> list[Table]:
    """Read no source, one or several."""
    if sources is None:
        return []
    if isinstance(sources, str | Upload) or not isinstance(sources, Sequence):
        sources = [sources]
    found = [read_table(source, sheet=sheet, where=where) for source in sources]
    for table in found:
        if not len(table):
            raise InputError(f"{table.name} has no rows.")
    return found


def filled(table: Table, *names: str) -> str | None:
    """The first of these columns that holds anything: a recode keeps unused variables, empty."""
    found = filter(None, map(table.find, names))
    return next((column for column in found if (table.text(column) != "").any()), None)


def labels(table: Table, column: str | None, default: object) -> pd.Series:
    if column is None:
        return pd.Series(default, index=table.cells.index, dtype=object)
    return table.text(column, required=True)


def regions(table: Table, column: str | None) -> pd.Series:
    names = labels(table, column, ALL)
    if column and names.nunique() > 1:
        totals = each(names, lambda name: key(name) in ("all", "total"), bool)
        table.refuse(totals, column, "would count the other regions twice. Remove such rows")
    return names


def residences(table: Table, column: str | None) -> pd.Series:
    """The words urban and rural, or nothing where the table does not say."""
    if column is None:
        return labels(table, None, "")
    found = each(
        table.text(column), lambda cell: _RESIDENCES.get(cell.lower().removesuffix(".0"), "")
    )
    table.refuse(found == "", column, "is neither urban (1) nor rural (0 or 2)")
    return found


def weights(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return pd.Series(1.0, index=table.cells.index)
    values = table.numbers(column, required=True, minimum=0)
    if not values.any():
        raise InputError(f"{table.name}: every weight in {column} is 0.")
    return values / 1e6 if key(column) == "v005" else values


def months(table: Table, name: str, shift: int | None) -> pd.Series:
    """A column of century-month codes, in the Gregorian calendar."""
    if shift is None:
        country = table.find("v000")
        ethiopian = country and table.text(country).iloc[0].upper().startswith("ET")
        shift = _ETHIOPIAN_MONTHS if ethiopian else 0
    column = table.require(name)
    codes = table.numbers(column, required=True, whole=True).astype(int) + shift
    table.refuse(
        ~codes.between(1, int(january(datetime.date.today().year + 2))),
        column,
        "is not a past date as a century-month code, 12 × (year − 1900) + month. "
        "For another calendar, give the calendar shift",
    )
    return codes


def survey_name(interviews: pd.Series) -> str:
    return f"DHS{int(year_of(interviews.min()))}"


def refuse_repeats(frames: Sequence[pd.DataFrame], what: str) -> None:
    names = pd.Series([name for frame in frames for name in frame["source"].unique()])
    if names.duplicated().any():
        raise InputError(
            f"Two files of {what} are both the survey {names[names.duplicated()].iloc[0]!r}. "
            "If they are different surveys, name each in a column called source."
        )


def same_spelling(frames: Sequence[pd.DataFrame], known: Sequence[str] = ()) -> list[pd.DataFrame]:
    """Spell each region as it is first met, since recodes label them in lower case."""
    spelling: dict[str, str] = {}
    for name in [*known, *(name for frame in frames for name in frame["region"].unique())]:
        spelling.setdefault(key(name) or name, name)
    return [
        frame.assign(region=each(frame["region"], lambda name: spelling[key(name) or name]))
        for frame in frames
    ]


def domains(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of all regions together, then those of each."""
    yield ALL, frame
    if (frame["region"] != ALL).any():
        for region, rows in frame.groupby("region"):
            yield str(region), rows
