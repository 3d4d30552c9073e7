"""Every population, ranked by where to look first."""

from typing import Any

import pandas as pd
import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.data.text import key

_RANKINGS = {
    "Disagreement between fits": "disagreement",
    "Flagged surveys": "flagged",
    "Age of the last survey": "age",
    "Uncertainty": "uncertainty",
}
_TITLES = {
    "population": "Population",
    "subregion": "Subregion",
    "disagreement": "Disagreement",
    "disagreement_year": "in",
    "flagged": "Flagged",
    "surveys": "Surveys",
    "last_survey": "Last survey",
    "estimate": "Estimate",
    "uncertainty": "95% width",
    "signed_off": "Signed off by",
}
_EVERYWHERE, _COLUMNS, _AT_ONCE = "All regions", 4, 12


class Overview(View):
    title = "Overview"
    explanation = (
        "Disagreement is the widest gap between the fits' medians. Estimate and width are for the "
        "data's last year. Click a row or a picture to open that population."
    )
    follows = ("shown", "revision")
    needs_fits = True

    def build(self) -> list[Any]:
        self._search = ui.TextInput(label="Search", size="small", width=200)
        self._region, self._rank = (
            parts.select("Region", width=260),
            parts.select("Rank by", _RANKINGS, width=250),
        )
        self._page = parts.select("Pictures", width=130)
        self._grid = parts.grid(height=270, titles=_TITLES, pagination=None)
        self._grid.on_click(lambda event: self._go(self._rows["population"].iloc[event.row]))
        self._plot, self._nothing = Plot(self._tapped), parts.html(visible=False)
        self._search.param.watch(self.redraw, "value_input")
        self.follow(self._region, self._rank, self._page)
        save = parts.download("Table", "overview.csv", lambda: self._rows)
        return [
            parts.controls(self._search, self._region, self._rank, self._page, save),
            self._grid,
            self._nothing,
            self._plot,
        ]

    def refresh(self) -> None:
        state = self.state
        table = state.library.remembered(tx.overview, state.fits)
        entries = state.workspace.entries()
        signed = (
            entries[entries["kind"] == "sign-off"].groupby("population")["author"].agg(", ".join)
        )
        table = table.assign(signed_off=table["population"].map(lambda name: signed.get(name, "")))
        groups = [sorted(table[level].dropna().unique()) for level in ("region", "subregion")]
        parts.offer(self._region, list(dict.fromkeys([_EVERYWHERE, *groups[0], *groups[1]])))
        if (place := self._region.value) != _EVERYWHERE:
            table = table[(table["region"] == place) | (table["subregion"] == place)]
        table = table[
            table["population"].map(key).str.contains(key(parts.typed(self._search)), regex=False)
        ]
        self._rows = table.sort_values(
            self._rank.value, ascending=False, kind="stable", ignore_index=True
        )
        self._show(self._rows)

    def _show(self, rows: pd.DataFrame) -> None:
        shown = (
            rows[list(_TITLES)].round(3).astype({"disagreement_year": object, "last_survey": str})
        )
        shown = shown.assign(
            disagreement_year=shown["disagreement_year"].map(str).replace("<NA>", "")
        )
        self._grid.param.update(
            value=shown.fillna({"subregion": ""}), formatters=dict.fromkeys(_TITLES, "plaintext")
        )
        starts = range(0, len(rows), _AT_ONCE)
        parts.offer(
            self._page,
            {f"{k + 1}–{min(k + _AT_ONCE, len(rows))}": k for k in starts} or {"none": 0},
        )
        self._drawn = rows["population"].iloc[self._page.value :][:_AT_ONCE].tolist()
        self._nothing.param.update(
            object=markup.empty("No population matches."), visible=rows.empty
        )
        state = self.state
        self._plot.draw(
            plots.small_multiples(state.fits, self._drawn, colours=state.colours, columns=_COLUMNS)
            if self._drawn
            else None
        )

    def _tapped(self, x: float, y: float) -> None:
        place = int(1 - y) * _COLUMNS + int(x)
        if 0 <= x < _COLUMNS and y < 1 and place < len(self._drawn):
            self._go(self._drawn[place])

    def _go(self, population: str) -> None:
        self.state.param.update(population=population, page="country")
