"""Under-five mortality from birth histories."""

import asyncio
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import pandas as pd

from tmmp_explorer import mortality, plots
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.data import Upload
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.mortality.births import (
    FAMILIES,
    FullHistories,
    Neighbours,
    SummaryHistories,
    read_hiv,
)

_FILES = {
    "births": "Births recode",
    "women": "Women's recode",
    "summary": "Summary histories",
    "neighbours": "Neighbours or GeoJSON map",
    "hiv": "HIV ratios",
}
_ALONE, _BOTH = "Full histories", "Full and summary"


@dataclass(frozen=True, eq=False)
class Histories:
    full: FullHistories | None = None
    summary: SummaryHistories | None = None
    graph: Neighbours | None = None
    hiv: Any = None
    direct: pd.DataFrame | None = None


def _read(files: dict[str, Any], date: float | None = None) -> Histories:
    births, women, summary, neighbours, hiv = map(files.get, _FILES)
    full = None if births is None else mortality.read_full_histories(births, women=women)
    totals = (
        None if summary is None else mortality.read_summary_histories(summary, survey_date=date)
    )
    regions = full.births["region"].unique() if full else ()
    graph = None if neighbours is None else mortality.read_neighbours(neighbours, regions=regions)
    frames = ([full.births] if full else []) + ([totals.frame] if totals else [])
    ratios = read_hiv(hiv, [name for frame in frames for name in frame["source"].unique()])
    return Histories(
        full, totals, graph, ratios, mortality.direct_estimates(full, hiv=ratios) if full else None
    )


@cache
def _teaching_set() -> Histories:
    world = mortality.simulate_births()
    return _read({role: getattr(world, role, None) for role in list(_FILES)[:4]})


def _brass(histories: Histories, family: str) -> pd.DataFrame | None:
    return histories.summary and mortality.brass(
        histories.summary, family=family, hiv=histories.hiv
    )


class Births(Page):
    name, title = "births", "Births"
    has_choices = False
    region, period, family = "", "", "west"
    date: float | None = None
    own: Histories | None = None

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        given = visit.library.given.items()
        self.fits = {name: fit for name, fit in given if isinstance(fit, mortality.BirthsFit)}
        self.own = Histories() if self.fits else None
        self.files: dict[str, Upload] = {}

    def draw(self) -> Any:
        names = ", ".join(file.name for file in self.files.values())
        origin = (
            f"Your files: {names}."
            if names
            else ""
            if self.own
            else "These are a simulated survey and census of an invented country."
        )
        about = (
            "A census's two questions, children born and children dead, sharpen a survey's full "
            f"histories (Wilson and Wakefield 2022). {origin}"
        )
        writable = not self.library.read_only
        start = controls.button(
            "Fit the joint model: about a minute",
            self._run,
            "" if self.fits else "primary",
            key="Fit",
            disabled=bool(self.visit.job),
        )
        return [
            heading("Under-five mortality from birth histories", about, writable and start),
            self._results(self.own) if self.own else self.later(self._results, _teaching_set),
            writable
            and self.fold("Use my own histories", self._uploads, "DHS recodes, a census, a map"),
        ]

    def _points(self, histories: Histories) -> list[pd.DataFrame]:
        brass = self.library.remembered(_brass, histories, self.family)
        return [table for table in (histories.direct, brass) if table is not None]

    def _results(self, histories: Histories) -> Any:
        points = self._points(histories)
        tables = [*points, *(fit.estimates() for fit in self.fits.values())]
        regions = list(dict.fromkeys(name for table in tables for name in table["region"]))
        if not regions:
            return blocks.empty("Upload full or summary histories.")
        region = self.region if self.region in regions else regions[0]
        tools = blocks.row(
            controls.select("Region", regions, region, self.sets("region")),
            histories.summary
            and controls.select("Brass family", list(FAMILIES), self.family, self.sets("family")),
            points
            and not self.library.read_only
            and controls.button("Smooth with a TMMP", partial(self._hand_over, points)),
            controls.download("Estimates", "u5mr.csv", partial(self._estimates, points)),
        )
        columns = ["mother_age", "x", "q", "years_before", "u5mr", "se_logit", "note"]
        return [
            not self.visit.job and [blocks.verdict(name, fit) for name, fit in self.fits.items()],
            blocks.card(
                None,
                tools,
                Chart(
                    partial(plots.u5mr, region, points=points, fits=dict(self.fits)),
                    "var(--tall, 380px)",
                ),
            ),
            self._after_fitting(histories),
            histories.summary
            and self.fold(
                "Brass's table",
                lambda: blocks.table(points[-1].loc[points[-1]["region"] == region, columns]),
                f"{self.family} family",
            ),
        ]

    def _after_fitting(self, histories: Histories) -> Any:
        fits, picture = sorted(self.fits.values(), key=lambda fit: fit.uses_summary), None
        if fits and histories.graph and histories.graph.shapes:
            periods = list(fits[-1].estimates()["period"].unique()[::-1])
            period = self.period if self.period in periods else periods[0]
            picture = blocks.card(
                "Under-five deaths per 1,000 births, by region",
                Chart(partial(plots.u5mr_map, fits[-1], histories.graph, period), "360px"),
                tools=controls.select("Period", periods, period, self.sets("period")),
            )
        gain = len(fits) > 1 and blocks.card(
            None, Chart(partial(plots.precision_gain, fits[-1], fits[0]), "400px")
        )
        return blocks.columns(gain, picture)

    def _uploads(self) -> Any:
        buttons = [
            controls.upload(
                label + " ✓" * (role in self.files), partial(self._uploaded, role), key=label
            )
            for role, label in _FILES.items()
        ]
        date = controls.number("Date of the summary", self.date, self._dated, placeholder="2009.6")
        return [
            blocks.hint(
                "A births recode or summary histories are enough to start. The others are optional."
            ),
            blocks.row(buttons, date),
        ]

    def _estimates(self, points: list[pd.DataFrame]) -> pd.DataFrame:
        modelled = [
            fit.estimates().assign(method=name, converged=fit.converged)
            for name, fit in self.fits.items()
        ]
        return pd.concat(
            [*points, *(table.rename(columns={"median": "u5mr"}) for table in modelled)]
        )

    async def _uploaded(self, role: str, file: Upload) -> None:
        """Nothing changes unless everything can be read."""
        self.library.check_writable()
        self.own = await asyncio.to_thread(_read, self.files | {role: file}, self.date)
        self.fits = self.fits if role == "neighbours" and self.files else {}
        self.files[role] = file

    def _dated(self, date: float | None) -> Any:
        self.date = date
        return self._uploaded("summary", self.files["summary"]) if "summary" in self.files else None

    async def _run(self) -> None:
        self.visit.check_free()
        own, self.fits = self.own or await asyncio.to_thread(_teaching_set), {}
        summaries = (
            {_ALONE: None} if own.full else {}
        )  # with no full histories, the refusal says why
        for label, summary in (summaries | ({_BOTH: own.summary} if own.summary else {})).items():
            work = partial(
                mortality.fit_births,
                own.full,
                summary=summary,
                neighbours=own.graph,
                hiv=own.hiv,
                draws=500,
            )
            self.fits[label] = await self.visit.run(
                f"Fitting: {label.lower()}", self.library.fits, work
            )
        if not self.fits:
            raise InputError("Upload full or summary histories first.")

    def _hand_over(self, points: list[pd.DataFrame]) -> None:
        self.visit.use_data(self.library.writing().keep_data(mortality.as_observations(*points)))
        self.visit.model = PRESETS["b3"]
        self.visit.go("data")
