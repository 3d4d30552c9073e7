"""Rate against level, for everyone at once."""

from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as ui

from tmmp_explorer import plots
from tmmp_explorer.app import parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.naming import named


class Transitions(View):
    title = "Transitions"
    explanation = (
        "How fast the indicator moves at each level, before the smoother. "
        "Click a population's curve to select it."
    )
    follows = ("shown", "population")
    needs_fits = True

    def build(self) -> list[Any]:
        self._level = ui.RadioButtonGroup(options=["population"], size="small", width=460)
        self._all, self._own = Plot(self._tapped), Plot()
        self._drawn: object = None
        self.follow(self._level)
        return [
            parts.controls(
                self._level, parts.download("Transitions", "transitions.csv", self._table)
            ),
            parts.row(
                parts.share(self._all, weight=3),
                parts.share(self._own, weight=2),
            ),
        ]

    def refresh(self) -> None:
        state = self.state
        levels = {
            level: None
            for fit in state.fits.values()
            for level in contents(fit).drawn_transitions["level"].unique()[::-1]
        }
        parts.offer(self._level, list(levels))
        if (wanted := (self._level.value, list(state.fits))) != self._drawn:
            self._drawn = wanted
            self._all.draw(plots.transitions(state.fits, self._level.value, colours=state.colours))
        own = (
            plots.transition(state.holding, state.population, colours=state.colours, height=480)
            if state.holding
            else None
        )
        self._own.draw(own, list(state.holding))

    def _tapped(self, x: float, y: float) -> None:
        if self._level.value != "population":
            return
        gaps = {}
        for fit in self.state.fits.values():
            table = contents(fit).drawn_transitions
            for name, curve in table[table["level"] == "population"].groupby("name"):
                gaps[abs(np.interp(x, curve["eta"], curve["median"]) - y)] = name
        self.state.population = gaps[min(gaps)]

    def _table(self) -> pd.DataFrame:
        tables = {
            label: fit.transitions(scale="natural") for label, fit in named(self.state.fits).items()
        }
        return pd.concat(tables, names=["fit"]).reset_index("fit")
