"""`review.sqlite`: its format, its migration and its checksum."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tmmp_explorer.errors import Damaged, InputError
from tmmp_explorer.files import replacing
from tmmp_explorer.review.record.editions import Edition
from tmmp_explorer.review.record.entries import Entry, writer_of

FORMAT_VERSION = 2
_FORMAT_1 = """CREATE TABLE entries (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, author TEXT NOT NULL, kind TEXT NOT NULL,
    population TEXT NOT NULL, year INTEGER, source TEXT, value REAL,
    new_value REAL, new_se REAL, data TEXT, text TEXT NOT NULL, undone_by TEXT, undone_at TEXT
)"""
_TO_FORMAT_2 = (
    "ALTER TABLE entries ADD COLUMN first_value REAL",
    "ALTER TABLE entries ADD COLUMN edition TEXT",
    "ALTER TABLE entries ADD COLUMN carries TEXT",
    "CREATE TABLE editions (key TEXT PRIMARY KEY, rows TEXT NOT NULL)",
    "CREATE TABLE fit_names (key TEXT PRIMARY KEY, name TEXT NOT NULL)",
    "CREATE TABLE models (name TEXT PRIMARY KEY, toml TEXT NOT NULL)",
    "CREATE TABLE checksum (crc32 INTEGER NOT NULL)",
    "INSERT INTO checksum VALUES (0)",
    "PRAGMA user_version = 2",
)
_CHECKED = ("entries", "editions", "fit_names", "models")


@dataclass(frozen=True)
class Database:
    folder: Path

    @property
    def _path(self) -> Path:
        return self.folder / "review.sqlite"

    @property
    def _spare(self) -> Path:
        return self.folder / "review-spare.sqlite"

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A copy in memory, so that reading never creates or migrates anything."""
        used = self._spare.exists()
        with self._refusing(), closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
            if self._path.exists():
                with closing(sqlite3.connect(self._path, timeout=60)) as database:
                    database.execute("BEGIN")
                    self._check(database, used)
                    database.backup(copy)
            elif used:
                raise self._damaged("missing")
            _migrate(copy)
            yield copy

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One transaction, which a second writer waits for."""
        used = self._spare.exists()
        with self._refusing():
            self.folder.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self._path, timeout=60, isolation_level=None)) as database:
                database.execute("BEGIN IMMEDIATE")
                self._check(database, used)
                _migrate(database)
                yield database
                database.execute("UPDATE checksum SET crc32 = ?", [_checksum(database)])
                database.execute("COMMIT")
                # The entry is safe by now, so a spare that cannot be written is no failure.
                with suppress(InputError, sqlite3.Error):
                    self._renew_spare(database)

    def _renew_spare(self, database: sqlite3.Connection) -> None:
        database.execute("BEGIN")
        database.execute("SELECT * FROM checksum").fetchall()  # keeps writers out till the end
        with replacing(self._spare) as scratch, closing(sqlite3.connect(scratch)) as spare:
            spare.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            database.backup(spare)

    def _check(self, database: sqlite3.Connection, used: bool) -> None:
        version = _version(database)
        if version > FORMAT_VERSION:
            raise InputError(
                f"The workspace {self.folder} has format version {version}, and this "
                f"tmmp-explorer reads up to {FORMAT_VERSION}. Upgrade it to open this."
            )
        sound = database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        if sound and version == FORMAT_VERSION:
            sound = database.execute("SELECT * FROM checksum").fetchall() == [
                (_checksum(database),)
            ]
        if not sound or version < used:
            raise self._damaged("damaged, or has been changed by another program")

    def _damaged(self, how: str) -> Damaged:
        return Damaged(f"{self._path} is {how}.{self._advice()}")

    def _advice(self) -> str:
        if not self._spare.exists():
            return ""
        return f" {self._spare.name}, beside it, is its last sound state: copy that to its place."

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}.") from None
        except UnicodeEncodeError:
            raise InputError("The text has a broken character, and cannot be kept.") from None
        except (sqlite3.Error, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if any(cause in name for cause in ("BUSY", "CANTOPEN", "FULL", "IOERR", "READONLY")):
                raise InputError(f"Cannot use {self._path}: {error}.") from None
            raise self._damaged(f"damaged ({error})") from None


def entries_in(database: sqlite3.Connection) -> list[Entry]:
    return [Entry(*row) for row in database.execute("SELECT * FROM entries ORDER BY id")]


def editions_in(database: sqlite3.Connection) -> dict[str, Edition]:
    rows = database.execute("SELECT key, rows FROM editions")
    return {key: Edition(json.loads(text)) for key, text in rows}


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _migrate(database: sqlite3.Connection) -> None:
    if (version := _version(database)) == FORMAT_VERSION:
        return
    for statement in ((_FORMAT_1,) if version == 0 else ()) + _TO_FORMAT_2:
        database.execute(statement)
    # Format 1 named a survey by the value that it had at the time.
    earlier: list[Entry] = []
    for entry in entries_in(database):
        first = entry.new_value if entry.adds else entry.value
        if entry.year is not None and entry.value is not None:
            then = (other for other in earlier if (other.undone_at or entry.time) >= entry.time)
            writer = writer_of(then, entry.population, entry.year, entry.source, entry.value)
            first = writer.first_value if writer else first
        database.execute("UPDATE entries SET first_value = ? WHERE id = ?", [first, entry.id])
        earlier.append(replace(entry, first_value=first))


def _checksum(database: sqlite3.Connection) -> int:
    crc = 0
    for table in _CHECKED:
        cursor = database.execute(f"SELECT * FROM {table} ORDER BY 1")
        crc = zlib.crc32(ascii([cursor.description, *cursor]).encode(), crc)
    return crc
