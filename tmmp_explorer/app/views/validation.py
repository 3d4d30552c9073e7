"""Scoring models on held-out years."""

from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis import validation
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.errors import FitError, InputError

_DESIGNS = {"Each population's latest": "latest", "Every held-out row": "all"}


class Validation(View):
    title = "Validation"
    explanation = (
        "Each model is fitted to the years before a cutoff, and predicts the rest. "
        "Lower interval score and CRPS are better."
    )
    follows = ("data", "own_models", "population")

    def build(self) -> list[Any]:
        state = self.state
        self._outcomes: dict[str, validation.Outcome] = {}
        self._summed: list[str] = []
        self._models = parts.several(
            "Models", options=list(state.models), value=[state.model.name], width=300
        )
        self._cutoffs = ui.TextInput(label="Cutoffs, such as 2010, 2015", size="small", width=200)
        self._level, self._design = (
            parts.select("Interval", [0.95, 0.8, 0.5], width=95),
            parts.select("Score", _DESIGNS, width=215),
        )
        self._quick = ui.Switch(label="Quick fits", size="small", width=110, align="center")
        start = parts.button("Validate", self._run, variant="contained")
        self._task, self._table = parts.Task(state, start), parts.html()
        self._which = parts.select("Held-out points under", width=360)
        self._plots = [Plot() for _ in range(5)]
        self._results = parts.column(
            parts.controls(
                parts.download("Scores", "validation.csv", lambda: tx.scores(self._rows())),
                parts.download("Predictions", "predictions.csv", self._rows),
            ),
            parts.row(*self._plots[:2]),
            parts.row(*self._plots[2:4]),
            self._which,
            self._plots[4],
        )
        self.follow(self._which)
        return [
            parts.controls(
                self._models, self._cutoffs, self._level, self._design, self._quick, start
            ),
            self._task,
            self._table,
            self._results,
        ]

    def why_empty(self) -> str:
        return "This server is read-only, so it fits nothing." * self.state.library.read_only

    def _rows(self) -> pd.DataFrame:
        return pd.concat([outcome.rows for outcome in self._outcomes.values()], ignore_index=True)

    def refresh(self) -> None:
        state = self.state
        self._models.options = list(state.models)
        if not self._cutoffs.value:
            year = str(int(state.data.frame["year"].quantile(0.75, interpolation="higher")))
            parts.fill(self._cutoffs, year)
        self._results.visible = bool(self._outcomes)
        if not self._outcomes:
            self._table.object = markup.empty(
                "Choose models and cutoffs, and press Validate. The table fills as each fit ends."
            )
            return
        if self._summed != list(self._outcomes):
            self._summed, rows = list(self._outcomes), self._rows()
            self._table.object = markup.table(tx.scores(rows).drop(columns="verdict"))
            self._plots[0].draw(plots.coverage(rows))
            self._plots[1].draw(plots.pit_histogram(rows))
            self._plots[2].draw(plots.errors_by(rows, "horizon"))
            self._plots[3].draw(
                plots.errors_by(rows, "region")
                if "region" in rows and rows["region"].notna().any()
                else None
            )
            parts.offer(self._which, self._summed)
        rows, fit = self._outcomes[self._which.value]
        name = (
            state.population if state.population in fit.populations else rows["population"].iloc[0]
        )
        self._plots[4].draw(plots.held_out(fit, rows, name))

    async def _run(self, _: object) -> None:
        state, typed = self.state, parts.typed(self._cutoffs).replace(",", " ").split()
        with parts.reporting(state):
            if not (self._models.value and typed and all(text.isdecimal() for text in typed)):
                raise InputError("Choose at least one model, and give the cutoffs as years.")
            splits = validation.splits_of(
                state.data, list(map(int, typed)), self._design.value, 0, None, 1
            )
            self._outcomes, self._summed, failures = {}, [], []
            options = {
                "seed": 1,
                "quick": self._quick.value,
                "workspace": state.workspace.folder / "validation",
            }
            for name in list(self._models.value):
                for split in splits:
                    work = partial(
                        validation.outcome,
                        state.models[name],
                        state.data,
                        split,
                        self._level.value,
                        **options,
                    )
                    try:
                        self._outcomes[f"{name}, cutoff {split.cutoff}"] = await self._task.run(
                            state.library.fits, work
                        )
                    except (InputError, FitError) as error:
                        failures.append(f"{name}, cutoff {split.cutoff}: {error}")
                    self.redraw()
            state.say(" ".join(failures))
