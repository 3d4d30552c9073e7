"""Assembling a model from pickers, and seeing what it implies."""

from typing import Any

import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app import forms, markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.spec import as_table, kinds_of
from tmmp_explorer.model.timeline import Timeline

_SLOTS = {
    "link": "Link",
    "systematic": "Systematic part",
    "smoother": "Smoother",
    "data_model": "Data model",
}
_SECTIONS = {
    "Systematic": "systematic",
    "Smoother": "smoother",
    "Data": "data_model",
    "More": "more",
}
_TEXTS = ("Equations", "Parts and priors", "Stan", "TOML", "Python")
_REFUSED = " (does not fit the rest)"


class Builder(View):
    title = "Model"
    explanation = (
        "link(η) = covariates + systematic part + offset + smoother, seen through a data model."
    )
    follows = ("model", "data", "population")

    def build(self) -> list[Any]:
        self._built: Model | None = None
        self._seed, self._draft = 1, as_table(self.state.model)
        self._name = ui.TextInput(label="Name", size="small", width=210)
        self._file = parts.upload("Open TOML", ".toml")
        self._pickers = {
            slot: parts.select(label, width=165, margin=(7, 6)) for slot, label in _SLOTS.items()
        }
        self._section = ui.RadioButtonGroup(options=_SECTIONS, size="small", **parts.WIDE)
        self._form, self._refusal = parts.column(), parts.html(visible=False)
        self._paths, self._rates = Plot(), Plot()
        self._which = ui.RadioButtonGroup(
            options=list(_TEXTS), size="small", max_width=620, **parts.WIDE
        )
        self._text = parts.html()
        self.follow(self._name, action=self._renamed)
        self.follow(self._file, action=self._opened)
        self.follow(*self._pickers.values(), action=self._picked)
        self.follow(self._section, action=self._show_form)
        self.follow(self._which)
        files = parts.controls(
            self._name,
            parts.button("Copy", self._copy),
            self._file,
            parts.download("TOML", "model.toml", lambda: self.state.model.to_toml()),
            parts.download("Stan program", "model.stan", self._stan),
            parts.button("Resample", self._resample, variant="text"),
        )
        left = parts.column(
            parts.controls(*self._pickers.values()), self._section, self._form, width=360
        )
        right = parts.share(
            self._refusal,
            parts.wrapping(*(parts.share(plot, least=300) for plot in (self._paths, self._rates))),
            self._which,
            self._text,
        )
        return [files, parts.row(left, right)]

    def refresh(self) -> None:
        state, model = self.state, self.state.model
        if model is not self._built:  # it was chosen elsewhere
            self._built, self._draft = model, as_table(model)
            self._show_pickers()
            self._show_form()
        self._name.value, problem = model.name, state.refusal
        try:
            data = state.data
            name = state.population if state.population in data.populations else data.populations[0]
            prior = tx.simulate(model, data, population=name, seed=self._seed, draws=100)
            self._paths.draw(plots.prior_paths(prior), key=id(data))
            self._rates.draw(plots.prior_transitions(prior), key=id(data))
            self._text.object = self._in_words()
        except InputError as error:
            problem = problem or f"This model cannot take these data. {error}"
            self._paths.draw(None)
            self._rates.draw(None)
            self._text.object = "" if self._which.value == "Stan" else self._in_words()
        self._refusal.param.update(object=markup.box(problem, "error"), visible=bool(problem))

    def _in_words(self) -> str:
        model, which = self.state.model, self._which.value
        if which == "Equations":
            return markup.equations(model.equations())
        if which == "Parts and priors":
            return markup.table(model.table().drop(columns="part"))
        return markup.code(
            {"Stan": self._stan, "TOML": model.to_toml, "Python": model.to_python}[which]()
        )

    def _stan(self) -> str:
        return tx.stan_code(self.state.model, self.state.data)

    def _kinds(self, slot: str) -> dict[str, Any]:
        return kinds_of(Model.model_fields[slot].annotation)

    def _show_pickers(self) -> None:
        """An option that would be refused says so, but can be chosen on the way to another."""
        valid = not forms.refusal(Model, self._draft)
        for slot, picker in self._pickers.items():
            own, options = self._draft[slot]["kind"], {}
            for kind, cls in self._kinds(slot).items():
                refused = (
                    valid
                    and kind != own
                    and forms.refusal(Model, self._draft | {slot: forms.defaults(cls)})
                )
                options[cls.title + _REFUSED * bool(refused)] = kind
            picker.param.update(options=options, value=own)

    def _show_form(self, *_: object) -> None:
        slot, draft = self._section.value, self._draft
        if slot == "more":
            fields = Model.model_fields
            self._form[:] = [
                *(
                    forms.field(name, fields[name], draft, self._edited)
                    for name in ("covariates", "offset")
                ),
                *forms.form(Timeline, draft["timeline"], self._edited),
            ]
        else:
            cls = self._kinds(slot)[draft[slot]["kind"]]
            self._form[:] = [
                parts.html(markup.hint(cls.__doc__ or "")),
                *forms.form(cls, draft[slot], self._edited),
            ]

    def _picked(self, event: Any) -> None:
        slot = next(slot for slot, picker in self._pickers.items() if picker is event.obj)
        if event.new and event.new != self._draft[slot]["kind"]:
            self._draft[slot] = forms.defaults(self._kinds(slot)[event.new])
            self._edited()
            self._show_pickers()
            if slot in _SECTIONS.values() and slot != self._section.value:
                self._section.value = slot
            else:
                self._show_form()

    def _edited(self) -> None:
        """A draft that is refused stays in the form, and the last sound model stays in use."""
        state = self.state
        if self._draft["name"] in PRESETS:
            self._draft["name"] = unique(f"my {self._draft['name']}", state.models)
        if reason := forms.refusal(Model, self._draft):
            state.refusal = reason
            return self.redraw()
        self._built = Model(**self._draft)
        if self._built == state.model:
            self._built, state.refusal = state.model, ""
            return self.redraw()
        state.use(self._built)

    def _renamed(self, event: Any) -> None:
        state, name = self.state, event.new.strip()
        if name and name != state.model.name:
            state.own_models.pop(state.model.name, None)
            state.use(state.model.replace(name=unique(name, state.models)))

    def _copy(self, _: object) -> None:
        state = self.state
        state.use(state.model.replace(name=unique(f"{state.model.name} copy", state.models)))

    def _opened(self, event: Any) -> None:
        with parts.reporting(self.state):
            if event.new:
                model, known = Model.from_toml(bytes(event.new)), self.state.models
                self.state.say("")
                self.state.use(
                    model
                    if known.get(model.name) == model
                    else model.replace(name=unique(model.name, known))
                )

    def _resample(self, _: object) -> None:
        self._seed += 1
        self.redraw()
