"""Laying the record over data: which survey each entry is about, and which entries find none."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from tmmp_explorer.data import Observations
from tmmp_explorer.data.countries import identity
from tmmp_explorer.data.edits import Edit, edits_in, same_value, with_edits, without
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.data_models.screening import VERDICTS, Ruling, matches, ruled
from tmmp_explorer.review.record.editions import Edition, Row, row_key
from tmmp_explorer.review.record.entries import CARRY_OVER, EDIT, Entry, writer_of

NO_POPULATION = "the data do not have this population"
OTHER_EDITION = "it was made for another edition of the data"
OTHER_DATA = "it was made for other data"
_NO_SURVEY = "the data do not have this survey, with this value"
_SEVERAL = "it does not say which of several surveys it means"
_OWN_SURVEY = "the data now have their own survey from this source and year"


@dataclass(frozen=True)
class Record:
    entries: Sequence[Entry]
    editions: Mapping[str, Edition]  # by key
    # Format 1 kept only the data's name, so the data of that name in its fits stand in.
    fitted: Mapping[str, Sequence[Edition]]

    @cached_property
    def standing(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.stands]

    @cached_property
    def edits(self) -> list[Entry]:
        return [entry for entry in self.standing if entry.kind == EDIT]

    def editions_of(self, entry: Entry) -> list[Edition]:
        """The one that it was made for, and those that it has been carried over to."""
        keys = [entry.edition, *self._carried[entry.id]]
        fitted = self.fitted.get(entry.data or "", ()) if entry.edition is None else ()
        editions = [*(self.editions[key] for key in keys if key), *fitted]
        return [edition for edition in editions if edition.of_population(entry.population)]

    @cached_property
    def _carried(self) -> dict[int, list[str | None]]:
        carried = defaultdict(list)
        for entry in self.standing:
            for number in json.loads(entry.carries or "[]"):
                carried[number].append(entry.edition)
        return carried


@dataclass(eq=False)
class Survey:
    population: str
    year: int
    source: str
    first: float  # its value as read, or as added
    added_by: int = 0  # an entry's id, or 0 if the data have it
    edited_by: Entry | None = None  # the latest, which holds

    @property
    def edit(self) -> Edit | None:
        if (entry := self.edited_by) is None or entry.new_value is None:
            return None
        labels = self.population, self.year, self.source
        return Edit(*labels, self.first, entry.new_value, entry.new_se)

    @property
    def value(self) -> float:
        return self.edit.value if self.edit else self.first

    @property
    def first_on_record(self) -> float | None:
        """Not `first` where the data were read with a correction already in them."""
        return self.edited_by.first_value if self.edited_by else self.first


class Replay:
    """`data` may be as read, or hold edits that stand or have been undone since.

    The entries whose ids are in `carrying` are tried whatever data they were made for.
    """

    def __init__(self, record: Record, data: Observations, carrying: Collection[int] = ()) -> None:
        self._record, self._data, self._carrying = record, data, carrying
        self._names = {identity(name): name for name in data.populations}
        # Edits from another workspace are not this one's to take back.
        self._held = {
            edit: entry
            for edit in edits_in(data)
            if (entry := writer_of(record.entries, *_row(edit, edit.value)))
        }
        self._as_read = without(data, self._held)
        self._surveys: dict[tuple[str, int], list[Survey]] = {}
        self._verdicts: dict[int, tuple[bool, bool]] = {}
        self._left_out: dict[int, str] = {}
        self._rulings: list[tuple[Entry, Survey]] = []
        for entry in sorted(record.standing, key=lambda entry: entry.kind != EDIT):
            if entry.kind != CARRY_OVER and (reason := self._obstacle(entry) or self._take(entry)):
                self._left_out[entry.id] = reason

    @cached_property
    def left_out(self) -> dict[int, str]:
        """Why each entry was not applied, by id. OTHER_EDITION means that it could be carried."""
        offered = {number for number, why in self._left_out.items() if why == OTHER_EDITION}
        if not offered:
            return self._left_out
        even_so = Replay(self._record, self._data, {*self._carrying, *offered})._left_out
        return {number: even_so.get(number, why) for number, why in sorted(self._left_out.items())}

    def surveys(self, population: str, year: int, source: str | None) -> list[Survey]:
        """With those that entries have added."""
        return [s for s in self._in_year(population, year) if source in (None, s.source)]

    def ruled_on(self, ruling: Ruling) -> Survey:
        """The survey that has the ruling's value now, or else had it."""
        found = near = self.surveys(ruling.population, ruling.year, ruling.source)
        if (value := ruling.value) is not None:
            found = [survey for survey in near if same_value(survey.value, value)] or [
                s for s in near if self.has_had(s, value) or _among(value, [self._value_in_data(s)])
            ]
        where = f"The ruling on {ruling.population} in {ruling.year}"
        if not found:
            raise InputError(f"{where} matches no row of the data: {ruling!r}.")
        if len(found) > 1:
            listed = ", ".join(f"{survey.source} {survey.value:g}" for survey in found)
            raise InputError(f"{where} needs a source or value to pick from {listed}.")
        return found[0]

    def edition(self) -> Edition:
        """These data as read, for a new entry to name."""
        firsts = [_row(s, s.first_on_record) for s in self._edited() if not s.added_by]
        return Edition.of(self._as_read, firsts)

    def corrected(self, *more: Edit) -> Observations:
        """`more` take the place of the record's edits of the same surveys."""
        edits = [survey.edit for survey in self._edited() if survey.edit] + list(more)
        latest = {_row(edit, edit.first): edit for edit in edits}
        return with_edits(self._as_read, list(latest.values()))

    def rulings(self) -> dict[int, Ruling | None]:
        """By id, naming each survey as the data do. None if it is an added one that they lack."""
        return {entry.id: self._ruling(entry, survey) for entry, survey in self._rulings}

    def has_had(self, survey: Survey, value: float) -> bool:
        """Whether the value names the survey in the data as read, or in an entry that stands."""
        written = self._values_written(survey, survey.first_on_record)
        return _among(value, [survey.first, *written])

    def unseen(self, rulings: Sequence[Ruling]) -> list[Entry]:
        """The entries that would change a fit to these data under these rulings.

        Each names its population as the data do, so that the fit's rows can be found.
        """
        wanted = {survey.edit: survey.edited_by for survey in self._edited()}
        found = [entry for edit, entry in wanted.items() if edit and entry and self._lacks(edit)]
        for edit, entry in self._held.items():
            if edit not in wanted and not entry.stands:
                found.append(entry)
        frame = self._data.frame
        rows = zip(
            *(frame[c].tolist() for c in ("population", "year", "source", "value")), strict=True
        )
        verdicts = dict(zip(rows, ruled(frame, rulings)["ruling"], strict=True))

        def in_fit(survey: Survey) -> str:
            return verdicts.get(_row(survey, self._value_in_data(survey)), "")

        latest = {survey: entry for entry, survey in self._rulings}
        found += [entry for survey, entry in latest.items() if in_fit(survey) != entry.kind]
        found += [
            entry
            for entry, survey in self._undone_rulings()
            if survey not in latest and in_fit(survey) == entry.kind
        ]
        return [
            replace(entry, population=self._names.get(identity(entry.population), entry.population))
            for entry in sorted(set(found), key=lambda entry: entry.id)
        ]

    def unrecorded(self, rulings: Sequence[Ruling]) -> list[Ruling]:
        """Those that no entry gives, whether it stands or has been undone."""
        frame, entries = self._data.frame, [*self._rulings, *self._undone_rulings()]
        recorded = [own for entry, survey in entries if (own := self._ruling(entry, survey))]

        def same(one: Ruling, other: Ruling) -> bool:
            alike = (one.year, one.verdict) == (other.year, other.verdict)
            return alike and bool((matches(one, frame) & matches(other, frame)).any())

        return [ruling for ruling in rulings if not any(same(ruling, own) for own in recorded)]

    def _undone_rulings(self) -> list[tuple[Entry, Survey]]:
        return [
            (entry, survey)
            for entry in self._record.entries
            if entry.kind in VERDICTS and not entry.stands and not self._obstacle(entry)
            for survey in self._named(entry)
        ]

    def _obstacle(self, entry: Entry) -> str:
        """Why the entry is not for these data."""
        if identity(entry.population) not in self._names:
            return NO_POPULATION
        if entry.data is None or entry.id in self._carrying:
            return ""
        verdicts = [self._compared(edition) for edition in self._record.editions_of(entry)]
        if any(same for same, _ in verdicts):
            return ""
        similar = not verdicts or any(similar for _, similar in verdicts)
        named_alike = entry.data == self._data.name
        if entry.edition is None and named_alike and similar:  # as format 1 had it
            return ""
        return OTHER_EDITION if similar or named_alike else OTHER_DATA

    def _compared(self, edition: Edition) -> tuple[bool, bool]:
        """Whether the data are that edition, and whether they resemble it."""
        if id(edition) not in self._verdicts:
            self._verdicts[id(edition)] = (
                edition.holds(self._edition, besides=self._written),
                edition.resembles(self._edition),
            )
        return self._verdicts[id(edition)]

    @cached_property
    def _edition(self) -> Edition:
        return Edition.of(self._as_read)

    @cached_property
    def _written(self) -> Edition:
        """Corrected data that have been through a file are still the same data."""
        return Edition.of_rows(_row(entry, entry.new_value) for entry in self._record.edits)

    def _take(self, entry: Entry) -> str:
        """Apply the entry, or say why not."""
        if entry.year is None:
            return ""
        found = self._named(entry)
        if entry.adds and not found:
            if self._has_newcomer(entry):
                return _OWN_SURVEY
            population = self._names[identity(entry.population)]
            _, year, source, value = _row(entry, entry.new_value)
            found = [Survey(population, year, source, value, added_by=entry.id)]
            self._in_year(population, year).extend(found)
        if len(found) != 1:
            return _SEVERAL if found else _NO_SURVEY
        if entry.kind == EDIT:
            found[0].edited_by = entry
        else:
            self._rulings.append((entry, found[0]))
        return ""

    def _named(self, entry: Entry) -> list[Survey]:
        near = self.surveys(entry.population, entry.year or 0, entry.source)
        if entry.first_value is None:
            return [survey for survey in near if survey.added_by < entry.id] or near
        # The data may have been read with one of its corrections in them.
        aliases = [entry.value, *self._values_written(entry, entry.first_value)]
        return [survey for survey in near if same_value(survey.first, entry.first_value)] or [
            survey for survey in near if not survey.added_by and _among(survey.first, aliases)
        ]

    def _values_written(self, on: Entry | Survey, first: float | None) -> list[float | None]:
        return [
            entry.new_value
            for entry in self._record.edits
            if entry.is_on(on.population, on.year or 0, on.source)
            and same_value(entry.first_value, first)
        ]

    def _has_newcomer(self, entry: Entry) -> bool:
        """Whether the publisher may have added the same survey since, with another value."""
        if entry.edition is None:
            return False
        known = self._record.editions[entry.edition].of_population(entry.population)
        known = known | self._written.of_population(entry.population)
        return any(
            not survey.added_by and row_key(survey.year, survey.source, survey.first) not in known
            for survey in self.surveys(entry.population, entry.year or 0, entry.source)
        )

    def _in_year(self, population: str, year: int) -> list[Survey]:
        population = self._names[identity(population)]
        if (population, year) not in self._surveys:
            frame = self._as_read.frame
            frame = frame[frame["year"].to_numpy() == year]
            own = frame[frame["population"] == population]
            rows = dict.fromkeys(zip(own["source"], own["value"].tolist(), strict=True))
            self._surveys[population, year] = [Survey(population, year, *row) for row in rows]
        return self._surveys[population, year]

    def _edited(self) -> list[Survey]:
        """With those that were added in the order of their entries."""
        edited = (s for own in self._surveys.values() for s in own if s.edited_by)
        return sorted(edited, key=lambda survey: survey.added_by)

    def _value_in_data(self, survey: Survey) -> float | None:
        for edit in self._held:
            if _row(edit, edit.first) == _row(survey, survey.first):
                return edit.value
        return None if survey.added_by else survey.first

    def _lacks(self, edit: Edit) -> bool:
        frame = self._data.frame
        own = frame[(frame["year"] == edit.year) & same_value(frame["value"], edit.value)]
        own = own[(own["population"] == edit.population) & (own["source"] == edit.source)]
        return not (own["se"].isna() if edit.se is None else same_value(own["se"], edit.se)).any()

    def _ruling(self, entry: Entry, survey: Survey) -> Ruling | None:
        if (value := self._value_in_data(survey)) is None:
            return None
        frame = self._data.frame
        own = frame[frame["year"].to_numpy() == survey.year]
        own = own[own["population"] == survey.population]
        vague = (len(own) if entry.source is None else sum(own["source"] == entry.source)) > 1
        return Ruling(
            survey.population,
            survey.year,
            entry.kind,
            source=survey.source if vague else entry.source,
            value=value if vague or entry.value is not None else None,
            note=entry.text,
        )


def _among(value: float, values: Iterable[float | None]) -> bool:
    return any(same_value(value, other) for other in values if other is not None)


def _row(survey: Edit | Entry | Survey, value: float | None) -> Row:
    """For a survey, or an entry that names one in full."""
    return cast(Row, (survey.population, survey.year, survey.source, value))
