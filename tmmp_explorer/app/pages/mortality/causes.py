"""Child mortality by age and cause."""

import asyncio
from functools import partial
from typing import Any, Literal

import pandas as pd

from tmmp_explorer import mortality, plots
from tmmp_explorer.app.pages.mortality.variants import ModelForm, group_boxes
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.share.fits import saved
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.data import Upload
from tmmp_explorer.mortality.causes import DIMS, TEACHING_SET, CauseCounts, CauseFit
from tmmp_explorer.mortality.causes.model import merging
from tmmp_explorer.plots.style import colours_of

_FITTED = {"rates": "Rates", "ages": "Every age", "broad": "Broad ages", "checks": "Checks"}
_ALWAYS = {"counts": "As counted", "study": "The paper's simulations"}
_CRITERIA = {
    "dic": "DIC",
    "waic": "WAIC",
    "minus_log_cpo": "−Σ log CPO",
    "unreliable_cpo": "Counts whose CPO is unreliable",
}
_MEASURES = {"rate": "Rates", "fraction": "Fractions"}
_POINTS = "The points are the rates as counted, and a triangle is a year with no death."


def _criteria(fits: dict[str, CauseFit]) -> pd.DataFrame:
    table = pd.concat([fit.criteria().assign(model=name) for name, fit in fits.items()])
    return table[["model", *_CRITERIA]].rename(columns=_CRITERIA)


class Causes(Page):
    name, title = "causes", "Causes"
    has_choices = False
    first = second = ""
    down, across = "cause", "year"
    measure: Literal["rate", "fraction"] = "rate"

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.fits: dict[str, CauseFit] = visit.library.of_kind("causes")
        self.held_out: dict[CauseFit, pd.DataFrame] = {}
        self._use(
            list(self.fits.values())[-1].data
            if self.fits
            else self.library.remembered(mortality.read_causes, TEACHING_SET)
        )

    def _use(self, counts: CauseCounts) -> None:
        self.counts, self.form, self.picked = counts, ModelForm(counts), dict[str, str]()
        usual = merging.age_groups(counts, None)
        self.broad = {age: group for group, ages in usual.items() for age in ages}
        self.beside: Upload | None = None

    def draw(self) -> Any:
        counts, writable = self.counts, not self.library.read_only
        fits = {n: fit for n, fit in self.fits.items() if fit.data.grid.equals(counts.grid)}
        start = controls.button(
            f"Fit {self.form.variant.lower()}: under a minute",
            self._run,
            "" if fits else "primary",
            key="Fit",
            disabled=bool(self.visit.job),
        )
        about = (
            "Death rates from registration counts, after Schumacher et al. (2022). "
            f"From {counts.name}: {counts.summary}."
        )
        view, tabs = self.option("Causes", _FITTED | _ALWAYS if fits else _ALWAYS)
        plain = {"counts": self._counted, "study": self._study}
        return [
            heading(
                "Causes of child death",
                about,
                writable and blocks.row(controls.upload("Upload counts", self._uploaded), start),
            ),
            tabs,
            plain[view]() if view in plain else self._fitted(view, fits),
            writable and self.fold("The model", self.form.draw, self.form.variant),
            bool(counts.notes)
            and self.fold("What was read", lambda: list(map(blocks.hint, counts.notes))),
        ]

    def _pick(self, name: str, options: list[str] | None = None) -> tuple[str, Any]:
        """A choice that is kept from view to view, and its control."""
        options = options or self.counts.labels(name)
        value = self.picked[name] if self.picked.get(name) in options else options[0]
        action = partial(self.picked.__setitem__, name)
        return value, controls.select(name.capitalize(), options, value, action)

    def _counted(self) -> Any:
        picks = [self._pick(f, [f"All {f}s", *self.counts.labels(f)]) for f in ("region", "age")]
        region, age = (None if v in ("All regions", "All ages") else v for v, _ in picks)
        table = partial(self.counts.fractions, region, age)
        return blocks.card(
            None,
            blocks.row([box for _, box in picks], controls.download("Table", "counted.csv", table)),
            Chart(partial(plots.observed_fractions, self.counts, region, age), "360px"),
            blocks.hint("A fit steadies these shares, and gives rates with intervals."),
        )

    def _study(self) -> Any:
        table = self.library.remembered(mortality.cause_study)
        note = (
            "Counts were simulated from known rates, and fitted by the unified model and by one "
            "that fits each cause alone. That one covers too little only if its fits share draws."
        )
        return blocks.card(
            None,
            blocks.row(blocks.hint(note), controls.download("Table", "study.csv", table.copy)),
            Chart(partial(plots.cause_study, table), "auto"),
        )

    def _fitted(self, view: str, fits: dict[str, CauseFit]) -> Any:
        first = self.first if self.first in fits else list(fits)[-1]
        others = {"": "(nothing)"} | {name: name for name in fits if name != first}
        second = self.second if self.second in others and view in ("rates", "checks") else ""
        shown, colours = {n: fits[n] for n in (first, second) if n}, colours_of(self.fits)
        views = {"rates": self._rates, "ages": self._ages, "broad": self._broad}
        tools, body = views.get(view, self._checks)(fits[first], shown)
        choice = len(fits) > 1 and [
            controls.select("Fit shown", list(fits), first, self.sets("first")),
            view in ("rates", "checks")
            and controls.select("Compared with", others, second, self.sets("second")),
        ]
        return [
            not self.visit.job and [blocks.verdict(n, fit, colours[n]) for n, fit in shown.items()],
            blocks.card(None, blocks.row(choice, tools), body),
        ]

    def _rates(self, fit: CauseFit, shown: dict[str, CauseFit]) -> tuple[Any, Any]:
        (region, age, cause), pickers = zip(*map(self._pick, DIMS[:3]), strict=True)
        rates = partial(plots.cause_rates, shown, region, age, cause, colours=colours_of(self.fits))
        shares = partial(plots.cause_fractions, fit, region, age)
        return pickers, [
            blocks.columns(Chart(rates, "340px"), Chart(shares, "340px")),
            blocks.hint(_POINTS, " The dashed line is the fixed effects alone."),
            blocks.row(
                _saves(fit, "estimates", "fractions", "all_cause"),
                controls.download("The fit", "causes.nc", partial(saved, fit)),
            ),
        ]

    def _ages(self, fit: CauseFit, _: object) -> tuple[Any, Any]:
        (region, cause), pickers = zip(*map(self._pick, ("region", "cause")), strict=True)
        noisy = partial(fit.estimates, layer="noisy")
        saves = (
            _saves(fit, "estimates"),
            controls.download("With overdispersion", "noisy.csv", noisy),
        )
        sheet = Chart(partial(plots.cause_ages, fit, region, cause), "auto")
        return [pickers, saves], [sheet, blocks.hint(_POINTS)]

    def _merging(self) -> dict[str, Any]:
        """An age whose box is empty is left out."""
        names = dict.fromkeys(filter(None, self.broad.values()))
        groups = {name: [age for age, own in self.broad.items() if own == name] for name in names}
        return {"groups": groups or None, "measure": self.measure, "beside": self.beside}

    def _broad(self, fit: CauseFit, _: object) -> tuple[Any, Any]:
        options = self._merging()
        age, ages = self._pick("group", list(merging.age_groups(self.counts, options["groups"])))
        region, regions = self._pick("region", list(merging.region_groups(self.counts)))
        table = partial(fit.broad_ages, **options)
        tools = [
            ages,
            regions,
            controls.select("Measure", _MEASURES, self.measure, self.sets("measure")),
            controls.button(f"Remove {self.beside.name}", partial(self.sets("beside"), None))
            if self.beside
            else controls.upload("Add other estimates", partial(self._set_beside, fit)),
            controls.download("Table", "broad_ages.csv", table),
        ]
        return tools, [
            Chart(partial(plots.cause_broad_ages, fit, age, region=region, **options), "auto"),
            group_boxes("Broad group", self.broad),
            blocks.hint(" ".join(table().attrs["notes"]))
            if self.beside
            else blocks.hint(
                "Other estimates need the columns age (a broad group), cause, year and value: "
                "deaths per person-year, or a fraction. Region and source are optional."
            ),
        ]

    async def _set_beside(self, fit: CauseFit, file: Upload) -> None:
        options: dict[str, Any] = self._merging() | {"beside": file}
        await asyncio.to_thread(fit.broad_ages, **options)
        self.beside = file

    def _checks(self, fit: CauseFit, shown: dict[str, CauseFit]) -> tuple[Any, Any]:
        tools = [
            controls.select("Residuals by", DIMS, self.down, self.sets("down")),
            controls.select("and by", DIMS, self.across, self.sets("across")),
            _saves(fit, "residuals", "criteria"),
        ]
        held: Any
        if (table := self.held_out.get(fit)) is not None:
            held = [
                Chart(partial(plots.cause_holdout, table), "340px"),
                blocks.row(controls.download("Predictions", "held_out.csv", table.copy)),
            ]
        else:
            start = controls.button(
                "Refit without it: under a minute",
                partial(self._hold_out, fit),
                key="Hold out",
                disabled=bool(self.visit.job) or self.library.read_only,
            )
            held = blocks.empty("Can the model predict the last year?", start)
        residuals = Chart(partial(plots.cause_residuals, fit, self.down, self.across), "340px")
        return tools, [
            blocks.columns(residuals, held),
            self.later(blocks.table, _criteria, shown),
            blocks.hint("Lower is better, among fits to the same counts."),
        ]

    async def _hold_out(self, fit: CauseFit) -> None:
        title = "Refitting without the last year"
        self.held_out[fit] = await self.visit.run(title, self.library.fits, fit.holdout)

    def _uploaded(self, file: Upload) -> None:
        self.library.check_writable()
        self._use(mortality.read_causes(file))

    async def _run(self) -> None:
        model, counts = self.form.model(), self.counts

        def work(**watchers: Any) -> tuple[str, CauseFit]:
            ahead = 3 * (counts.grid.sizes["year"] > 1)
            fit = mortality.fit_causes(counts, model, ahead=ahead, **watchers)
            fit.estimates(), fit.estimates(layer="fixed"), fit.fractions()  # the page need not wait
            return self.library.keep(fit, model.label), fit

        label, fit = await self.visit.run(f"Fitting {model.label}", self.library.fits, work)
        self.second, self.first = self.first or next(reversed(self.fits), ""), label
        self.fits[label], self.visit.options["causes"] = fit, "rates"


def _saves(fit: CauseFit, *tables: str) -> list[Any]:
    return [
        controls.download(name.replace("_", " ").capitalize(), f"{name}.csv", getattr(fit, name))
        for name in tables
    ]
