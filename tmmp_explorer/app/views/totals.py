"""Weighted totals, and the chance of reaching a target."""

from typing import Any

import pandas as pd
import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.data import Upload
from tmmp_explorer.data.tables.separators import SeveralIndicators
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.naming import named
from tmmp_explorer.plots.style import indicator


class Totals(View):
    title = "Totals and targets"
    explanation = "Both are worked out draw by draw, so they carry each fit's whole uncertainty."
    follows = ("shown",)
    needs_fits = True

    def build(self) -> list[Any]:
        self._file = parts.upload("Upload weights")
        self._weights: Upload | None = None
        self._level, self._group = (
            parts.select("Level", width=150),
            parts.select("Group", width=280),
        )
        self._filters = parts.controls()
        self._where: dict[str, str] = {}
        self._plot, self._about, self._chances = Plot(), parts.html(), parts.html()
        self._target = ui.FloatInput(label="Target", value=0.5, step=0.05, size="small", width=120)
        self._direction = parts.select("Or", ["above", "below"], width=110)
        self._year = ui.IntInput(label="In the year", format="0", size="small", width=130)
        self._totals = self._reaching = pd.DataFrame()
        self._ready_for: object = None
        self.follow(self._file, action=self._uploaded)
        self.follow(self._level, self._group, self._target, self._direction, self._year)
        totals = parts.share(
            parts.controls(
                self._level,
                self._group,
                self._file,
                parts.download("Totals", "totals.csv", lambda: self._totals),
            ),
            self._filters,
            self._about,
            self._plot,
            weight=3,
        )
        save = parts.download("Chances", "targets.csv", lambda: self._reaching)
        targets = parts.share(
            parts.controls(self._target, self._direction, self._year, save),
            self._chances,
            weight=2,
        )
        return [parts.row(totals, targets)]

    def refresh(self) -> None:
        fits = named(self.state.fits)
        first = next(iter(fits.values()))
        if self._ready_for != first.data.name:
            self._ready_for, table = first.data.name, contents(first).estimates
            by_year = table.groupby("year")["median"].median()
            self._year.value, self._target.value = (
                int(by_year.index[-1]),
                float(f"{by_year.iloc[-1]:.2g}"),
            )
            self._direction.value = "above" if by_year.iloc[-1] >= by_year.iloc[0] else "below"
        chances = {
            label: tx.reaching(
                fit, self._target.value, self._year.value, direction=self._direction.value
            ).set_index("population")["probability"]
            for label, fit in fits.items()
        }
        self._reaching = (
            pd.DataFrame(chances).sort_values(next(iter(fits)), ascending=False).reset_index()
        )
        finished = any(contents(fit).past_the_decline for fit in fits.values())
        caveat = (
            "Populations that have finished their fertility decline are in these figures, "
            "though the model does not describe them."
        )
        self._chances.object = markup.hint(
            "The probability of reaching the target:"
        ) + markup.table(self._reaching.round(2), most=None)
        basis = (
            f"Weighted by {self._weights.name}."
            if self._weights
            else (
                "Every population counts the same. Upload a table of country, weight and "
                "perhaps year, such as counts of women."
            )
        )
        self._about.object = markup.hint(basis) + markup.box(caveat * finished, "warning")
        self._show_totals(fits)

    def _show_totals(self, fits: dict[str, Any]) -> None:
        shared = [
            c
            for c in next(iter(fits.values()))._design.groups
            if all(c in contents(f).design.groups for f in fits.values())
        ]
        parts.offer(self._level, [level for level in shared if level != "population"])
        self._plot.draw(None)
        try:
            tables = {
                label: tx.aggregate(
                    fit,
                    self._weights or dict.fromkeys(fit.populations, 1),
                    by=self._level.value,
                    where=self._where,
                )
                for label, fit in fits.items()
            }
        except SeveralIndicators as several:
            for column, values in several.separators.items():
                choice = parts.select(f"Keep {column}", ["", *values])
                self.follow(
                    choice, action=lambda event, column=column: self._kept(column, event.new)
                )
                self._filters.append(choice)
            raise
        self._totals = pd.concat(tables, names=["fit"]).reset_index("fit")
        parts.offer(self._group, list(self._totals["name"].unique()))
        own, first = (
            {label: t[t["name"] == self._group.value] for label, t in tables.items()},
            next(iter(fits.values())),
        )
        self._plot.draw(
            plots.totals(
                own,
                label=indicator(first.model, first.data),
                title=self._group.value,
                colours=self.state.colours,
            )
        )

    def _kept(self, column: str, value: str) -> None:
        if value:
            self._where[column] = value
            self.state.say("")
            self.redraw()

    def _uploaded(self, event: Any) -> None:
        if event.new:
            self._weights, self._where, self._filters.objects = (
                Upload(self._file.filename, event.new),
                {},
                [],
            )
            self.state.say("")
            self.redraw()
