"""A folder that keeps fits, rulings and notes. Several people may use it at once."""

import json
import os
import sqlite3
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from tmmp_explorer.data import Observations, find_population, read
from tmmp_explorer.data.edits import Edit, same_value
from tmmp_explorer.data.text import listing
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.errors import Damaged, InputError, RecordWarning
from tmmp_explorer.fits.assembly import KIND, data_in
from tmmp_explorer.fits.base import BaseFit, predating
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.data_models.screening import VERDICTS, Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.review.kept import Kept
from tmmp_explorer.review.record.database import Database, editions_in, entries_in
from tmmp_explorer.review.record.editions import Edition
from tmmp_explorer.review.record.entries import CARRY_OVER, EDIT, as_table, writer_of
from tmmp_explorer.review.record.replay import (
    NO_POPULATION,
    OTHER_DATA,
    OTHER_EDITION,
    Record,
    Replay,
)

_MOST_CHARACTERS = 10_000
_LEFT_OUT = "The review record has"


class Workspace:
    """`review.sqlite` holds every entry ever made, and `fits/` a netCDF file for each fit."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder, self._kept = Path(folder).absolute(), Kept(folder)
        self._database = Database(self.folder)
        self._fitted_editions: dict[str, Edition] = {}  # by the fit's key
        with self._database.reading():  # a newer format is refused at once
            pass

    def __repr__(self) -> str:
        return f"Workspace({str(self.folder)!r})"

    def fits(self) -> list[Fit]:
        """Every fit of a TMMP that is kept here, oldest first. Damaged ones are set aside."""
        fits = []
        for key, attrs in self._kept.fits.stored().items():
            with suppress(Damaged):
                fits += [self.open(key)] if attrs["kind"] == KIND else []
        for problem in self._kept.fits.problems():
            warnings.warn(problem, RecordWarning, stacklevel=2)
        return fits

    def catalogue(self) -> pd.DataFrame:
        """A row for each fit of any kind, oldest first. No draws are loaded."""
        return self._kept.catalogue()

    def open(self, key: str) -> Fit:
        """The TMMP's fit with this key in the `catalogue`, cautioned if it predates an entry."""
        path = self._kept.fits.existing(key)
        if (tree := self._kept.fits.read(key)).attrs["kind"] != KIND:
            raise InputError(f"{path} is another kind of fit: use `load` on it.")
        fit = Fit(tree)
        return predating(fit, self.unseen(fit)["population"])

    def keep(self, fit: BaseFit, *, name: str | None = None) -> str:
        """Keep a fit of any kind, and return its key. One that is here already is only renamed."""
        return self._kept.keep(fit, name)

    def delete(self, key: str) -> None:
        """Delete a fit, for good. The record stays."""
        self._kept.delete(key)

    def entries(self, *, undone: bool = False) -> pd.DataFrame:
        """Notes, sign-offs, rulings and corrections, oldest first; with `undone`, those too."""
        with self._database.reading() as database:
            return as_table((e for e in entries_in(database) if undone or e.stands), undone=undone)

    def corrected(self, data: Observations) -> Observations:
        """`data` with the surveys that were added to them, or corrected, and no others.

        It may be called on its own result. Edits that do not match are named in the `notes`.
        """
        record = self._record()
        replay = Replay(record, data)
        result, edits = replay.corrected(), {entry.id for entry in record.edits}
        left_out = {number: why for number, why in replay.left_out.items() if number in edits}
        _warn(left_out, data)
        notes = [note for note in result.notes if not note.startswith(_LEFT_OUT)]
        notes += [_in_words(left_out, data)] if left_out else []
        return result if tuple(notes) == result.notes else replace(result, notes=tuple(notes))

    def rulings(self, data: Observations) -> list[Ruling]:
        """Those that stand, each naming its survey as `data` do, to pass to `fit` or `refit`."""
        record = self._record()
        replay = Replay(record, data)
        rulings, ruled = replay.rulings(), {e.id for e in record.standing if e.kind in VERDICTS}
        left_out = {number: why for number, why in replay.left_out.items() if number in ruled}
        lacking = [number for number, ruling in rulings.items() if ruling is None]
        _warn(left_out | dict.fromkeys(lacking, "only the corrected data have its survey"), data)
        return [ruling for ruling in rulings.values() if ruling]

    def unmatched(self, data: Observations) -> pd.DataFrame:
        """The standing entries that `data` do not get, each with its `reason` and `can_carry`."""
        record = self._record()
        left_out = Replay(record, data).left_out
        table = as_table((e for e in record.standing if e.id in left_out), undone=False)
        reasons = table["id"].map(left_out).astype(object)
        return table.assign(reason=reasons, can_carry=reasons == OTHER_EDITION)

    def carry_over(
        self, data: Observations, *, author: str, entries: Collection[int] | None = None
    ) -> list[int]:
        """Make entries hold for `data` too, and return their ids. Undoing takes that back.

        By default these are all that `unmatched` says can be carried.
        """
        record = self._record()
        left_out = Replay(record, data).left_out
        offered = [number for number, why in left_out.items() if why == OTHER_EDITION]
        chosen = offered if entries is None else [int(number) for number in entries]
        replay = Replay(record, data, chosen)
        for number in chosen if entries is not None else ():
            if why := replay.left_out.get(number):
                raise InputError(f"Entry {number} cannot be carried over: {why}.")
            if left_out.get(number) not in (OTHER_EDITION, OTHER_DATA):
                raise InputError(f"There is no entry {number} to carry over.")
        carried = defaultdict(list)
        for entry in record.standing:
            if entry.id in chosen and entry.id not in replay.left_out:
                carried[entry.population].append(entry.id)
        if carried:
            with self._database.writing() as database:
                tie = _tie(database, replay, data)
                for population, numbers in carried.items():
                    text = f"Entries carried over to {data.name}: {', '.join(map(str, numbers))}"
                    row = tie | {"carries": json.dumps(numbers)}
                    _add(database, CARRY_OVER, population, author, text, row)
        return sorted(number for numbers in carried.values() for number in numbers)

    def unseen(self, fit: Fit) -> pd.DataFrame:
        """The entries that a fit predates, with those that it holds but have been undone."""
        record = self._record()
        found = Replay(record, fit.data).unseen(fit.rulings) if record.entries else []
        return as_table(found, undone=True)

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
        population, source = find_population(population, data.populations), source.strip()
        typed = {"population": "A", "year": year, "value": value, "se": se}
        checked = read(pd.DataFrame([typed])).frame.iloc[0]
        year, source, value = int(checked["year"]), source or "unknown", float(checked["value"])
        se = None if pd.isna(checked["se"]) else float(checked["se"])
        replay = Replay(self._record(), data)
        near = replay.surveys(population, year, source)
        old = next(
            (s for s in near if replaces is not None and same_value(s.value, replaces)), None
        )
        if replaces is not None and old is None:
            raise InputError(f"{population} has no {source} survey of {replaces:g} in {year}.")
        for other in near:
            if other is not old and replay.has_had(other, value):
                raise InputError(
                    f"{population} already has a {source} survey in {year} whose value is, or was, "
                    f"{value:g}. Correct that one, or name this one's source differently."
                )
        if model is not None:
            edit = Edit(population, year, source, old.first if old else value, value, se)
            lay_out(model, replay.corrected(edit))
        row = {"year": year, "source": source, "new_value": value, "new_se": se}
        row |= {"value": old and old.value, "first_value": old.first_on_record if old else value}
        with self._database.writing() as database:
            return _add(
                database, EDIT, population, author, note, row | _tie(database, replay, data)
            )

    def rule(self, ruling: Ruling, *, author: str, data: Observations | None = None) -> int:
        """Keep a ruling, and return its entry's id. It follows its survey through corrections.

        With `data` it is checked against them, and stays out of other data. Without, it holds
        wherever it matches.
        """
        record, (population, year) = self._record(), (ruling.population, ruling.year)
        row = {"year": year, "source": ruling.source, "value": ruling.value}
        if data is None:
            if ruling.value is not None:
                writer = writer_of(record.entries, population, year, ruling.source, ruling.value)
                row["first_value"] = writer.first_value if writer else ruling.value
            with self._database.writing() as database:
                return _add(database, ruling.verdict, population, author, ruling.note, row)
        population, replay = find_population(population, data.populations), Replay(record, data)
        survey = replay.ruled_on(ruling.replace(population=population))
        row |= {"source": survey.source, "value": survey.value}
        row["first_value"] = survey.first_on_record
        with self._database.writing() as database:
            row |= _tie(database, replay, data)
            return _add(database, ruling.verdict, population, author, ruling.note, row)

    def note(
        self,
        population: str,
        text: str,
        *,
        author: str,
        sign_off: bool = False,
        data: Observations | None = None,
    ) -> int:
        """Keep a note on a population, or sign it off, and return the entry's id.

        With `data` it stays out of other data. Without, it goes wherever the population does.
        """
        if not (text.strip() or sign_off):
            raise InputError("The note is empty.")
        if data is not None:
            population = find_population(population, data.populations)
            replay = Replay(self._record(), data)
        with self._database.writing() as database:
            row = {} if data is None else _tie(database, replay, data)
            return _add(database, "sign-off" if sign_off else "note", population, author, text, row)

    def undo(self, entry: int, *, author: str) -> None:
        """Withdraw an entry. It stays on record, with who withdrew it."""
        with self._database.writing() as database:
            changed = database.execute(
                "UPDATE entries SET undone_by = ?, undone_at = ? "
                "WHERE id = ? AND undone_at IS NULL",
                (author, _now(), int(entry)),
            ).rowcount
            if not changed:
                raise InputError(f"There is no entry {entry} to undo.")

    def _record(self) -> Record:
        with self._database.reading() as database:
            entries, editions = entries_in(database), editions_in(database)
        names = {entry.data for entry in entries if entry.data and entry.edition is None}
        return Record(entries, editions, self._fitted(names) if names else {})

    def _fitted(self, names: Collection[str]) -> dict[str, list[Edition]]:
        """The data of these names that fits of format 1 were made from."""
        found = defaultdict(list)
        for key, attrs in self._kept.fits.stored().items():
            name = json.loads(attrs.get("inputs", "{}")).get("data")
            if attrs["format_version"] == 1 and name in names:
                with suppress(Damaged):
                    if key not in self._fitted_editions:
                        self._fitted_editions[key] = Edition.of(data_in(self._kept.fits.read(key)))
                    found[name].append(self._fitted_editions[key])
        return found


def _tie(database: sqlite3.Connection, replay: Replay, data: Observations) -> dict[str, str]:
    """The fields by which an entry names its data."""
    edition = replay.edition()
    database.execute("INSERT OR IGNORE INTO editions VALUES (?, ?)", [edition.key, edition.text])
    return {"data": data.name, "edition": edition.key}


def _add(
    database: sqlite3.Connection,
    kind: str,
    population: str,
    author: str,
    text: str,
    row: Mapping[str, object],
) -> int:
    if not author.strip():
        raise InputError("Give your name: every entry has an author.")
    if len(text) + len(author) > _MOST_CHARACTERS:
        raise InputError(f"An entry can have at most {_MOST_CHARACTERS:,} characters.")
    fields = {"time": _now(), "author": author.strip(), "kind": kind, "text": text.strip()}
    values = {**fields, "population": population, **row}
    statement = f"INSERT INTO entries ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
    return database.execute(statement, list(values.values())).lastrowid or 0


def kept_in(workspace: Workspace) -> Kept:
    """The door to its data sets and models, for the app."""
    return workspace._kept


def unrecorded(workspace: Workspace, fit: Fit) -> list[Ruling]:
    """The fit's rulings that did not come from the record."""
    return Replay(workspace._record(), fit.data).unrecorded(fit.rulings)


def _warn(left_out: Mapping[int, str], data: Observations) -> None:
    # Data are often cut to a few populations, and the entries on the others are then no news.
    if news := {number: why for number, why in left_out.items() if why != NO_POPULATION}:
        warnings.warn(_in_words(news, data), RecordWarning, stacklevel=3)


def _in_words(left_out: Mapping[int, str], data: Observations) -> str:
    numbers = defaultdict(list)
    for number, why in left_out.items():
        numbers[why].append(str(number))
    groups = [f"{listing(own)} ({why})" for why, own in numbers.items()]
    advice = " Carry the record over to this edition to use it." * (OTHER_EDITION in numbers)
    return f"{_LEFT_OUT} entries that {data.name} does not get: {'; '.join(groups)}.{advice}"


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
