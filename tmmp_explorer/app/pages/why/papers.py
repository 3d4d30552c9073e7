"""The pictures of the papers on transitions and on NOS, drawn from the fits on show."""

from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.why.questions import rows_chart
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.data_models.nos import NOS
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.systematic.splines import FreeSpline
from tmmp_explorer.plots.findings.transitions import implied_path, transition_over_basis
from tmmp_explorer.plots.paper.printing import printed

_PICTURES = {"spline": "A spline transition", "fits": "Two fits", "errors": "Outlier errors"}
_TABLES = {"differences": "Differences", "smoother_sd": "Standard deviations"}
_SPLINES = {"mcpr-spline": "A rise: contraceptive use", "tfr-spline": "A fall: fertility"}


class Papers(Page):
    name, title = "papers", "The papers' pictures"
    spline = "mcpr-spline"

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._coefficients = {
            name: tx.spline_parts(name).coefficients.tolist() for name in _SPLINES
        }

    def draw(self) -> Any:
        picture, tabs = self.option("Picture", _PICTURES)
        draw = {"spline": self._spline, "fits": self._two_fits, "errors": self._errors}[picture]
        credit = "Alkema, Susmann and Ray" if picture == "errors" else "Susmann and Alkema"
        return [heading(self.title, f"After {credit}.", tabs), draw()]

    def _spline(self) -> Any:
        model, chosen = PRESETS[self.spline], self._coefficients[self.spline]
        assert isinstance(model.systematic, FreeSpline)
        low, high = model.systematic.rate_range
        sliders = [
            controls.slider(f"a{j + 1}", value, (low, high, low), partial(chosen.__setitem__, j))
            for j, value in enumerate(chosen)
        ]
        parts = partial(tx.spline_parts, model, chosen)
        saves = [
            controls.download("Function", "function.csv", lambda: parts().function),
            controls.download("Path", "path.csv", lambda: parts().path),
        ]
        charts = (
            Chart(partial(draw, model, tuple(chosen)))
            for draw in (transition_over_basis, implied_path)
        )
        return blocks.card(
            None,
            blocks.row(controls.select("Shape", _SPLINES, self.spline, self.sets("spline")), saves),
            blocks.hint("Each coefficient is the pace of change near the peak of its own curve."),
            blocks.row(sliders),
            blocks.columns(*charts),
        )

    def _two_fits(self) -> Any:
        visit, fits = self.visit, dict(list(self.visit.fits.items())[-2:])
        if len(fits) < 2:
            another = self.link("Choose another model", "model", "primary")
            return blocks.empty(
                "This takes two fits on show, such as a spline and a logistic.", another
            )
        at = wording.when(list(fits.values())[-1], visit.year)
        return [
            blocks.card(
                None,
                blocks.row(shared.year_slider(visit, at)),
                self.later(partial(self._rows, "differences"), tx.differences, fits, at.label),
            ),
            blocks.card(None, self.later(partial(self._rows, "smoother_sd"), tx.smoother_sd, fits)),
        ]

    def _rows(self, name: str, table: pd.DataFrame) -> Any:
        rows = table["population"].nunique() if "population" in table else len(table)
        save = controls.download(_TABLES[name], f"{name}.csv", lambda: table)
        chart = rows_chart(getattr(plots, name), table, rows, colours=self.visit.colours)
        return [chart, blocks.row(save)]

    def _errors(self) -> Any:
        fits = self.visit.fits
        robust = [fit for fit in fits.values() if isinstance(fit.model.data_model, NOS)]
        if not robust:
            another = self.link("Choose the data model", "model", "primary")
            return blocks.empty("This takes a fit that passes over outliers (NOS).", another)
        return [
            blocks.card(None, self.later(_densities, tx.error_densities, robust[-1])),
            self._side_by_side(self.visit.holding()),
        ]

    def _side_by_side(self, fits: dict[str, Fit]) -> Any:
        name, colours = self.visit.population, self.visit.colours
        if len(fits) < 2:
            return blocks.hint(f"Show a fit with normal errors too, to see {name} under both.")
        charts = (
            Chart(partial(plots.country, {label: fit}, name, colours=colours), caption=label)
            for label, fit in fits.items()
        )
        figure = partial(plots.countries, fits, name, apart=True, colours=colours)
        save = controls.download("Figure", "side-by-side.pdf", lambda: printed(figure(), "pdf"))
        return blocks.card(f"{name} under each model", blocks.columns(*charts), tools=save)


def _densities(table: pd.DataFrame) -> Any:
    save = controls.download("Table", "error_densities.csv", lambda: table)
    return [Chart(partial(plots.error_densities, table)), blocks.row(save)]
