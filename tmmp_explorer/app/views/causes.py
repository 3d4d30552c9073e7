"""Child mortality by age and cause."""

from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as ui

from tmmp_explorer import mortality, plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.data import Upload
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import unique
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
_OWN, _ALONE = "own", "(nothing)"
_GROUPINGS = {
    "The default": "default",
    "A walk for each": "separate",
    "One walk for all": "together",
    "My own groups": _OWN,
}


class Causes(View):
    title = "Causes of child death"
    explanation = (
        "Death rates by region, age, cause and year from registration "
        "counts, after Schumacher et al. (2022)."
    )

    def build(self) -> list[Any]:
        given = self.state.library.given
        self._fits = {
            name: fit for name, fit in given.items() if isinstance(fit, mortality.CauseFit)
        }
        self._counts = (
            next(iter(self._fits.values())).data
            if self._fits
            else mortality.read_causes(TEACHING_SET)
        )
        self._file, self._about = parts.upload("Upload counts"), parts.html()
        self._variant = parts.select("Variant", list(_VARIANTS), width=250)
        kinds = {
            cls.title: kind for kind, cls in kinds_of(Smoother).items() if kind != "level-noise"
        }
        self._smoother = parts.select("Walks", kinds, value="rw2", width=130)
        self._groupings = {
            f: parts.select(f"{f.capitalize()}s share", _GROUPINGS, width=160) for f in FACTORS
        }
        self._own_groups = parts.controls()
        self._typed: dict[str, dict[str, ui.TextInput]] = {}
        start = parts.button("Fit", self._run, variant="contained", size="medium")
        self._task, self._verdicts = parts.Task(self.state, start), parts.html()
        self._cell = {factor: parts.select(factor.capitalize(), width=190) for factor in FACTORS}
        self._first, self._second = (
            parts.select("Fit shown", width=220),
            parts.select("Compared with", width=220),
        )
        self._down = parts.select("Residuals by", list(DIMS), value="cause", width=130)
        self._across = parts.select("and by", list(DIMS), value="year", width=130)
        self._rates, self._fractions, self._residuals, self._criteria = (
            Plot(),
            Plot(),
            Plot(),
            parts.html(),
        )
        self._zero = parts.html(visible=False)
        saves = [
            parts.download(name.capitalize(), f"{name}.csv", partial(self._table, name))
            for name in ("estimates", "fractions", "residuals", "criteria")
        ]
        self._results = parts.column(
            parts.controls(*self._cell.values(), self._first, self._second),
            parts.wrapping(
                parts.share(self._rates, self._zero, least=420),
                parts.share(self._fractions, least=480),
            ),
            parts.controls(
                self._down,
                self._across,
                *saves,
                parts.download("The fit", "causes.nc", lambda: parts.saved(self._shown)),
            ),
            self._residuals,
            self._criteria,
        )
        self.follow(*self._cell.values(), self._first, self._second, self._down, self._across)
        self.follow(*self._groupings.values(), action=self._show_groups)
        self.follow(self._file, action=self._uploaded)
        fitting = [
            parts.controls(self._variant, self._smoother, *self._groupings.values(), start),
            self._own_groups,
            self._task,
        ]
        if self.state.library.read_only:
            return [self._about, self._verdicts, self._results]
        return [parts.row(self._about, self._file), *fitting, self._verdicts, self._results]

    @property
    def _shown(self) -> mortality.CauseFit:
        return self._fits[self._first.value]

    def _table(self, name: str) -> pd.DataFrame:
        return getattr(self._shown, name)()

    def refresh(self) -> None:
        counts = self._counts
        self._about.object = "".join(
            map(markup.hint, [f"{counts.name}: {counts.summary}.", *counts.notes])
        )
        self._results.visible = bool(self._fits)
        if not self._fits:
            self._verdicts.object = markup.empty(
                "Choose a variant and press Fit. The teaching set takes a few seconds."
            )
            return
        parts.offer(self._first, list(self._fits))
        alike = [
            n
            for n, fit in self._fits.items()
            if fit is not self._shown and fit.data.summary == self._shown.data.summary
        ]
        parts.offer(self._second, [_ALONE, *alike])
        fits = {
            name: self._fits[name]
            for name in (self._first.value, self._second.value)
            if name in self._fits
        }
        colours = colours_of(self._fits)
        self._verdicts.object = "".join(
            markup.verdict(name, fit, colours[name]) for name, fit in fits.items()
        )
        for factor, picker in self._cell.items():
            parts.offer(picker, self._shown.data.labels(factor))
        region, age, cause = (picker.value for picker in self._cell.values())
        try:
            self._rates.draw(plots.cause_rates(fits, region, age, cause, colours=colours))
            self._zero.visible = False
        except InputError as error:
            self._rates.draw(None)
            self._zero.param.update(object=markup.empty(str(error)), visible=True)
        self._fractions.draw(plots.cause_fractions(self._shown, region, age))
        criteria = pd.concat([fit.criteria().assign(model=name) for name, fit in fits.items()])
        self._criteria.object = markup.subheading("Criteria: lower is better") + markup.table(
            criteria
        )
        self._residuals.draw(
            plots.cause_residuals(self._shown, self._down.value, self._across.value)
        )

    def _show_groups(self, *_: object) -> None:
        usual = mortality.CauseModel()
        self._typed = {
            factor: {
                label: ui.TextInput(label=f"Group of {label}", value=group, size="small", width=200)
                for label, group in groups_of(usual, factor, self._counts.labels(factor)).items()
            }
            for factor, picker in self._groupings.items()
            if picker.value == _OWN
        }
        self._own_groups.objects = [
            field for fields in self._typed.values() for field in fields.values()
        ]

    def _uploaded(self, event: Any) -> None:
        with parts.reporting(self.state):
            if event.new:
                self._counts = mortality.read_causes(Upload(self._file.filename, event.new))
                self.state.say("")
                self._show_groups()
        self.redraw()

    async def _run(self, _: object) -> None:
        with parts.reporting(self.state):
            groups = {f"{f}_groups": picker.value for f, picker in self._groupings.items()}
            groups |= {
                f"{f}_groups": {label: w.value for label, w in own.items()}
                for f, own in self._typed.items()
            }
            model = mortality.CauseModel(
                smoother=self._smoother.value, **_VARIANTS[self._variant.value], **groups
            )
            fit = await self._task.run(
                self.state.library.fits, partial(_fitted, self._counts, model)
            )
            label, before = unique(model.label, self._fits), self._first.value
            self._fits[label] = fit
            self._first.param.update(options=list(self._fits), value=label)
            if before in self._second.options:
                self._second.value = before
        self.redraw()


def _fitted(*arguments: Any, **watchers: Any) -> mortality.CauseFit:
    """With its tables made, so that the page need not wait for them."""
    fit = mortality.fit_causes(*arguments, ahead=3, **watchers)
    _ = fit.estimates(), fit.estimates(layer="fixed"), fit.fractions(), fit.criteria()
    return fit
