"""Whether each fit can be trusted, and how the fits differ."""

from typing import Any

import pandas as pd
import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis.parts import shared_draws
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.report import report
from tmmp_explorer.app.view import View
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.review.overview import differences


class Health(View):
    title = "Fit health"
    explanation = (
        "A fit has converged if R-hat is at most 1.05, bulk ESS at least 100, "
        "and under 0.5% of transitions diverged."
    )
    follows = ("shown",)
    needs_fits = True

    def build(self) -> list[Any]:
        state = self.state
        self._verdicts, self._differences, self._comparison = (
            parts.html(),
            parts.html(),
            parts.html(),
        )
        self._fit, self._parameter = (
            parts.select("Fit", width=230),
            parts.select("Parameter", width=300),
        )
        self._plots = [Plot() for _ in range(4)]
        self._sliders = {
            name: ui.FloatSlider(
                label=label, start=0.01, end=end, step=0.01, value=value, size="small", **parts.WIDE
            )
            for name, label, value, end in [
                ("scale", "τ, the horseshoe's scale", 0.04, 0.5),
                ("slab", "ϑ, its slab", 1, 2),
                ("normal_sd", "The normal's sd", 0.15, 1),
            ]
        }
        self._horseshoe = Plot()
        self._save_loo = parts.download("Comparison", "comparison.csv", self._loo)
        self.follow(self._fit, self._parameter)
        self.follow(*self._sliders.values(), action=self._show_horseshoe)
        return [
            self._verdicts,
            parts.controls(
                self._fit,
                self._parameter,
                parts.download(
                    "Parameters", "parameters.csv", lambda: state.fits[self._fit.value].parameters()
                ),
                parts.download(
                    "The fit", "fit.nc", lambda: parts.saved(state.fits[self._fit.value])
                ),
                parts.download(
                    "Report", "report.html", lambda: report(state.fits, state.workspace)
                ),
            ),
            parts.row(*self._plots[:2]),
            parts.row(*self._plots[2:]),
            self._differences,
            self._comparison,
            parts.controls(
                parts.button("Compare by leave-one-out", self._compare),
                parts.download("Differences", "differences.csv", lambda: differences(state.fits)),
                self._save_loo,
            ),
            parts.row(
                self._horseshoe,
                parts.column(
                    parts.html(markup.subheading("The prior of an outlier error")),
                    *self._sliders.values(),
                    width=340,
                ),
            ),
        ]

    def refresh(self) -> None:
        state = self.state
        self._verdicts.object = "".join(
            markup.verdict(n, fit, state.colours[n])
            for n, fit in state.fits.items()
            if fit.converged
        )
        parts.offer(self._fit, list(state.fits))
        fit = state.fits[self._fit.value]
        names = list(shared_draws(fit))
        parts.offer(
            self._parameter, sorted(names, key=lambda name: not name.startswith("source_sd"))
        )
        name = self._parameter.value
        self._plots[0].draw(plots.trace(fit, name) if name else None)
        self._plots[1].draw(plots.prior_posterior(fit, name.partition("[")[0]) if name else None)
        self._plots[2].draw(None if contents(fit).design.exact else plots.predictive_check(fit))
        self._plots[3].draw(
            plots.pit_histogram(fit, colours={fit.name: state.colours[self._fit.value]})
        )
        table = differences(state.fits)
        self._differences.object = markup.subheading("What differs between the fits") + (
            markup.table(table)
            if len(table)
            else markup.hint("Nothing in their settings. Show two or more fits to compare them.")
        )
        self._comparison.object, self._save_loo.visible = "", False
        self._show_horseshoe()

    def _show_horseshoe(self, *_: object) -> None:
        self._horseshoe.draw(
            plots.horseshoe(**{name: slider.value for name, slider in self._sliders.items()}), key=1
        )

    def _loo(self) -> pd.DataFrame:
        return self.state.library.remembered(tx.compare, self.state.fits)

    def _compare(self, _: object) -> None:
        try:
            self._comparison.object = markup.subheading(
                "Leave-one-out: higher elpd is better"
            ) + markup.table(self._loo())
            self._save_loo.visible = True
        except InputError as error:
            self._comparison.object = markup.box(str(error), "warning")
