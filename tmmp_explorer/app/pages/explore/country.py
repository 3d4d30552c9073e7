"""One population: its figure for a year, its curve, and what lies behind them."""

from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer import plots
from tmmp_explorer.analysis.parts import path_of, rows_of
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.build.data import own_file
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots import estimates, surveys
from tmmp_explorer.review.measures import chances

_PARTS = ("systematic", "smoother", "change")


class Country(Page):
    name, title = "country", "Country"

    def draw(self) -> Any:
        visit, fits = self.visit, self.visit.holding()
        if visit.arriving and visit.population in visit.arriving.populations:
            return self._arriving(visit.arriving, fits)
        if not fits:
            return self._without_a_fit()
        label, fit = list(fits.items())[-1]
        at = wording.when(fit, visit.year)
        rows = rows_of(contents(surveys.judge_of(fits)).outliers, visit.population)
        doubted = int(rows["needs_review"].sum())
        show, tabs = self.option("Show", {"chart": "Chart", "table": "Table"})
        main = [
            blocks.card(
                None,
                blocks.row(
                    shared.year_slider(visit, at),
                    shared.target_box(visit),
                    tabs,
                ),
                self._chart(fits, at, rows) if show == "chart" else self._table(fits),
            ),
            self.fold("Why this curve", partial(self._why, fits), "transition, trend and smoother"),
            self.fold(
                "Surveys", partial(self._surveys, rows), shared.review_count(doubted, len(rows))
            ),
            self.fold(
                "Notes", partial(record.notes, visit), len(record.of_population(visit)) or ""
            ),
        ]
        return [
            self._headline(fits, at),
            shared.cautions(fits, [visit.population]),
            blocks.columns(main, [self._questions(doubted), self._model(label, fit)], look="rail"),
        ]

    def _headline(self, fits: dict[str, Fit], at: wording.When) -> Any:
        visit, unit, name = self.visit, self.visit.unit, self.visit.population
        found = {label: wording.estimate(fit, name, at.year) for label, fit in fits.items()}
        label, row = found.popitem()
        if row is None:
            return heading(f"{name}: no estimate for {at.year}", "The fit begins after that year.")
        limits = f"(95%: {unit.number(row.lower_95)} to {unit.number(row.upper_95)})"
        exact = row.upper_95 == row.lower_95
        facts: list[Any] = [f"{unit.name}{f', {at.period}' * bool(at.period)}."]
        if others := [
            f"{own} gives {surveys.interval(unit, r.median, r.lower_95, r.upper_95)}"
            for own, r in found.items()
            if r
        ]:
            facts.append(f"That is under {label}; {'; '.join(others)}.")
        if visit.target is not None:
            way = self.library.remembered(shared.direction, fits[label])
            odds = self.library.remembered(chances, fits[label], visit.target, at.year, way)
            facts.append(
                el(
                    "b",
                    f"The chance of {unit.text(visit.target)} or {way} is "
                    f"{wording.chance(odds[name])}.",
                )
            )
        return heading(
            [
                f"{name}: ",
                el("b", unit.text(row.median), style=f"color:{visit.colours[label]}"),
                f" in {at.year} ",
                el("small", "(as in the data)" if exact else limits),
            ],
            [[fact, " "] for fact in facts],
        )

    def _chart(self, fits: dict[str, Fit], at: wording.When, rows: pd.DataFrame) -> Any:
        visit = self.visit
        plot = partial(
            estimates.annotated, fits, visit.population, colours=visit.colours, target=visit.target
        )
        chart = Chart(
            plot,
            "var(--tall, 380px)",
            like=(list(fits), visit.unit.scale),
            legend=False,
            caption="",
            cursor=at.label,
            on_tap=lambda point: setattr(
                visit, "year", round(controls.as_number(point[0], "A year"))
            ),
        )
        return [chart, shared.key(visit, fits, rows)]

    def _table(self, fits: dict[str, Fit]) -> Any:
        unit, name = self.visit.unit, self.visit.population
        table = pd.concat({k: fit.estimates(name) for k, fit in fits.items()}, names=["fit"])
        table = table.reset_index("fit").sort_values("year", kind="stable", ignore_index=True)
        numbers = ["median", "lower_95", "upper_95", "lower_80", "upper_80"]
        shown = [
            "year",
            *["fit"] * (len(fits) > 1),
            *numbers,
            *["caution"] * int(table["caution"].any()),
        ]
        formats = dict.fromkeys(numbers, unit.number)
        return [blocks.hint(unit.axis), blocks.table(table[shown], formats=formats, most=None)]

    def _model(self, label: str, fit: Fit) -> Any:
        kind, words = blocks.standing(fit)
        if fit.converged and fit.cautions and not cautions_of(fit).on([self.visit.population]):
            words += " elsewhere"
        return blocks.card(
            [blocks.swatch(self.visit.colours[label]), label],
            el("p", wording.sentence(fit.model, self.place[0])),
            blocks.row(
                self.link(words, "health", f"badge.{kind}"), self.link("Change the model", "model")
            ),
            blocks.hint(f"Data: {shared.credit(fit)}."),
        )

    def _questions(self, doubted: int) -> Any:
        def disagreement() -> None:
            self.visit.go("world")
            self.visit.options["measure"] = "disagreement"

        questions = el(
            ".questions",
            self.link("How do others compare?", "compare", ""),
            self.link(
                "Which survey needs review?" if doubted else "Is a survey an outlier?",
                "outliers",
                "",
            ),
            self.link("Why is it this number?", "why", ""),
            self.link("How do smoothers differ?", "lab", ""),
            controls.button("Where do two models disagree?", disagreement),
            own_file(self.visit, "Use my own data"),
        )
        about = blocks.hint(
            "A TMMP is a temporal model for multiple populations, which learn from each other. ",
            self.link("Glossary", "help"),
        )
        return blocks.card("Start from a question", questions, about)

    def _why(self, fits: dict[str, Fit]) -> Any:
        visit, like = self.visit, (list(fits), self.visit.unit.scale)
        name, colours = visit.population, visit.colours
        return [
            Chart(partial(plots.transition, fits, name, colours=colours), like=like),
            blocks.hint(
                "A transition function gives the pace of change at each level. The points are the "
                "changes seen in the data. ",
                self.link(f"Every {self.place[0]}'s", "transitions"),
            ),
            blocks.columns(
                *(
                    Chart(partial(plots.part, fits, name, which, colours=colours), "230px", like)
                    for which in _PARTS
                ),
                look="thirds",
            ),
        ]

    def _surveys(self, rows: pd.DataFrame) -> Any:
        return [
            shared.survey_table(self.visit, rows),
            blocks.hint("Click one to rule on it or correct it."),
        ]

    def _arriving(self, draft: Fit, fits: dict[str, Fit]) -> Any:
        visit, name = self.visit, self.visit.population
        tables = {label: path_of(fit, name) for label, fit in fits.items()}
        tables[f"{draft.name} [approximate]"] = path_of(draft, name)
        plot = partial(surveys.over_data, tables, visit.data, name, visit.unit, visit.colours)
        return [
            heading(name, "Approximate, from the draws so far. It sharpens as more arrive."),
            blocks.card(None, Chart(plot, "var(--tall, 380px)", list(tables), caption="")),
        ]

    def _without_a_fit(self) -> Any:
        visit, name = self.visit, self.visit.population
        plot = partial(surveys.over_data, {}, visit.data, name, visit.unit)
        missing = f"No fit on show has {name}." if visit.fits else "These data have no fit yet."
        chart = Chart(plot, "300px", visit.data, caption="")
        return [heading(name, visit.unit.name), self.unfitted(missing), blocks.card(None, chart)]
