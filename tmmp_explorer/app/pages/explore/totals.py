"""Weighted totals for regions and the world."""

from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.explore.world import views
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.data import Ambiguous, Upload
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import named
from tmmp_explorer.model.pooling import POPULATION


class Weights:
    """An uploaded table, which counts by identity, with the answers about its rows."""

    def __init__(self, file: Upload, where: dict[str, str]) -> None:
        self.file, self.where = file, where


def _totals(fits: dict[str, Fit], weights: Weights | None, level: str) -> pd.DataFrame:
    tables = {
        label: tx.aggregate(fit, weights.file, by=level, where=weights.where)
        if weights
        else tx.aggregate(fit, dict.fromkeys(fit.populations, 1), by=level)
        for label, fit in named(fits).items()
    }
    return pd.concat(tables, names=["fit"]).reset_index("fit").reset_index(drop=True)


class Totals(Page):
    name, title = "totals", "Totals"
    needs_fits = True
    weights: Weights | None = None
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
            f"{self.place[0]}, weight and perhaps year, such as counts of women."
        )
        upload = controls.upload(
            "Upload weights", lambda file: setattr(self, "weights", Weights(file, {}))
        )
        return [
            heading(
                self.title,
                "Worked out draw by draw, so they carry each fit's whole uncertainty.",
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
            pickers = [
                controls.select(f"Which {q.about}?", q.choices, None, partial(self._keep, q.about))
                for q in asked
            ]
            return blocks.box(
                "The weights hold several series." if asked else str(error), "warning", pickers
            )
        except InputError as error:
            return blocks.box(str(error), "error")
        if table is None:
            return blocks.card(None, tabs, blocks.hint("Working it out…"))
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
        listed = blocks.table(
            now[["name", *["fit"] * (len(visit.fits) > 1), *numbers]],
            formats=dict.fromkeys(numbers, unit.number),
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
            shared.cautions(visit.fits),
        ]

    def _keep(self, column: str, value: str) -> None:
        if self.weights:
            self.weights = Weights(self.weights.file, self.weights.where | {column: value})
