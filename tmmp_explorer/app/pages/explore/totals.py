"""Weighted totals for regions and the world."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis.totals.sharing import in_words
from tmmp_explorer.analysis.totals.weights import MissingWeights
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.explore.world import views
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.data import Ambiguous, Upload
from tmmp_explorer.data.questions import Question
from tmmp_explorer.data.text import listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import named
from tmmp_explorer.model.pooling import POPULATION


@dataclass(frozen=True, eq=False)
class Weights:
    """An uploaded table, which counts by identity, with the answers about it."""

    file: Upload
    where: dict[str, list[str]] = field(default_factory=dict)
    leave_out: tuple[str, ...] = ()


def _totals(fits: dict[str, Fit], weights: Weights | None, level: str) -> pd.DataFrame:
    tables = {}
    for label, fit in named(fits).items():
        if weights:
            without = [name for name in weights.leave_out if name in fit.populations]
            table = tx.aggregate(
                fit, weights.file, by=level, where=weights.where, leave_out=without
            )
        else:
            table = tx.aggregate(fit, dict.fromkeys(fit.populations, 1), by=level)
        tables[label] = table
    whole = pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)
    whole.attrs = table.attrs | {"shared": in_words(fit)}
    return whole


class Totals(Page):
    name, title = "totals", "Totals"
    needs_fits = True
    weights: Weights | None = None
    ticked: dict[str, list[str]]
    group = ""

    def draw(self) -> Any:
        fits = self.visit.fits
        groups = [contents(fit).design.groups.columns.drop(POPULATION) for fit in fits.values()]
        levels = {n: n.capitalize() for n in groups[0] if all(n in own for own in groups)}
        level, tabs = self.option("Level", levels)
        basis = (
            f"Weighted by {self.weights.file.name}."
            if self.weights
            else f"Every {self.place[0]} counts the same. For true totals, upload a table of "
            f"{self.place[0]}, weight and perhaps year, such as the UN's counts of women."
        )
        upload = controls.upload("Upload weights", self._upload)
        return [
            heading(
                self.title,
                "Worked out draw by draw, with the shocks that neighbours share.",
                views(self),
            ),
            blocks.box(basis, "info", upload),
            self._results(level, tabs),
        ]

    def _results(self, level: str, tabs: Any) -> Any:
        visit, unit = self.visit, self.visit.unit
        try:
            table = visit.later(_totals, visit.fits, self.weights, level)
        except Ambiguous as error:
            asked = [own for own in error.questions if own.option == "where"]
            return self._question(asked[0]) if asked else blocks.box(str(error), "warning")
        except MissingWeights as error:
            without = (*(self.weights.leave_out if self.weights else ()), *error.populations)
            go_on = controls.button("Leave them out", partial(self._amend, leave_out=without))
            return blocks.box(
                f"No weight is given for {listing(error.populations)}.", "error", go_on
            )
        except InputError as error:
            return blocks.box(str(error), "error")
        if table is None:
            return blocks.card(None, tabs, el("p.hint.working", "Working it out…"))
        names, at = (
            list(table["name"].unique()),
            wording.when(list(visit.fits.values())[-1], visit.year),
        )
        group = self.group if self.group in names else names[0]
        own = dict(list(table[table["name"] == group].groupby("fit", sort=False)))
        numbers = ["median", "lower_95", "upper_95"]
        scaled = {
            k: t.assign(**{c: t[c] * unit.scale for c in t.filter(regex="median|_\\d+")})
            for k, t in own.items()
        }
        plot = partial(plots.totals, scaled, label=unit.axis, title=group, colours=visit.colours)
        now = table[table["year"] == at.label].set_index("name", drop=False)
        lacking = ["missing_weight"] * bool(table["missing_weight"].any())
        listed = blocks.table(
            now[["name", *["fit"] * (len(visit.fits) > 1), *numbers, *lacking]],
            formats=dict.fromkeys(numbers, unit.number) | {"missing_weight": "{:.1%}".format},
            on_row=self.sets("group"),
            chosen=group,
            name="Groups",
        )
        save = controls.download("Every year", "totals.csv", lambda: table)
        return [
            blocks.columns(
                blocks.card(None, tabs, Chart(plot, "calc(var(--tall, 380px) - 20px)")),
                blocks.card(
                    at.period or at.year, shared.year_slider(visit, at), listed, tools=save
                ),
                look="wide",
            ),
            [blocks.box(text, "warning") for text in now["caution"][now.index == group].unique()],
            blocks.hint(self.weights and table.attrs["weights"], " ", table.attrs["shared"]),
        ]

    def _question(self, question: Question) -> Any:
        ticked = self.ticked.setdefault(question.about, [])

        def tick(choice: str, on: bool) -> None:
            ticked[:] = [own for own in ticked if own != choice] + [choice] * on

        def use() -> None:
            assert self.weights
            self._amend(where=self.weights.where | {question.about: list(ticked)})

        boxes = [controls.switch(c, c in ticked, partial(tick, c)) for c in question.choices]
        return blocks.card(
            f"Which {question.about}?",
            blocks.hint("The weights hold several series. Those that you tick are added up."),
            blocks.row(boxes),
            blocks.row(controls.button("Use these", use, "primary", disabled=not ticked)),
        )

    def _upload(self, file: Upload) -> None:
        self.weights, self.ticked = Weights(file), {}

    def _amend(self, **changes: Any) -> None:
        self.weights = self.weights and replace(self.weights, **changes)
