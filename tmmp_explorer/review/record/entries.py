"""What a reviewer has decided or noted."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields

import pandas as pd

from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.edits import same_value

EDIT, CARRY_OVER = "survey", "carry-over"


@dataclass(frozen=True)
class Entry:
    """A row of the table `entries`. `kind` is a verdict, note, sign-off, EDIT or CARRY_OVER."""

    id: int
    time: str
    author: str
    kind: str
    population: str
    year: int | None
    source: str | None
    value: float | None  # the survey's when the entry was made; None if the entry added it
    new_value: float | None
    new_se: float | None
    data: str | None  # the data's name at the time
    text: str
    undone_by: str | None
    undone_at: str | None
    first_value: float | None  # the survey's as it was read or added, which no edit changes
    edition: str | None  # the key of the data that the entry was made for
    carries: str | None  # the ids that a carry-over takes to its edition, as JSON

    @property
    def stands(self) -> bool:
        return self.undone_at is None

    @property
    def adds(self) -> bool:
        return self.kind == EDIT and self.value is None

    @property
    def what(self) -> str:
        if self.year is None:
            return self.kind
        survey = f"{self.year} {self.source or ''}".strip()
        if self.kind != EDIT:
            return f"{self.kind}: {survey}"
        if self.adds:
            return f"added: {survey}, {self.new_value:g}"
        return f"corrected: {survey}, {self.value:g} to {self.new_value:g}"

    def is_on(self, population: str, year: int, source: str | None) -> bool:
        return (
            self.year == year
            and source in (None, self.source)
            and identity(self.population) == identity(population)
        )


def writer_of(
    entries: Iterable[Entry], population: str, year: int, source: str | None, value: float
) -> Entry | None:
    """The entry that gave a survey this value: the latest that stands, or else the latest."""
    writers = [
        entry
        for entry in entries
        if entry.kind == EDIT
        and entry.is_on(population, year, source)
        and same_value(entry.new_value, value)
    ]
    return max(writers, key=lambda entry: (entry.stands, entry.id), default=None)


def as_table(entries: Iterable[Entry], *, undone: bool) -> pd.DataFrame:
    hidden = {"first_value", "edition", "carries", *(() if undone else ("undone_by", "undone_at"))}
    columns = [own.name for own in fields(Entry) if own.name not in hidden]
    rows = [asdict(entry) | {"what": entry.what} for entry in entries]
    types = {"id": int, "year": "Int64", "value": float, "new_value": float, "new_se": float}
    return pd.DataFrame(rows, columns=[*columns, "what"]).astype(types)
