"""Whether each fit's sampler can be trusted."""

from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer import plots
from tmmp_explorer.analysis.parts import shared_draws
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit

_WORST = 8


def _parameters(fit: Fit) -> pd.DataFrame:
    return fit.parameters().sort_values("ess_bulk").set_index("parameter", drop=False)


def _shared(fit: Fit) -> list[str]:
    return sorted(shared_draws(fit), key=lambda name: not name.startswith("source_sd"))


class Convergence(Page):
    name, title = "health", "Convergence"
    needs_fits = True
    label = parameter = ""

    def draw(self) -> Any:
        visit, fits = self.visit, self.visit.fits
        label = self.label if self.label in fits else list(fits)[-1]
        fit, names = fits[label], self.library.remembered(_shared, fits[label])
        name = self.parameter if self.parameter in names else next(iter(names), None)
        about = (
            "A fit has converged if its chains agree (R-hat at most 1.05), every quantity has at "
            "least 100 effective draws, and under 0.5% of the sampler's steps diverged."
        )
        save = controls.download("Every parameter", "parameters.csv", fit.parameters)
        return [
            heading(
                self.title,
                about,
                blocks.row(
                    len(fits) > 1
                    and controls.select("Details of", list(fits), label, self.sets("label")),
                    self._in_stan(label, fit),
                ),
            ),
            [blocks.verdict(own, fits[own], visit.colours[own]) for own in fits],
            blocks.columns(
                blocks.card(
                    "The slowest parameters",
                    self.later(partial(self._worst, names), _parameters, fit),
                    tools=save,
                ),
                name
                and blocks.card(
                    None,
                    blocks.row(
                        controls.select("Shared parameter", names, name, self.sets("parameter"))
                    ),
                    Chart(partial(plots.trace, fit, name), "270px"),
                ),
            ),
            name
            and self.fold(
                "Prior and posterior",
                lambda: Chart(partial(plots.prior_posterior, fit, name.partition("[")[0])),
                name,
            ),
            self.fold("Does the model reproduce the data?", partial(self._checks, label, fit)),
        ]

    def _in_stan(self, label: str, fit: Fit) -> Any:
        if self.library.read_only or fit.diagnostics()["engine"].item() != "blocked":
            return None
        text = (
            "Repeat in Stan: "
            f"{fitting.in_time(fitting.seconds_for(fit.model, len(fit.populations), stan=True))}"
        )
        action = partial(fitting.repeat_in_stan, self.visit, label)
        return controls.button(text, action, key="Repeat in Stan", disabled=bool(self.visit.job))

    def _worst(self, shared: list[str], table: pd.DataFrame) -> Any:
        shown = table[["parameter", "r_hat", "ess_bulk", "median", "lower_95", "upper_95"]].iloc[
            :_WORST
        ]
        return blocks.table(
            shown.rename(columns={"r_hat": "R-hat", "ess_bulk": "Effective draws"}),
            formats={"R-hat": "{:.3f}".format, "Effective draws": "{:.0f}".format},
            on_row=controls.one_of(shared, self.sets("parameter")),
        )

    def _checks(self, label: str, fit: Fit) -> Any:
        return blocks.columns(
            not contents(fit).design.exact and Chart(partial(plots.predictive_check, fit)),
            Chart(partial(plots.pit_histogram, fit, colours={fit.name: self.visit.colours[label]})),
        )
