"""A folder that keeps fits, rulings and notes. Several people may use it at once."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations, find_population, read
from tmmp_explorer.data.edits import is_survey, with_survey
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.folder import FitFolder
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.data_models.screening import VERDICTS, Ruling
from tmmp_explorer.model.model import Model

FORMAT_VERSION = 1
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS entries (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, author TEXT NOT NULL, kind TEXT NOT NULL,
        population TEXT NOT NULL, year INTEGER, source TEXT, value REAL,
        new_value REAL, new_se REAL, data TEXT, text TEXT NOT NULL, undone_by TEXT, undone_at TEXT
    );
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""
_MOST_CHARACTERS = 10_000


class Workspace:
    """`fits/` holds a netCDF file for each fit, and `review.sqlite` every entry ever made."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._fits = FitFolder(folder)
        with self._database():  # a newer format is refused at once
            pass

    def __repr__(self) -> str:
        return f"Workspace({str(self.folder)!r})"

    def fits(self) -> list[Fit]:
        """Every fit that was made here, oldest first."""
        return [Fit(self._fits.read(key)) for key in self._fits.stored()]

    def entries(self, *, undone: bool = False) -> pd.DataFrame:
        """Notes, sign-offs, rulings and corrections, oldest first; with `undone`, those too."""
        with self._database() as database:
            table = pd.read_sql_query("SELECT * FROM entries ORDER BY id", database)
        table = table.astype({"year": "Int64", "value": float, "new_value": float, "new_se": float})
        if undone:
            return table
        standing = table[table["undone_at"].isna()].reset_index(drop=True)
        return standing.drop(columns=["undone_by", "undone_at"])

    def rulings(self, data: Observations) -> list[Ruling]:
        """Those that stand and match a row of `data`, to pass to `fit` or `refit`."""
        entries = self.entries()
        rulings = [
            Ruling(
                row.population,
                int(row.year),
                row.kind,
                source=None if pd.isna(row.source) else row.source,
                value=None if pd.isna(row.value) else row.value,
                note=row.text,
            )
            for row in entries[entries["kind"].isin(VERDICTS)].itertuples()
        ]
        return [ruling for ruling in rulings if ruling._matches(data.frame).any()]

    def corrected(self, data: Observations) -> Observations:
        """`data` with the surveys that were added to them, or corrected."""
        entries = self.entries()
        for entry in entries[
            (entries["kind"] == "survey") & (entries["data"] == data.name)
        ].itertuples():
            row = {"population": entry.population, "year": int(entry.year), "source": entry.source}
            data = with_survey(data, row, entry.value, entry.new_value, entry.new_se)
        return data

    def survey(
        self,
        data: Observations,
        population: str,
        year: int,
        source: str,
        *,
        value: float,
        se: float | None = None,
        replaces: float | None = None,
        note: str = "",
        author: str,
        model: Model | None = None,
    ) -> int:
        """Add a survey to `data`, or correct the one whose value it `replaces`. Returns the id.

        It is refused if the `model` could not take the data with it.
        """
        row = {"population": find_population(population, data.populations), "year": year}
        row["source"] = source.strip() or "unknown"
        read(pd.DataFrame([row | {"value": value, "se": se}]))  # the reader's checks
        if replaces is not None and not is_survey(self.corrected(data).frame, row, replaces).any():
            raise InputError(f"{population} has no {source} survey of {replaces:g} in {year}.")
        if model is not None:
            numbers = (np.nan if number is None else number for number in (replaces, value, se))
            lay_out(model, with_survey(self.corrected(data), row, *numbers))
        fields = {"value": replaces, "new_value": value, "new_se": se, "data": data.name}
        return self._add("survey", str(row.pop("population")), author, note, **row, **fields)

    def rule(self, ruling: Ruling, *, author: str) -> int:
        """Keep a ruling, and return its entry's id."""
        row = {"year": ruling.year, "source": ruling.source, "value": ruling.value}
        return self._add(ruling.verdict, ruling.population, author, ruling.note, **row)

    def note(self, population: str, text: str, *, author: str, sign_off: bool = False) -> int:
        """Keep a note on a population, or sign it off, and return the entry's id."""
        if not (text.strip() or sign_off):
            raise InputError("The note is empty.")
        return self._add("sign-off" if sign_off else "note", population, author, text)

    def undo(self, entry: int, *, author: str) -> None:
        """Withdraw an entry. It stays on record, with who withdrew it."""
        with self._database(writing=True) as database:
            changed = database.execute(
                "UPDATE entries SET undone_by = ?, undone_at = ? WHERE id = "
                "? AND undone_at IS NULL",
                (author, _now(), int(entry)),
            ).rowcount
        if not changed:
            raise InputError(f"There is no entry {entry} to undo.")

    def _add(self, kind: str, population: str, author: str, text: str, **row: object) -> int:
        if not author.strip():
            raise InputError("Give your name: every entry has an author.")
        if len(text) + len(author) > _MOST_CHARACTERS:
            raise InputError(f"An entry can have at most {_MOST_CHARACTERS:,} characters.")
        fields = {"time": _now(), "author": author.strip(), "kind": kind, "text": text.strip()}
        values = fields | {"population": population} | row
        statement = (
            f"INSERT INTO entries ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
        )
        with self._database(writing=True) as database:
            return database.execute(statement, list(values.values())).lastrowid or 0

    @contextmanager
    def _database(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """Reading never creates the folder."""
        path = self.folder / "review.sqlite"
        if writing:
            self._fits.create()
        try:
            place = path if writing or path.exists() else ":memory:"
            with closing(sqlite3.connect(place, timeout=60)) as database, database:
                found = database.execute("PRAGMA user_version").fetchone()[0]
                if found > FORMAT_VERSION:
                    raise InputError(
                        f"The workspace {self.folder} has format version {found}, and this "
                        f"tmmp-explorer reads up to {FORMAT_VERSION}. Upgrade it to open this."
                    )
                if not found:
                    database.executescript(_SCHEMA)
                yield database
        except (sqlite3.DatabaseError, pd.errors.DatabaseError) as error:
            raise InputError(f"Cannot use {path}: {error}.") from None


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
