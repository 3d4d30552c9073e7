"""Questions put to a projection: replacement, change, demand satisfied, and whole paths."""

from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis.fertility import REPLACEMENT
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading, safely
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.shipped import PRESET as SHIPPED_FIT
from tmmp_explorer.plots import style
from tmmp_explorer.plots.trajectories import trajectories

_HEIGHT, _SHARE = "calc(var(--tall, 380px) - 20px)", Unit("Demand satisfied", "%")
_DEMAND_TARGET, _SAVED_FOR_ALL = 0.75, 100


def _replacement(fit: Fit, year: int) -> pd.DataFrame:
    table, ever = (
        tx.reaching(fit, REPLACEMENT, year, direction="below", ever=e) for e in (False, True)
    )
    table = table.assign(by_then=table["population"].map(ever.set_index("population").probability))
    return table.merge(tx.phases(fit)[["population", "phase"]]) if fit.model.recovery else table


def _demand_plot(table: pd.DataFrame, name: str) -> Any:
    own = {name: table[table["population"] == name].dropna(subset="median")}
    plot = plots.totals(own, label=_SHARE.axis, title=name)
    # `*` makes a new overlay, without the title and its mark.
    options = plot.opts.get("plot").kwargs | style.ticks(_SHARE) | {"show_legend": False}
    return (plot * style.rule(_DEMAND_TARGET)).opts(**options)


class Outlook(Page):
    name, title = "outlook", "Outlook"
    needs_fits = True
    start: int | None = None
    unmet = ""

    def draw(self) -> Any:
        visit = self.visit
        label, fit = list((visit.holding() or visit.fits).items())[-1]
        questions = {"change": "Change"}
        if fit.model.recovery or visit.unit.symbol == "births per woman":
            questions = {"replacement": "Below replacement"} | questions
        elif fit.model.link.range == (0, 1):
            questions["demand"] = "Demand satisfied"
        question, tabs = self.option("Question", questions)
        at = wording.when(fit, visit.year)
        answer = {"replacement": self._below, "change": self._change, "demand": self._demand}
        return [
            heading(self.title, f"Under {label}, draw by draw.", len(questions) > 1 and tabs),
            safely(partial(answer[question], label, fit, at)),
            shared.cautions({label: fit}),
        ]

    def _below(self, label: str, fit: Fit, at: wording.When) -> Any:
        def listed(table: pd.DataFrame) -> Any:
            titles = {"probability": "In that year", "by_then": "At some time by then"}
            formats: dict[str, Any] = dict.fromkeys(titles.values(), wording.chance)
            formats |= {"median": self.visit.unit.number, "phase": {2: "decline", 3: "past it"}.get}
            titles = {name: name for name in ("phase", "median") if name in table} | titles
            return [
                self._answer(table, "probability", f"of being below {REPLACEMENT}"),
                self._listed(table, titles, formats, "below-replacement.csv"),
            ]

        card = blocks.card(
            f"The chance of being below {REPLACEMENT} in {at.period or at.year}",
            shared.year_slider(self.visit, at),
            self.later(listed, _replacement, fit, at.year),
        )
        return blocks.columns(self._paths(label, fit, REPLACEMENT), card)

    def _change(self, label: str, fit: Fit, at: wording.When) -> Any:
        unit = self.visit.unit
        since = wording.when(
            fit, self.start or min(int(fit.data.frame["year"].max()), at.year - 10)
        )

        def listed(table: pd.DataFrame) -> Any:
            limits = {"median": "Change", "lower_95": "Lower 95", "upper_95": "Upper 95"}
            formats: dict[str, Any] = dict.fromkeys(limits.values(), partial(unit.number, digits=2))
            rows = self._listed(
                table.sort_values("median"),
                limits | {"probability_of_rise": "Chance of a rise"},
                formats | {"Chance of a rise": wording.chance},
                "change.csv",
            )
            return [self._answer(table, "probability_of_rise", "of a rise"), rows]

        start = controls.slider(
            "From", since.year, (at.first, at.last, 1), lambda y: setattr(self, "start", int(y))
        )
        card = blocks.card(
            f"From {since.period or since.year} to {at.period or at.year}"
            + f", in {unit.of_a_change}" * bool(unit.of_a_change),
            blocks.row(start, shared.year_slider(self.visit, at)),
            self.later(listed, tx.change, fit, since.year, at.year),
        )
        return blocks.columns(self._paths(label, fit, self.visit.target), card)

    def _demand(self, label: str, fit: Fit, at: wording.When) -> Any:
        others = [name for name in self.library.listing() if name not in (label, SHIPPED_FIT)]
        picker = controls.select("The fit of unmet need", others, self.unmet, self.sets("unmet"))
        if self.unmet not in others:
            return blocks.empty(
                f"Demand satisfied is modern use over modern use plus unmet need. With {label} as "
                "modern use, choose a fit of unmet need among the women who use no modern method.",
                picker,
                not self.library.read_only and self.link("Load data to fit", "data"),
            )
        # Held here, since the library lets go of a fit that is not on show.
        self._opened = unmet = self.library.open(self.unmet)

        def drawn(table: pd.DataFrame) -> Any:
            name = self.visit.population
            limits = {name: name for name in ("median", "lower_95", "upper_95")}
            formats: dict[str, Any] = dict.fromkeys(limits, _SHARE.text)
            now = table[table["year"].fillna(at.label) == at.label]
            listed = self._listed(
                now.sort_values("probability", ascending=False),
                limits | {"probability": "Chance of 75%"},
                formats | {"Chance of 75%": wording.chance},
                "demand-satisfied.csv",
                saved=table,
            )
            chart = Chart(partial(_demand_plot, table, name), _HEIGHT)
            both = name in fit.populations and name in unmet.populations
            return blocks.columns(
                blocks.card(None, chart if both else blocks.empty(f"{name} is not in both fits.")),
                blocks.card(
                    at.period or at.year,
                    shared.year_slider(self.visit, at),
                    self._answer(now, "probability", "of 75% or more"),
                    listed,
                ),
            )

        return [
            blocks.row(picker),
            blocks.standing(unmet)[0] != "good" and blocks.verdict(self.unmet, unmet),
            self.later(drawn, tx.demand_satisfied, fit, unmet),
        ]

    def _answer(self, table: pd.DataFrame, column: str, of_what: str) -> Any:
        """For the chosen population, which may lie far down the table."""
        name = self.visit.population
        found = table[column][table["population"] == name].dropna()
        return [
            el("p", el("b", f"{name}: {wording.chance(p)}"), f" chance {of_what}.") for p in found
        ]

    def _paths(self, label: str, fit: Fit, level: float | None) -> Any:
        name = self.visit.population
        if name not in fit.populations:
            return blocks.card(None, blocks.empty(f"{label} has no estimate for {name}."))
        plot = partial(trajectories, fit, name, colour=self.visit.colours[label], level=level)
        count = min(_SAVED_FOR_ALL, len(contents(fit).draws["eta"]))
        saves = {
            f"All of {name}'s": partial(tx.trajectories, fit, name),
            f"{count} for every {self.place[0]}": partial(tx.trajectories, fit, draws=count),
        }
        if contents(fit).design.setting.step > 1:
            saves[f"{name}'s, in single years"] = partial(
                tx.trajectories, fit, name, single_years=True
            )
        buttons = [controls.download(text, "trajectories.csv", f) for text, f in saves.items()]
        return blocks.card(None, Chart(plot, _HEIGHT), blocks.row(buttons))

    def _listed(
        self,
        table: pd.DataFrame,
        titles: dict[str, str],
        formats: dict[str, Any],
        file: str,
        saved: pd.DataFrame | None = None,
    ) -> Any:
        rows = table.set_index("population", drop=False).astype({"population": object})
        rows["population"] = [
            [name, el("span.doubt", " ⚠", title=caution)] if caution else name
            for name, caution in rows["caution"].items()
        ]
        titles = {"population": self.place[0]} | titles
        blank_or = {k: lambda v, f=f: "" if pd.isna(v) else f(v) for k, f in formats.items()}
        return [
            blocks.table(
                rows[list(titles)].rename(columns=titles),
                most=500,
                formats=blank_or,
                on_row=self.visit.turn_to,
                chosen=self.visit.population,
                name="Ranking",
            ),
            blocks.row(controls.download("CSV", file, lambda: table if saved is None else saved)),
        ]
