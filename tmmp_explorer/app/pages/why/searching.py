"""A search for a model that predicts better, and a stack of the best few."""

from functools import partial
from typing import Any

import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis.search.stacking import Stack, stack_of_the_best
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.why.questions import rows_chart
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el

_MINUTES = {1: "1 minute", 5: "5 minutes", 15: "15 minutes", 60: "an hour"}
_SHARES = ("gain", "gain_se", "coverage", "weight")


class Search(Page):
    name, title = "search", "Search"
    minutes = 5
    found: pd.DataFrame | None = None
    stacked: Stack | None = None

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._data, self._decisions = visit.data, set[int]()

    def draw(self) -> Any:
        if self._data is not self.visit.data:
            self._data, self.found, self.stacked = self.visit.data, None, None
        return [
            heading(
                "Search for a better model",
                "Other smoothers, trends, scales, pooling and errors are tried on years that they "
                "have not seen. The starting model stays unless it is clearly beaten.",
            ),
            self._settings(),
            self.found is not None and blocks.box(self._overtaken, "warning"),
            self.found is not None and self._results(self.found),
            self.stacked is not None and self._stack(self.stacked),
        ]

    @property
    def _overtaken(self) -> str:
        return record.overtaken(self.visit, self._decisions, "search")

    def _saved(self, table: pd.DataFrame) -> pd.DataFrame:
        return record.cautioned(table, self._overtaken)

    def _settings(self) -> Any:
        if self.library.read_only:
            return blocks.empty("This server is read-only, so it fits nothing.")
        label = f"Search from {self.visit.model.name}: up to {_MINUTES[self.minutes]}"
        look = "primary" * (self.found is None)
        return blocks.card(
            None,
            blocks.row(
                controls.select("Time", _MINUTES, self.minutes, self.sets("minutes")),
                controls.button(label, self._run, look, key="Start", disabled=bool(self.visit.job)),
                blocks.hint("Cancel gives the answer so far, and the next search goes on from it."),
            ),
        )

    def _results(self, found: pd.DataFrame) -> Any:
        best, busy = found.attrs["best"], bool(self.visit.job)
        scored, members = int(found["gain"].notna().sum()), int((found["weight"] > 0).sum())
        fit = f"Fit {best.name}: {fitting.how_long(self.visit)}"
        actions = blocks.row(
            controls.button(fit, partial(self._fit, found), "primary", key="Fit", disabled=busy),
            members > 1
            and controls.button(
                f"Fit and stack the best {members}",
                partial(self._make_stack, found),
                key="Stack",
                disabled=busy,
            ),
            controls.download("Model file", "best.toml", best.to_toml),
            controls.download("Ranking", "search.csv", partial(self._saved, found)),
        )
        formats = dict.fromkeys(_SHARES, lambda share: "" if pd.isna(share) else f"{share:.0%}")
        return [
            blocks.card(
                None,
                el("p.sentence", found.attrs["summary"]),
                actions,
                scored > 1 and rows_chart(plots.search, found, min(scored, 30)),
            ),
            self.fold("Every candidate", partial(blocks.table, found, formats=formats)),
        ]

    def _stack(self, stacked: Stack) -> Any:
        name, fits = self.visit.population, {"stack": stacked}
        return blocks.card(
            "The stack",
            blocks.verdict("Stack", stacked),
            name in stacked.populations and Chart(partial(plots.country, fits, name)),
            shared.cautions(fits, [name]),
            tools=controls.download(
                "Estimates", "stack.csv", lambda: self._saved(stacked.estimates())
            ),
        )

    def _inputs(self) -> dict[str, Any]:
        folder = self.library.writing().folder / "search"
        return fitting.reviewed(self.visit, self._data) | {"workspace": folder}

    async def _run(self) -> None:
        data, decisions = self._data, self.library.decisions(self._data)
        work = partial(tx.search, minutes=self.minutes, start=self.visit.model, **self._inputs())
        found = await self.visit.run("Searching", self.library.fits, work)
        if data is self.visit.data:
            self.found, self.stacked, self._decisions = found, None, decisions

    async def _fit(self, found: pd.DataFrame) -> None:
        self.visit.check_free()
        self.visit.model = found.attrs["best"]
        self.visit.go("country")
        await fitting.fit_all(self.visit)

    async def _make_stack(self, found: pd.DataFrame) -> None:
        work = partial(stack_of_the_best, found, **self._inputs())
        stacked = await self.visit.run("Fitting the stack's members", self.library.fits, work)
        if found is self.found:
            self.stacked = stacked
