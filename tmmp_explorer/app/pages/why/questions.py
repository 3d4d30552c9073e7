"""What each survey does to an estimate, why it changed, and which priors it rests on."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.fitting.fit import Fit

_QUESTIONS = {
    "influence": "What does each survey do?",
    "explain": "Why did it change?",
    "sensitivity": "Which priors matter?",
}


def rows_chart(draw: Callable[..., Any], table: pd.DataFrame, rows: int, **options: Any) -> Chart:
    return Chart(partial(draw, table, **options), f"{90 + 26 * max(rows, 3)}px")


class Why(Page):
    name, title = "why", "Why?"
    needs_fits = True
    which = earlier = ""

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._answers: dict[tuple[object, ...], pd.DataFrame] = {}

    def draw(self) -> Any:
        visit, name = self.visit, self.visit.population
        if not (fits := visit.holding()):
            return [heading(self.title), self.unfitted(f"No fit on show has {name}.")]
        label = self.which if self.which in fits else next(reversed(fits))
        question, tabs = self.option("Question", _QUESTIONS)
        at = wording.when(fits[label], visit.year)
        picker = len(fits) > 1 and controls.select("Fit", list(fits), label, self.sets("which"))
        ask = {"influence": self._surveys, "explain": self._change, "sensitivity": self._priors}
        return [
            heading(f"{name} in {at.period or at.year}: why this number?", "", tabs),
            blocks.row(picker, shared.year_slider(visit, at)),
            ask[question](label, fits[label], at.label),
            shared.cautions({label: fits[label]}, [name]),
        ]

    def _surveys(self, label: str, fit: Fit, year: int) -> Any:
        name = self.visit.population
        count = int((fit.data.frame["population"] == name).sum())
        return self._asked(
            ("influence", label, name, year),
            partial(tx.influence, fit, name, year=year),
            "Each survey is left out in turn, to see where the estimate would be without it.",
            f"Leave out each survey of {name}: {'seconds' if count < 20 else 'up to a minute'}",
        )

    def _change(self, label: str, fit: Fit, year: int) -> Any:
        visit, name = self.visit, self.visit.population
        kept = [n for n, own in self.library.listing().items() if own.data == fit.data.name]
        if not (others := [n for n in dict.fromkeys([*kept, *visit.holding()]) if n != label]):
            return blocks.empty(
                "It takes two fits. Change the model, or overrule a survey, and come back.",
                self.link("Change the model", "model", "primary"),
                self.link("Review the surveys", "outliers", ""),
            )
        earlier = self.earlier if self.earlier in others else others[-1]

        def work(**watchers: Any) -> pd.DataFrame:
            return tx.explain(self.library.open(earlier), fit, name, year=year, **watchers)

        return [
            blocks.row(controls.select("Changed from", others, earlier, self.sets("earlier"))),
            self._asked(
                ("explain", earlier, label, name, year),
                work,
                f"The change from {earlier} to {label} is split among the things that differ.",
                "Split the change: seconds, unless the model and other data both differ",
            ),
        ]

    def _priors(self, label: str, fit: Fit, year: int) -> Any:
        shown = partial(self._answer, "sensitivity")
        return self.later(shown, _sensitivity, fit, self.visit.population, year)

    def _asked(
        self, key: tuple[Any, ...], work: Callable[..., pd.DataFrame], what: str, offer: str
    ) -> Any:
        """The answer to a question that takes new fits, or else the button that asks it."""
        key = (*key, str(self.library.revision))  # a label may have passed to another fit
        if key in self._answers:
            return self._answer(key[0], self._answers[key])
        if self.library.read_only:
            return blocks.empty(f"{what} This server is read-only, so it fits nothing.")

        async def ask() -> None:
            self._answers[key] = await self.visit.run(_QUESTIONS[key[0]], self.library.refits, work)

        button = controls.button(offer, ask, "primary", key="Ask", disabled=bool(self.visit.job))
        return blocks.empty(what, button)

    def _answer(self, question: str, table: pd.DataFrame) -> Any:
        unit = self.visit.unit
        formats = dict.fromkeys(("value", "shift", "mcse"), unit.number)
        useful = table.drop(columns=["population", "caution"], errors="ignore")
        doubts = dict.fromkeys(filter(None, table["caution"]))
        return [
            blocks.card(
                None,
                el("p.sentence", table.attrs["summary"]),
                rows_chart(getattr(plots, question), table, min(len(table), 40)),
                [blocks.hint(f"Caution: {text}") for text in doubts],
            ),
            self.fold(
                "The numbers",
                lambda: [
                    blocks.table(useful, formats=formats),
                    blocks.row(
                        blocks.hint("Mcse is the Monte Carlo error of the shift."),
                        controls.download("Table", f"{question}.csv", lambda: table),
                    ),
                ],
            ),
        ]


def _sensitivity(fit: Fit, population: str, year: int) -> pd.DataFrame:
    return tx.sensitivity(fit, population, year=year)
