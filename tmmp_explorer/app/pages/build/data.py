"""Choosing a data set, or bringing one's own."""

import asyncio
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import fitting, wording
from tmmp_explorer.app.visit.library import GIVEN_DATA
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import Element, el
from tmmp_explorer.data import CATALOGUE, ROLES, Observations, Preview, Upload, preview
from tmmp_explorer.data.observations import doubts
from tmmp_explorer.data.questions import Question
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.plots import surveys

_TEMPLATE = """country,year,value,se,source
Examplia,2005,0.21,0.012,DHS
Examplia,2012,0.29,0.014,MICS
Examplia,2019,0.38,,National survey
"""
_NEEDED = {"population": "the places", "year": "the years", "value": "the values"}
_OR_ELSE = {"population": {"code"}, "year": {"start", "end"}, "value": {"percent", "events"}}
_PERCENTAGES = "Yes, 39 means 39%"
_MOST_BUTTONS = 8


@dataclass
class Reading:
    """An upload, with the visitor's answers so far."""

    file: Upload
    columns: dict[str, str] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    sheet: str | None = None
    percent: bool = False
    seen: Preview = field(default_factory=Preview)
    separators: dict[str, list[str]] = field(default_factory=dict)
    key: str = ""  # of the data that it last gave
    added: bool = False  # whether the workspace lacked those data before


def own_file(visit: Visit, label: Any, look: str = "") -> Element | None:
    def received(file: Upload) -> Any:
        visit.library.check_writable()
        return visit.opened(Data).read(Reading(file))

    if visit.library.read_only:
        return None
    return controls.upload(label, received, look, key="Use my own data", data_drop=True)


async def choose_data(visit: Visit, key: str) -> None:
    if key in CATALOGUE and not CATALOGUE[key].ready:
        visit.library.check_writable()
        await visit.run(
            "Downloading", visit.library.refits, lambda **_: visit.library.open_data(key)
        )
    visit.use_data(key)
    if (page := visit.opened(Data)).asking:
        page.reading = None


class Data(Page):
    name, title = "data", "Data"
    reading: Reading | None = None

    @property
    def asking(self) -> Reading | None:
        """The upload, while it cannot yet be read."""
        return self.reading if self.reading and self.reading.seen.data is None else None

    def draw(self) -> Any:
        drop = [
            el("b", "Upload a file, or drop it here"),
            el("span.hint", "CSV, Excel, Stata, SPSS or R"),
        ]
        own = not self.library.read_only and blocks.card(
            "Your own data",
            own_file(self.visit, drop, "drop"),
            blocks.hint(
                "It needs places, years and values. ",
                controls.download("Get a template", "template.csv", lambda: _TEMPLATE, "link"),
            ),
        )
        main = self._questions(self.asking) if self.asking else self._chosen()
        return blocks.columns(main, [own, self._sets()], look="side")

    def _chosen(self) -> Any:
        visit, data = self.visit, self.visit.data
        reading = self.reading if self.reading and self.reading.key == visit.data_key else None
        name = visit.population if visit.population in data.populations else data.populations[0]
        years, count = data.frame["year"], len(data.populations)
        about = (
            f"{len(data):,} rows of {count} {self.place[count > 1]}, {years.min()}–{years.max()}."
        )
        rows, unit = rows_of(data.frame, name), Unit.of(visit.model, data)
        plot = partial(surveys.over_data, {}, data, name, unit)
        reasons = getattr(visit.suggested, "reasons", ()) if visit.model == visit.suggested else ()
        fitted = any(fit.data.name == data.name for fit in visit.fits.values())
        return [
            heading(CATALOGUE[data.name].title if data.name in CATALOGUE else data.name, about),
            record.carrying_over(visit),
            [blocks.box(text, "warning") for text in doubts(data)],
            reading and self._perhaps_percentages(reading),
            blocks.card(
                f"{'Suggested model' if reasons else 'Model'}: {visit.model.name}".removesuffix(
                    ": suggested"
                ),
                el("p", wording.sentence(visit.model, self.place[0])),
                blocks.hint(" ".join(reasons)),
                blocks.row(
                    fitted and self.link("See the estimates", "country", "primary"),
                    self.fit_buttons(urge=not fitted),
                    self._under_the_shipped_fit(),
                ),
                tools=self.link("Change", "model"),
            ),
            blocks.card(None, Chart(plot, "260px", (data, unit.scale))),
            self.fold(
                "What was read",
                lambda: [el("p", note) for note in data.notes],
                (data.notes or [""])[-1],
            ),
            reading
            and self.fold(
                "Was something misread?",
                partial(self._roles, reading),
                "columns, sheet and percentages",
            ),
            self.fold(
                f"The rows of {name}" if count > 1 else "The rows", partial(self._rows, rows)
            ),
        ]

    def _perhaps_percentages(self, reading: Reading) -> Any:
        """Taken as they are, their estimates could pass 100."""
        data, values = self.visit.data, self.visit.data.frame["value"]
        if data.indicator.unit or values.min() < 0 or not 10 < values.max() <= 100:
            return None
        yes = controls.button(_PERCENTAGES, partial(self._answer, reading, "whole", "", True))
        return blocks.box("The file does not give the unit. Are these percentages?", "info", yes)

    def _under_the_shipped_fit(self) -> Any:
        """For a file of proportions that does not say that they are of contraceptive use."""
        visit, indicator = self.visit, self.visit.data.indicator

        def fit() -> Any:
            visit.model = PRESETS["mcpr-nos"]
            return fitting.fit_alone(visit, visit.model.name)

        if (
            fitting.global_fit(visit)
            or self.library.read_only
            or (indicator.credit and indicator.name and "modern" not in indicator.name.lower())
            or not visit.data.frame["value"].between(0, 1).all()
        ):
            return None
        return blocks.hint(
            "Surveys of modern contraceptive use? ",
            controls.button(
                f"Fit {visit.population} under the shipped global fit",
                fit,
                "link",
                key="Fit shipped",
            ),
        )

    def _rows(self, rows: pd.DataFrame) -> Any:
        save = controls.download("Every row, as read", "data.csv", lambda: self.visit.data.frame)
        return [blocks.table(rows[["year", "value", "se", "source"]]), blocks.row(save)]

    def _sets(self) -> Any:
        visit, items = self.visit, []
        for key, title in self.library.datasets().items():
            entry = CATALOGUE.get(key)
            state = (
                "In use"
                if key == visit.data_key
                else "Download"
                if entry and not entry.ready
                else ""
            )
            kept = not (entry or key in (GIVEN_DATA, visit.data_key) or self.library.read_only)
            items.append(
                el(
                    ".set",
                    controls.button(
                        [el("span", title), state and el("span.hint", state)],
                        partial(choose_data, visit, key),
                        key=f"Use {key}",
                        title=entry and entry.credit,
                        aria_current=key == visit.data_key and "true",
                    ),
                    kept
                    and controls.confirmed(
                        "Delete", f"Delete {title} for good", partial(self._delete, key), key=key
                    ),
                )
            )
        return blocks.card("Data sets", el("", items))

    def _delete(self, key: str) -> None:
        self.library.keeping().delete_data(key)

    async def read(self, reading: Reading) -> None:
        """The data are used as soon as nothing is left to ask."""
        options = {
            name: getattr(reading, name) for name in ("columns", "where", "sheet", "percent")
        }
        reading.seen = seen = await asyncio.to_thread(preview, reading.file, **options)
        reading.separators |= seen.separators
        self.reading = reading
        self.visit.go(self.name)
        if seen.data is not None:
            self._keep(reading, seen.data)
            self.visit.use_data(reading.key)

    def _keep(self, reading: Reading, data: Observations) -> None:
        """In the place of the file's misreading, which would stay in the list under one name."""
        before = self.library.datasets()
        key = self.library.keeping().keep_data(data)
        if key != reading.key:
            if reading.added and reading.key in before:
                self._delete(reading.key)
            reading.key, reading.added = key, key not in before

    def _questions(self, reading: Reading) -> Any:
        seen = reading.seen
        lacking = [r for r in _NEEDED if seen.columns and not ({r} | _OR_ELSE[r]) & set(seen.roles)]
        asked = seen.questions[:1]
        if not asked and lacking and "--column" in seen.problem:
            asked = [
                Question(
                    "columns", lacking[0], [c for c in seen.columns if c not in seen.roles.values()]
                )
            ]
        head = len(seen.head) > 0 and blocks.table(
            seen.head.reset_index(names="Row", allow_duplicates=True), as_named=True
        )
        discard = controls.button(
            "Discard the file", partial(setattr, self, "reading", None), "quiet"
        )
        return [
            heading(
                reading.file.name,
                "This could not be told from the file."
                if asked
                else "This file cannot be used as it is.",
                discard,
            ),
            [self._question(reading, own) for own in asked] or blocks.box(seen.problem, "error"),
            head and blocks.card("Its first rows", head),
            bool(seen.columns)
            and self.fold("Set the columns myself", partial(self._roles, reading)),
        ]

    def _question(self, reading: Reading, question: Question) -> Any:
        option, about, choices = question
        words = {
            "where": f"The file has several series. Which “{about}” do you want?",
            "columns": (
                "Which column has "
                f"{_NEEDED.get(about) or 'the ' + ROLES.get(about, about).lower()}?"
            ),
            "sheet": "Which sheet has the data?",
            "percent": f"Are the values in “{about}” percentages?",
        }[option]
        titles = {choice: choice for choice in choices}
        if option == "percent":
            titles = {"percent": _PERCENTAGES, "value": "No, take them as they are"}
        answer = partial(self._answer, reading, option, about)
        if len(titles) > _MOST_BUTTONS:
            return blocks.card(
                words, controls.select("Answer", titles, None, answer), look="asking"
            )
        buttons = [
            controls.button(text, partial(answer, choice)) for choice, text in titles.items()
        ]
        return blocks.card(words, blocks.row(buttons), look="asking")

    def _answer(self, reading: Reading, option: str, about: str, choice: Any) -> Any:
        if option == "sheet":
            return self.read(Reading(reading.file, sheet=choice))
        if option == "whole":
            reading.percent = choice
        elif option == "where":
            reading.where[about] = choice
        else:
            role, column = (choice, about) if option == "percent" else (about, choice)
            if column and role in ("value", "percent"):
                reading.columns.pop("value" if role == "percent" else "percent", None)
            reading.columns[role] = column
        return self.read(reading)

    def _roles(self, reading: Reading) -> Any:
        seen, answer = reading.seen, partial(self._answer, reading)
        columns = {"": "(none)"} | {column: column for column in seen.columns}
        pickers = [
            len(seen.sheets) > 1
            and controls.select("Sheet", seen.sheets, reading.sheet, partial(answer, "sheet", "")),
            *(
                controls.select(f"Keep {c}", own, reading.where.get(c), partial(answer, "where", c))
                for c, own in reading.separators.items()
            ),
            *(
                controls.select(
                    title, columns, seen.roles.get(role, ""), partial(answer, "columns", role)
                )
                for role, title in ROLES.items()
            ),
        ]
        percent = controls.switch(
            "Take the values as percentages, even if the file does not say so",
            reading.percent,
            partial(answer, "whole", ""),
            key="Percentages",
        )
        return [percent, el(".parts", pickers)]
