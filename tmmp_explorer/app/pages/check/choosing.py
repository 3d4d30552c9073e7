"""Which model to believe: what differs, leave-one-out, and a test on held-out years."""

from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis import validation
from tmmp_explorer.analysis.holdout import without_excluded
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.design.layout import taken_by
from tmmp_explorer.errors import FitError, InputError
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.review.conclusions import by_held_out, by_leave_one_out
from tmmp_explorer.review.overview import differences

_DESIGNS = {"latest": "Each one's latest value", "all": "Every held-out row"}


class Choosing(Page):
    name, title = "validation", "Which model?"
    cutoffs, level, design, quick, which = "", 0.95, "latest", False, ""

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.ticked: dict[str, bool] = {}
        self.outcomes: dict[str, validation.Outcome] = {}
        self._data, self._decisions = visit.data, set[int]()

    def draw(self) -> Any:
        if self._data is not self.visit.data:
            self._data, self.outcomes, self.cutoffs, self.ticked = self.visit.data, {}, "", {}
        fits, several = self.visit.fits, len(self.visit.fits) > 1
        rows = (
            pd.concat([own.rows for own in self.outcomes.values()], ignore_index=True)
            if self.outcomes
            else None
        )
        another = not self.library.read_only and self.link(
            "Choose another model", "model", "primary"
        )
        return [
            heading(
                self.title,
                "A model that fits the past well may predict badly. Held-out years are the "
                "sterner test.",
            ),
            blocks.columns(
                blocks.card("What differs", self._differences(), look="low"),
                blocks.card("Leave one survey out", self.later(self._left_out, tx.compare, fits)),
            )
            if several
            else blocks.empty(
                "With two fits on show, what differs between them is set out here.", another
            ),
            blocks.card(
                "Predict held-out years", self._settings(), rows is not None and self._results(rows)
            ),
            self._conclusion(rows),
        ]

    @property
    def _overtaken(self) -> str:
        return record.overtaken(self.visit, self._decisions, "validation")

    def _conclusion(self, rows: pd.DataFrame | None) -> Any:
        if rows is not None:
            text = f"{by_held_out(rows)} {self._overtaken}"
        else:
            try:
                table = self.visit.later(tx.compare, self.visit.fits)
            except InputError:  # it is shown above
                return None
            text = "" if table is None else by_leave_one_out(table)
        return text and blocks.card("So which?", el("p.sentence", text), look="asking")

    def _differences(self) -> Any:
        table = self.library.remembered(differences, self.visit.fits)
        if table.empty:
            return blocks.hint("Nothing in their settings.")
        return [
            blocks.table(table),
            blocks.row(controls.download("Differences", "differences.csv", lambda: table)),
        ]

    def _left_out(self, table: pd.DataFrame) -> Any:
        titles = {
            "model": "fit",
            "elpd_diff": "Behind the best (elpd)",
            "dse": "Its standard error",
            "high_pareto_k": "unreliable_rows",
        }
        save = controls.download("Comparison", "comparison.csv", lambda: table)
        return [blocks.table(table[list(titles)].rename(columns=titles)), blocks.row(save)]

    def _candidates(self) -> dict[str, Model]:
        """Those on show and the chosen one come ticked, and the presets of their family do not."""
        visit = self.visit
        own = [*(fit.model.name for fit in visit.fits.values()), visit.model.name]
        self.ticked = dict.fromkeys(own, True) | self.ticked
        kin = visit.model.name.partition("-")[0]
        return {
            n: m
            for n, m in visit.models.items()
            if n in own
            or n.startswith(kin)
            or m is visit.suggested
            or n == "general"
            or n not in PRESETS
        }

    def _settings(self) -> Any:
        if self.library.read_only:
            return blocks.hint("This server is read-only, so it fits nothing.")
        visit, models = self.visit, self._candidates()
        self.cutoffs = self.cutoffs or str(
            int(visit.data.frame["year"].quantile(0.75, interpolation="higher"))
        )
        chosen = [model for name, model in models.items() if self.ticked.get(name)]
        seconds = sum(fitting.seconds_for(model, len(visit.data.populations)) for model in chosen)
        label = (
            f"Validate {len(chosen)} model{'s' * (len(chosen) != 1)}: {fitting.in_time(seconds)} "
            "a cutoff"
        )
        boxes = blocks.row(
            controls.entry(
                "Fit the years before",
                "cutoffs",
                self.cutoffs,
                "medium",
                title="One year or several, such as 2010, 2015",
            ),
            controls.select("Score", _DESIGNS, self.design, self.sets("design")),
            controls.select(
                "Interval", {0.95: "95%", 0.8: "80%", 0.5: "50%"}, self.level, self.sets("level")
            ),
            controls.switch("Quick fits", self.quick, self.sets("quick")),
            controls.submit(label, look="primary", disabled=bool(visit.job)),
        )
        return [
            blocks.row(
                [
                    controls.switch(
                        n,
                        self.ticked.get(n, False),
                        partial(self.ticked.__setitem__, n),
                        key=f"Validate {n}",
                    )
                    for n in models
                ]
            ),
            controls.form("Validate", partial(self._run, chosen), boxes),
        ]

    def _results(self, rows: pd.DataFrame) -> Any:
        scores = self.library.remembered(tx.scores, rows)
        shown = scores[
            [
                "model",
                "cutoff",
                "n",
                "inside",
                "width",
                "median_abs_error",
                "interval_score",
                "crps",
                "log_score",
                "converged",
            ]
        ]
        saves = [
            controls.download(label, name, partial(record.cautioned, table, self._overtaken))
            for label, name, table in (
                ("Scores", "validation.csv", scores),
                ("Predictions", "predictions.csv", rows),
            )
        ]
        return [
            blocks.box(self._overtaken, "warning"),
            blocks.table(
                shown.rename(columns={"crps": "CRPS", "n": "values"}),
                formats={"inside": "{:.0%}".format},
            ),
            blocks.row(
                blocks.hint("A lower interval score and CRPS are better, and a higher log score."),
                saves,
            ),
            self.fold("Pictures of the predictions", partial(self._pictures, rows)),
        ]

    def _pictures(self, rows: pd.DataFrame) -> Any:
        which = self.which if self.which in self.outcomes else next(iter(self.outcomes))
        own, fit = self.outcomes[which]
        name = (
            self.visit.population
            if self.visit.population in fit.populations
            else own["population"].iloc[0]
        )
        colours, regions = self.visit.colours, "region" in rows and rows["region"].notna().any()
        return [
            blocks.row(
                controls.select(
                    "Held-out points under", list(self.outcomes), which, self.sets("which")
                )
            ),
            Chart(partial(plots.held_out, fit, own, name)),
            blocks.columns(
                *(
                    Chart(partial(draw, rows, colours=colours))
                    for draw in (plots.coverage, plots.pit_histogram)
                )
            ),
            blocks.columns(
                *(
                    Chart(partial(plots.errors_by, rows, by, colours=colours))
                    for by in ["horizon", "region"][: 1 + regions]
                )
            ),
        ]

    async def _run(self, models: list[Model], values: dict[str, str]) -> None:
        visit, typed = self.visit, values.get("cutoffs", "").replace(",", " ").split()
        if not (models and typed and all(text.isdecimal() for text in typed)):
            raise InputError("Choose at least one model, and give the cutoffs as years.")
        visit.check_free()
        self.outcomes = outcomes = {}  # other data, chosen meanwhile, must not get these
        self.cutoffs, self._decisions = values["cutoffs"], self.library.decisions(visit.data)
        reviewed = fitting.reviewed(visit, visit.data)
        options: dict[str, Any] = {
            "rulings": reviewed["rulings"],
            "seed": 1,
            "quick": self.quick,
            "workspace": self.library.writing().folder / "validation",
        }
        for model in models:
            data = without_excluded(taken_by(model, reviewed["data"]), reviewed["rulings"])
            for split in validation.splits_of(data, list(map(int, typed)), self.design, 0, None, 1):
                label = f"{model.name}, cutoff {split.cutoff}"
                work = partial(validation.outcome, model, data, split, self.level, **options)
                try:
                    outcomes[label] = await visit.run(
                        f"Validating {label}", self.library.fits, work
                    )
                except (InputError, FitError) as error:
                    visit.say(f"{label}: {error}", "error")
