"""Under-five mortality from birth histories."""

import math
from functools import cache, partial
from typing import Any

import pandas as pd
import panel_material_ui as ui

from tmmp_explorer import mortality, plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.data import Upload
from tmmp_explorer.data.files.numbers import number
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.mortality.births import (
    FAMILIES,
    FullHistories,
    Neighbours,
    SimulatedHistories,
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


@cache
def _teaching_set() -> SimulatedHistories:
    return mortality.simulate_births()


class Births(View):
    title = "Birth histories"
    explanation = (
        "A census's two questions, children born and children dead, sharpen a survey's "
        "full histories (Wilson and Wakefield 2022)."
    )

    def build(self) -> list[Any]:
        state = self.state
        self._fits = {
            name: fit
            for name, fit in state.library.given.items()
            if isinstance(fit, mortality.BirthsFit)
        }
        self._uploads: dict[str, Upload] = {}
        self._files = {role: parts.upload(label) for role, label in _FILES.items()}
        self._date = ui.TextInput(label="Date of the summary, as 2009.6", size="small", width=230)
        self._about, self._verdicts, self._table = parts.html(), parts.html(), parts.html()
        self._region, self._period = (
            parts.select("Region"),
            parts.select("Period of the map", width=160),
        )
        self._family = parts.select("Brass family", list(FAMILIES), value="west", width=130)
        start = parts.button("Fit the joint model", self._run, variant="contained")
        self._task = parts.Task(state, start)
        self._plot, self._gain, self._map = Plot(), Plot(), Plot()
        self._full: FullHistories | None = None
        self._summary: SummaryHistories | None = None
        self._graph: Neighbours | None = None
        self._hiv = self._direct = None
        self._points: list[pd.DataFrame] = []
        if not self._fits:
            world = _teaching_set()
            self._read(world.births, world.women, world.summary, world.neighbours, None)
        self.follow(self._region, self._family, self._period)
        self.follow(*self._files.values(), self._date, action=self._uploaded)
        writable = not state.library.read_only
        return [
            self._about,
            *[parts.controls(*self._files.values(), self._date)] * writable,
            parts.controls(
                self._region,
                self._family,
                self._period,
                *[start, parts.button("Smooth with a TMMP", self._hand_over)] * writable,
                parts.download("Estimates", "u5mr.csv", self._estimates),
            ),
            self._task,
            self._verdicts,
            self._plot,
            parts.row(self._gain, self._map),
            self._table,
        ]

    def _read(self, births: Any, women: Any, summary: Any, neighbours: Any, hiv: Any) -> None:
        """Nothing changes unless everything can be read."""
        full = None if births is None else mortality.read_full_histories(births, women=women)
        totals = (
            None
            if summary is None
            else mortality.read_summary_histories(summary, survey_date=self._survey_date())
        )
        regions = full.births["region"].unique() if full else ()
        graph = (
            None if neighbours is None else mortality.read_neighbours(neighbours, regions=regions)
        )
        direct = (
            mortality.direct_estimates(full, hiv=self._ratios(hiv, full, totals)) if full else None
        )
        self._full, self._summary, self._graph, self._hiv, self._direct = (
            full,
            totals,
            graph,
            hiv,
            direct,
        )
        self._brass: dict[str, pd.DataFrame] = {}

    def _survey_date(self) -> float | None:
        text = self._date.value.strip()
        if not text:
            return None
        if not math.isfinite(date := number(text, ".")):
            raise InputError(f"The date must be a decimal year, not {text!r}.")
        return date

    def _ratios(self, hiv: Any, full: Any, summary: Any) -> Any:
        frames = [full.births] if full else []
        frames += [summary.frame] if summary else []
        return read_hiv(hiv, [name for frame in frames for name in frame["source"].unique()])

    def refresh(self) -> None:
        family = self._family.value
        if self._summary and family not in self._brass:
            self._brass[family] = mortality.brass(
                self._summary, family=family, hiv=self._ratios(self._hiv, self._full, self._summary)
            )
        brass = self._brass[family] if self._summary else None
        self._points = [table for table in (self._direct, brass) if table is not None]
        names = ", ".join(upload.name for upload in self._uploads.values())
        origin = (
            f"Your files: {names}."
            if names
            else "A simulated survey and census of an invented country. Upload your own below."
        )
        self._about.object = markup.hint(origin * bool(self._points or names))
        self._verdicts.object = "".join(
            markup.verdict(name, fit) for name, fit in self._fits.items()
        )
        tables = [*self._points, *(fit.estimates() for fit in self._fits.values())]
        parts.offer(
            self._region, list(dict.fromkeys(name for table in tables for name in table["region"]))
        )
        self._plot.draw(
            plots.u5mr(self._region.value, points=self._points, fits=self._fits) if tables else None
        )
        fits = sorted(self._fits.values(), key=lambda fit: fit.uses_summary)
        self._gain.draw(plots.precision_gain(fits[-1], fits[0]) if len(fits) > 1 else None)
        mapped = bool(fits and self._graph and self._graph.shapes)
        self._period.visible = mapped
        if mapped:
            parts.offer(self._period, list(fits[-1].estimates()["period"].unique()[::-1]))
        self._map.draw(
            plots.u5mr_map(fits[-1], self._graph, self._period.value) if mapped else None
        )
        self._table.object = ""
        if brass is not None:
            own = brass.loc[
                brass["region"] == self._region.value,
                ["mother_age", "x", "q", "years_before", "u5mr", "se_logit", "note"],
            ]
            self._table.object = markup.subheading(f"Brass, {family} family") + markup.table(own)

    def _estimates(self) -> pd.DataFrame:
        modelled = [
            fit.estimates().assign(method=name, converged=fit.converged)
            for name, fit in self._fits.items()
        ]
        return pd.concat(
            [*self._points, *(table.rename(columns={"median": "u5mr"}) for table in modelled)]
        )

    def _uploaded(self, event: Any) -> None:
        given = {
            role: Upload(file.filename, file.value)
            for role, file in self._files.items()
            if file.value and file is event.obj
        }
        with parts.reporting(self.state):
            if uploads := self._uploads | given:
                self._read(*(uploads.get(role) for role in _FILES))
                self._uploads = uploads
                if event.obj is not self._files["neighbours"]:
                    self._fits = {}
                self.state.say("")
        self.redraw()

    async def _run(self, _: object) -> None:
        with parts.reporting(self.state):
            self._fits = {}
            for label, summary in {_ALONE: None, _BOTH: self._summary}.items():
                if label == _BOTH and summary is None:
                    break
                if self._full is None:
                    summary = self._summary  # so that the refusal gives the reason
                hiv = self._ratios(self._hiv, self._full, self._summary)
                work = partial(
                    mortality.fit_births,
                    self._full,
                    summary=summary,
                    neighbours=self._graph,
                    hiv=hiv,
                    draws=500,
                )
                self._fits[label] = await self._task.run(self.state.library.fits, work)
                self.redraw()

    def _hand_over(self, _: object) -> None:
        with parts.reporting(self.state):
            if not self._points:
                raise InputError("Upload full or summary histories first.")
            self.state.use(PRESETS["b3"])
            self.state.param.update(
                data=mortality.as_observations(*self._points), shown=[], page="data"
            )
