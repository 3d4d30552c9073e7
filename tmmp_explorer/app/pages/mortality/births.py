"""Under-five mortality from birth histories."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer import mortality, plots
from tmmp_explorer.app.pages.mortality.histories import (
    FILES,
    Histories,
    read_histories,
    teaching_set,
)
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.share.fits import saved
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.data import Upload
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.mortality.births import FAMILIES, BirthsFit

_ALONE, _BOTH = "Full histories", "Full and summary"
_BRASS_COLUMNS = ["mother_age", "x", "q", "years_before", "u5mr", "se_logit", "note"]


class Births(Page):
    name, title = "births", "Births"
    has_choices = False
    region, family = "", "west"
    date: float | None = None

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        given = visit.library.given.items()
        self.fits = {name: fit for name, fit in given if isinstance(fit, BirthsFit)}
        self.own = Histories() if self.fits else None  # None is the teaching set
        self.files: dict[str, Upload] = {}

    def draw(self) -> Any:
        about = (
            "A census's two questions, children born and children dead, sharpen a survey's full "
            "histories (Wilson and Wakefield 2022). "
        )
        if self.files:
            about += f"Your files: {', '.join(file.name for file in self.files.values())}."
        elif not self.own:
            about += "These are a simulated survey and census of an invented country."
        writable = not self.library.read_only
        start = controls.button(
            "Fit the joint model: under a minute",
            self._run,
            "" if self.fits else "primary",
            key="Fit",
            disabled=bool(self.visit.job),
        )
        kept = list(self.library.listing("births"))
        earlier = kept and controls.select("An earlier fit", kept, None, self._open)
        notes = self.own.notes if self.own else []
        return [
            heading(
                "Under-five mortality from birth histories",
                about,
                blocks.row(earlier, writable and start),
            ),
            self._results(self.own) if self.own else self.later(self._results, teaching_set),
            bool(notes) and self.fold("What was read", lambda: list(map(blocks.hint, notes))),
            writable
            and self.fold("Use my own histories", self._uploads, "DHS recodes, a census, a map"),
        ]

    def _results(self, own: Histories) -> Any:
        fitted, mapped = bool(self.fits), bool(self.fits and own.graph and own.graph.shapes)
        views: dict[str, tuple[str, Callable[[Histories], Any], object]] = {
            "estimates": ("Estimates", self._estimates, True),
            "regions": ("Regions", self._regions, fitted),
            "maps": ("Maps", self._maps, mapped),
            "trends": ("Trends by age", self._trends, fitted),
            "reported": ("As reported", self._reported, own.full or own.summary),
            "fertility": ("Fertility", self._fertility, own.full),
        }
        view, tabs = self.option("Births", {k: title for k, (title, _, on) in views.items() if on})
        verdicts = [blocks.verdict(name, fit) for name, fit in self.fits.items()]
        shows_fits = view not in ("reported", "fertility") and not self.visit.job
        return [tabs, shows_fits and verdicts, views[view][1](own)]

    @property
    def _ordered(self) -> list[BirthsFit]:
        """The fit to the most histories is the last."""
        return sorted(self.fits.values(), key=lambda fit: fit.uses_summary)

    def _under(self, fit: BirthsFit) -> str:
        """For a picture of only one of the fits."""
        return next(f"Under “{name}”" for name, own in self.fits.items() if own is fit)

    def _region(self, among: Iterable[str]) -> tuple[str, Any]:
        regions = list(dict.fromkeys(among))
        region = self.region if self.region in regions else regions[0]
        return region, controls.select("Region", regions, region, self.sets("region"))

    def _estimates(self, own: Histories) -> Any:
        brass = self.library.remembered(own.brass, self.family)
        points = [table for table in (own.direct, brass) if table is not None]
        modelled = [
            fit.estimates()
            .assign(method=name, converged=fit.converged)
            .rename(columns={"median": "u5mr"})
            for name, fit in self.fits.items()
        ]
        if not (points or modelled):
            return blocks.empty("Upload full or summary histories, below.")
        table = pd.concat([*points, *modelled])
        region, picker = self._region(table["region"])
        tools = blocks.row(
            picker,
            own.summary
            and controls.select("Brass family", list(FAMILIES), self.family, self.sets("family")),
            bool(points)
            and not self.library.read_only
            and controls.button("Smooth with a TMMP", partial(self._hand_over, points)),
            controls.download("Estimates", "u5mr.csv", table.copy),
            bool(self.fits)
            and controls.download("The fit", "births.nc", partial(saved, self._ordered[-1])),
        )
        plot = partial(plots.u5mr, region, points=points, fits=dict(self.fits))
        return [
            blocks.card(None, tools, Chart(plot, "340px")),
            brass is not None
            and self.fold(
                "Brass's table",
                lambda: blocks.table(brass.loc[brass["region"] == region, _BRASS_COLUMNS]),
                f"{self.family} family",
            ),
        ]

    def _regions(self, _: Histories) -> Any:
        fit = self._ordered[-1]
        region, picker = self._region(fit.strata()["region"])
        return blocks.card(
            self._under(fit),
            blocks.row(picker, controls.download("Urban and rural", "strata.csv", fit.strata)),
            blocks.columns(
                Chart(partial(plots.u5mr_regions, fit), "340px"),
                Chart(partial(plots.u5mr_strata, fit, region), "340px"),
            ),
        )

    def _maps(self, own: Histories) -> Any:
        fit = self._ordered[-1]
        in_all = [list(one.estimates()["period"].unique()) for one in self._ordered]
        periods = [name for name in in_all[-1] if all(name in names for names in in_all)]
        shown = periods[::-1][:: max(1, len(periods) // 3)][:4][::-1]
        save = controls.download("Effects", "region_effects.csv", fit.region_effects)
        maps = partial(plots.u5mr_map, dict(self.fits), own.graph, shown)
        effects = Chart(partial(plots.region_effects, fit, own.graph), "300px")
        return [
            blocks.card(None, Chart(maps, f"{40 + 230 * len(self.fits)}px")),
            blocks.card(self._under(fit), effects, blocks.row(save)),
        ]

    def _trends(self, _: Histories) -> Any:
        fit, baseline = self._ordered[-1], self._ordered[0]
        gain = fit is not baseline and [
            Chart(partial(plots.precision_gain, fit, baseline), "340px"),
            blocks.row(controls.download("Gain", "gain.csv", partial(fit.gain_over, baseline))),
        ]
        trends = [
            Chart(partial(plots.age_trends, fit), "340px"),
            blocks.row(controls.download("Trends", "trends.csv", fit.trends)),
        ]
        return blocks.card(self._under(fit), blocks.columns(trends, gain))

    def _reported(self, own: Histories) -> Any:
        return self.later(partial(self._by_region, plots.children_by_age), own.children)

    def _fertility(self, own: Histories) -> Any:
        return self.later(partial(self._by_region, plots.fertility_by_age), own.fertility)

    def _by_region(self, plot: Callable[..., Any], table: pd.DataFrame) -> Any:
        region, picker = self._region(table["region"])
        tools = blocks.row(picker, controls.download("Table", f"{plot.__name__}.csv", table.copy))
        return blocks.card(None, tools, Chart(partial(plot, table, region), "auto"))

    def _uploads(self) -> Any:
        buttons = [
            controls.upload(
                label + " ✓" * (role in self.files), partial(self._uploaded, role), key=label
            )
            for role, label in FILES.items()
        ]
        date = controls.number("Date of the summary", self.date, self._dated, placeholder="2009.6")
        return [
            blocks.hint(
                "A births recode or summary histories are enough to start. The joint model of both "
                "needs the women's recode too."
            ),
            blocks.row(buttons, date),
        ]

    def _open(self, label: str) -> None:
        self.fits, self.own, self.files = {label: self.library.open(label)}, Histories(), {}

    async def _uploaded(self, role: str, file: Upload) -> None:
        """Nothing changes unless everything can be read. A map serves the fits on show."""
        self.library.check_writable()
        read = await asyncio.to_thread(read_histories, self.files | {role: file}, self.date)
        self.fits = self.fits if role == "neighbours" and self.own else {}
        self.own, self.files[role] = read, file

    def _dated(self, date: float | None) -> Any:
        self.date = date
        return self._uploaded("summary", self.files["summary"]) if "summary" in self.files else None

    async def _run(self) -> None:
        self.visit.check_free()
        own = self.own or await asyncio.to_thread(teaching_set)
        # With summary histories alone, the model's own refusal says why.
        summaries = {_ALONE: None} if own.full else {}
        if not (wanted := summaries | ({_BOTH: own.summary} if own.summary else {})):
            raise InputError("Upload full or summary histories first.")

        def work(name: str, **watchers: Any) -> BirthsFit:
            inputs = {"summary": wanted[name], "neighbours": own.graph, "hiv": own.hiv}
            fit = mortality.fit_births(own.full, **inputs, draws=500, **watchers)
            self.library.keep(fit, name)
            return fit

        self.fits = {}
        for name in wanted:
            title = f"Fitting: {name.lower()}"
            self.fits[name] = await self.visit.run(title, self.library.fits, partial(work, name))

    def _hand_over(self, points: list[pd.DataFrame]) -> None:
        self.visit.use_data(self.library.keeping().keep_data(mortality.as_observations(*points)))
        self.visit.model = PRESETS["b3"]
        self.visit.go("data")
