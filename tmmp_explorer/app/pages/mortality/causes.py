"""Child mortality by age and cause."""

from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer import mortality, plots
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.pages.share.fits import saved
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.data import Upload
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.spec import kinds_of
from tmmp_explorer.mortality.causes import DIMS, FACTORS, TEACHING_SET, groups_of
from tmmp_explorer.plots.style import colours_of

_VARIANTS: dict[str, dict[str, object]] = {
    "The paper's model": {},
    "No interactions": {"interactions": False},
    "Correlated causes": {"correlated": True},
    "Multistage, independent draws": {"multistage": "independent"},
    "Multistage, shared draws": {"multistage": "shared"},
}
_OWN = "own"
_GROUPINGS = {
    "default": "The default",
    "separate": "A walk for each",
    "together": "One walk for all",
    _OWN: "My own groups",
}


def _criteria(fits: dict[str, mortality.CauseFit]) -> pd.DataFrame:
    return pd.concat([fit.criteria().assign(model=name) for name, fit in fits.items()])


class Causes(Page):
    name, title = "causes", "Causes"
    has_choices = False
    variant, smoother, first, second, down, across = (
        next(iter(_VARIANTS)),
        "rw2",
        "",
        "",
        "cause",
        "year",
    )

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.fits: dict[str, mortality.CauseFit] = visit.library.of_kind("causes")
        self.counts = (
            list(self.fits.values())[-1].data
            if self.fits
            else self.library.remembered(mortality.read_causes, TEACHING_SET)
        )
        self.cell: dict[str, str] = {}
        self.groupings = dict.fromkeys(FACTORS, "default")
        self.groups: dict[str, dict[str, str]] = {factor: {} for factor in FACTORS}

    def draw(self) -> Any:
        counts, writable = self.counts, not self.library.read_only
        fits = {name: fit for name, fit in self.fits.items() if fit.data.summary == counts.summary}
        labels = {factor: counts.labels(factor) for factor in FACTORS}
        cell = {f: self.cell[f] if self.cell.get(f) in own else own[0] for f, own in labels.items()}
        pickers = [
            controls.select(f.capitalize(), labels[f], cell[f], partial(self.cell.__setitem__, f))
            for f in FACTORS
        ]
        start = controls.button(
            f"Fit {self.variant.lower()}: under a minute",
            self._run,
            "" if fits else "primary",
            key="Fit",
            disabled=bool(self.visit.job),
        )
        about = (
            "Death rates from registration counts, after Schumacher et al. (2022). "
            f"{counts.name}: {counts.summary}."
        )
        return [
            heading(
                "Causes of child death",
                about,
                writable and blocks.row(controls.upload("Upload counts", self._uploaded), start),
            ),
            self._results(fits, cell, pickers) if fits else self._counted(cell, pickers),
            writable and self.fold("The model", self._model, self.variant),
            bool(counts.notes)
            and self.fold("What was read", lambda: list(map(blocks.hint, counts.notes))),
        ]

    def _counted(self, cell: dict[str, str], pickers: list[Any]) -> Any:
        plot = partial(plots.observed_fractions, self.counts, cell["region"], cell["age"])
        note = blocks.hint(
            "These are the deaths as registered. A fit steadies them, and gives rates with "
            "intervals."
        )
        return blocks.card(None, blocks.row(pickers[:2], note), Chart(plot, "var(--tall, 380px)"))

    def _results(
        self, fits: dict[str, mortality.CauseFit], cell: dict[str, str], pickers: list[Any]
    ) -> Any:
        first = self.first if self.first in fits else list(fits)[-1]
        others = {"": "(nothing)"} | {name: name for name in fits if name != first}
        second = self.second if self.second in others else ""
        shown = {name: fits[name] for name in (first, second) if name}
        fit, colours = fits[first], colours_of(self.fits)
        if len(fits) > 1:
            pickers += [
                controls.select("Fit shown", list(fits), first, self.sets("first")),
                controls.select("Compared with", others, second, self.sets("second")),
            ]
        saves = [
            controls.download(n.capitalize(), f"{n}.csv", getattr(fit, n))
            for n in ("estimates", "fractions", "residuals", "criteria")
        ]
        return [
            not self.visit.job
            and [blocks.verdict(name, own, colours[name]) for name, own in shown.items()],
            blocks.card(
                None,
                blocks.row(pickers),
                blocks.columns(
                    Chart(
                        partial(plots.cause_rates, shown, *cell.values(), colours=colours), "360px"
                    ),
                    Chart(
                        partial(plots.cause_fractions, fit, cell["region"], cell["age"]), "360px"
                    ),
                ),
                blocks.row(saves, controls.download("The fit", "causes.nc", partial(saved, fit))),
            ),
            self.fold("Residuals", partial(self._residuals, fit), "where the model misses"),
            self.fold(
                "Criteria", lambda: self.later(blocks.table, _criteria, shown), "lower is better"
            ),
        ]

    def _residuals(self, fit: mortality.CauseFit) -> Any:
        pickers = [
            controls.select("By", DIMS, self.down, self.sets("down")),
            controls.select("and by", DIMS, self.across, self.sets("across")),
        ]
        return [
            blocks.row(pickers),
            Chart(partial(plots.cause_residuals, fit, self.down, self.across), "360px"),
        ]

    def _own_groups(self, factor: str) -> dict[str, str]:
        usual = groups_of(mortality.CauseModel(), factor, self.counts.labels(factor))
        return {label: self.groups[factor].get(label, group) for label, group in usual.items()}

    def _model(self) -> Any:
        kinds = {
            kind: cls.title for kind, cls in kinds_of(Smoother).items() if kind != "level-noise"
        }
        pickers = [
            controls.select("Variant", list(_VARIANTS), self.variant, self.sets("variant")),
            controls.select("Walks", kinds, self.smoother, self.sets("smoother")),
            *(
                controls.select(
                    f"{f.capitalize()}s share",
                    _GROUPINGS,
                    self.groupings[f],
                    partial(self.groupings.__setitem__, f),
                )
                for f in FACTORS
            ),
        ]
        typed = [
            controls.text(
                f"Group of {label}",
                group,
                partial(self.groups[factor].__setitem__, label),
                "medium",
            )
            for factor in FACTORS
            if self.groupings[factor] == _OWN
            for label, group in self._own_groups(factor).items()
        ]
        return [blocks.row(pickers), blocks.row(typed)]

    def _uploaded(self, file: Upload) -> None:
        self.library.check_writable()
        self.counts = mortality.read_causes(file)

    async def _run(self) -> None:
        groups = {
            f"{f}_groups": self._own_groups(f) if own == _OWN else own
            for f, own in self.groupings.items()
        }
        model, counts = (
            mortality.CauseModel(smoother=self.smoother, **_VARIANTS[self.variant], **groups),
            self.counts,
        )

        def work(**watchers: Any) -> tuple[str, mortality.CauseFit]:
            fit = mortality.fit_causes(counts, model, ahead=3, **watchers)
            _ = (
                fit.estimates(),
                fit.estimates(layer="fixed"),
                fit.fractions(),
            )  # so that the page need not wait
            return self.library.keep(fit, model.label), fit

        label, fit = await self.visit.run(f"Fitting {model.label}", self.library.fits, work)
        self.second, self.first = self.first or next(reversed(self.fits), ""), label
        self.fits[label] = fit
