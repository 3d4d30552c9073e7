"""One population's posterior under the model as it stands, made again after each change."""

from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer.analysis.parts import path_of
from tmmp_explorer.app.visit import fitting, wording
from tmmp_explorer.app.visit.jobs import Job
from tmmp_explorer.app.visit.visit import Visit, can_wait, in_words
from tmmp_explorer.app.widgets import blocks
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.app.widgets.signature import signature
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots import style, surveys

_NEW = "This model"


class Preview:
    def __init__(self, visit: Visit) -> None:
        self.visit = visit
        self.fit: Fit | None = None  # the latest draws, which stay up until the next have come
        self._wanted, self._problem = "", ""
        self._job: Job | None = None
        self._data = visit.data

    def draw(self, height: str) -> Any:
        visit, name = self.visit, self.visit.population
        if self._data is not visit.data:
            self._forget()
        holding = visit.holding()
        same = {
            label: fit for label, fit in holding.items() if fitting.alike(fit.model, visit.model)
        }
        shown = dict(list((same or holding).items())[-1:])
        tables = {label: path_of(fit, name) for label, fit in shown.items()}
        status = (
            self._follow()
            if not same
            else blocks.hint("This model has been fitted. Change it, and the posterior follows.")
        )
        if not same and self.fit and name in self.fit.populations:
            tables[_NEW] = path_of(self.fit, name)
        colours = {label: visit.colours[label] for label in shown}
        colours[_NEW] = next(
            own for own in style.PALETTE if own not in map(visit.colours.get, visit.fits)
        )
        plot = partial(surveys.over_data, tables, visit.data, name, visit.unit, colours)
        key = [
            (self._entry(label, table), colours[label], "line") for label, table in tables.items()
        ]
        return blocks.card(
            f"Posterior for {name}",
            Chart(plot, height, (len(tables), visit.unit.scale), legend=False, caption=""),
            el(".posterior", blocks.legend(key), data_working=bool(self._job and not same)),
            status,
        )

    def _forget(self) -> None:
        """Draws from other data cannot stand in while the next are made."""
        if self._job:
            self._job.cancel.set()
        self.fit = self._job = None
        self._data, self._wanted, self._problem = self.visit.data, "", ""

    def _entry(self, label: str, table: pd.DataFrame) -> str:
        fit = self.fit if label == _NEW and self.fit else self.visit.fits[label]
        at = wording.when(fit, self.visit.year)
        own = table.loc[table["year"] == at.label, ["median", "lower_95", "upper_95"]]
        return (
            f"{label}: {surveys.interval(self.visit.unit, *own.iloc[0])} in {at.year}"
            if len(own)
            else label
        )

    def _follow(self) -> Any:
        visit = self.visit
        under = fitting.global_fit(visit)
        if (
            visit.library.read_only
            or not can_wait()
            or visit.population not in visit.data.populations
        ):
            return None
        if self._wanted != (wanted := signature(visit.model, visit.data, visit.population, under)):
            if self._job:
                self._job.cancel.set()
            self._wanted, self._problem = wanted, ""
            work = fitting.one_population(
                visit, under and under[1], preview=partial(self._arrived, wanted)
            )
            self._job = visit.library.refits.submit(work)
            visit.start(self._finish(self._job))
        if self._problem:
            return blocks.box(f"No preview. {self._problem}", "warning")
        if self._job or not self.fit:
            return el("p.hint.working", f"{self._job.stage if self._job else 'Starting'}…")
        alone = f"{visit.population} is fitted alone. With no global fit, it borrows nothing."
        own = "" if self.fit.converged else self.fit.verdict
        basis = f"{visit.population} is fitted alone, under {under[0]}." if under else alone
        if self.fit.approximate:
            own, basis = f"Approximate: {self.fit.draws.attrs['approximation']}", ""
        words = " ".join([own, basis, *cautions_of(self.fit).sentences(brief=True)])
        return blocks.box(words, "info" if blocks.standing(self.fit)[0] == "good" else "warning")

    def _arrived(self, wanted: str, fit: Fit) -> None:
        if wanted == self._wanted:
            self.fit = fit

    async def _finish(self, job: Job) -> None:
        try:
            fit = await job.followed(self.visit.changed, also=lambda: id(self.fit))
        except Exception as error:
            fit, problem = None, in_words(error)
        if job is self._job:
            self.fit, self._job, self._problem = fit, None, "" if fit else problem
