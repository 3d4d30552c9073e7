"""A model as one sentence over five cards, with what it implies before and after the data."""

from functools import partial
from typing import Any

import holoviews as hv

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.pages.build.model import draft
from tmmp_explorer.app.pages.build.model.forms import Form
from tmmp_explorer.app.pages.build.model.preview import Preview
from tmmp_explorer.app.pages.page import Page, heading, safely
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.data import Observations, Upload
from tmmp_explorer.design.layout import lay_out
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.model import Model, parameters_of, setting_of
from tmmp_explorer.model.presets import PRESETS, SUMMARIES
from tmmp_explorer.model.spec import as_table
from tmmp_explorer.model.systematic.base import Transition
from tmmp_explorer.model.timeline import Timeline

_CARDS = {
    "link": "Scale",
    "systematic": "Trend",
    "smoother": "Smoother",
    "pooling": "Pooling",
    "data_model": "Survey errors",
}
_TEXTS = {
    "equations": "Equations",
    "priors": "Parts and priors",
    "stan": "Stan",
    "toml": "TOML",
    "python": "Python",
}
_REFUSED = " (does not fit the rest)"
_HEIGHT = "calc(var(--tall, 380px) - 110px)"


def prior(model: Model, data: Observations, population: str, seed: int) -> hv.Overlay:
    return plots.prior_paths(tx.simulate(model, data, population=population, seed=seed, draws=48))


def prior_pace(model: Model, data: Observations, population: str, seed: int) -> hv.Overlay:
    return plots.prior_transitions(
        tx.simulate(model, data, population=population, seed=seed, draws=48)
    )


def _problem(model: Model, data: Observations) -> str:
    try:
        lay_out(model, data)
    except InputError as error:
        return str(error)
    return ""


def _suitability(data: Observations, suggested: Model) -> dict[str, int]:
    """For each preset: 0 if it is made for such data, 1 if it can take them, and 2 if not."""
    family = suggested.name.partition("-")[0]
    return {
        name: 2 if _problem(model, data) else int(not name.startswith(family))
        for name, model in PRESETS.items()
    }


def _options(table: draft.Draft, slot: str) -> dict[str, str]:
    """One that would be refused says so, but can be chosen on the way to another."""
    valid = not draft.refusal(table)
    return {
        kind: cls.title
        + _REFUSED
        * bool(
            valid
            and kind != table[slot]["kind"]
            and draft.refusal(table | {slot: draft.defaults(cls)})
        )
        for kind, cls in draft.kinds(slot).items()
    }


class Builder(Page):
    name, title = "model", "Model"
    card, seed, refusal = "smoother", 1, ""

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.preview = Preview(visit)
        self._start_from(visit.model)

    def _start_from(self, model: Model) -> None:
        self.visit.model = self._built = model
        self._base = (
            PRESETS.get(model.name.partition(" with ")[0], model)
            if " with " in model.name
            else model
        )
        self.draft, self.refusal = as_table(model), ""

    def draw(self) -> Any:
        visit = self.visit
        if visit.model is not self._built:  # it was chosen elsewhere
            self._start_from(visit.model)
        unsuited = self.library.remembered(_problem, visit.model, visit.data)
        sentence = el("span.sentence", wording.sentence(visit.model, self.place[0]))
        return [
            heading(
                visit.model.name,
                sentence,
                blocks.row(self._starts(), not self.refusal and self.fit_buttons()[:1]),
            ),
            el(".parts", [self._card(slot, title) for slot, title in _CARDS.items()]),
            blocks.box(
                self.refusal
                and f"{self.refusal} Until that is mended, the last sound model stays in use.",
                "error",
            ),
            blocks.box(unsuited and f"This model cannot take these data. {unsuited}", "error"),
            blocks.columns(
                blocks.card(None, el(".settings.stack", safely(self._settings), key=self.card)),
                not unsuited
                and blocks.columns(safely(partial(self.preview.draw, _HEIGHT)), self._prior()),
                look="lead",
            ),
            self._texts(),
            self.fold("Timeline, covariates and phases", self._more),
            self.fold("Name, keep or open a model", self._files),
        ]

    def _starts(self) -> Any:
        visit, models = self.visit, self.visit.models
        ranks = self.library.remembered(_suitability, visit.data, visit.suggested)
        groups: dict[str, list[Any]] = {
            "Yours": [],
            "Made for such data": [],
            "Others": [],
            "Cannot take these data": [],
        }
        for name, model in models.items():
            preset = PRESETS.get(name) == model
            label = el("", el("b", name), preset and blocks.hint(SUMMARIES[name]))
            group = list(groups)[1 + ranks[name] if preset else 0]
            groups[group].append(
                controls.button(label, partial(self._start_from, model), key=f"Start from {name}")
            )
        items = [[el("h3", title), own] for title, own in groups.items() if own]
        return controls.menu("Start from", items, look="right")

    def _card(self, slot: str, title: str) -> Any:
        opener = controls.button(
            [title, el("span.hint", "Settings")],
            partial(setattr, self, "card", slot),
            "link",
            key=f"{title} settings",
        )
        if slot == "pooling":
            choice = self._pooling(title)
        else:
            options = self.library.remembered(_options, self.draft, slot)
            choice = controls.select(
                title, options, self.draft[slot]["kind"], partial(self._picked, slot)
            )
        return el(f".card.{'current' * (slot == self.card)}", opener, choice)

    def _pooling(self, title: str) -> Any:
        groups = self.library.remembered(draft.groupings, self.visit.data)
        present = wording.pooled_levels(self.visit.model)
        usual = tuple(name for name in ("region", "subregion") if name in groups)
        if isinstance(present, tuple):  # a level that the data lack is left out
            present = tuple(name for name in present if name in self.visit.data.frame)
        sets: list[Any] = [
            usual,
            *((name,) for name in groups),
            *[present] * isinstance(present, tuple),
        ]
        options: dict[Any, str] = {own: f"By {' and '.join(own)}" for own in sets if own}
        options |= {
            (): "The world as one group",
            "separate": "None: each alone",
            "shared": "Complete: all alike",
        }

        def chosen(levels: Any) -> None:
            self.card = "pooling"
            self._take(draft.repooled(self.draft, levels))

        return controls.select(title, options, getattr(present, "kind", present), chosen)

    def _form(self) -> Form:
        model, data = self.visit.model, self.visit.data
        parameters = {} if self.refusal else parameters_of(model, setting_of(model, data.frame))
        return Form(self._store, self.library.remembered(draft.groupings, data), parameters)

    def _settings(self) -> Any:
        form, table = self._form(), self.draft
        if self.card != "pooling":
            cls = draft.kinds(self.card)[table[self.card]["kind"]]
            about = (cls.__doc__ or "").partition("\n\n")[0]
            return [
                el("", el("h2", cls.title), blocks.hint(about)),
                form.of(cls, table[self.card], (self.card,)),
            ]
        about = blocks.hint(
            f"What each {self.place[0]} learns from the others, for each of its own parameters."
        )
        fields = [
            form.field(
                name,
                draft.kinds(slot)[table[slot]["kind"]].model_fields[name],
                table[slot][name],
                (slot, name),
            )
            for slot, name in draft.pooled(table)
        ]
        return [el("", el("h2", "Pooling"), about), fields]

    def _prior(self) -> Any:
        visit = self.visit
        name = (
            visit.population
            if visit.population in visit.data.populations
            else visit.data.populations[0]
        )
        shown, tabs = self.option("Prior", {"paths": "Paths", "pace": "Pace"})
        moves = isinstance(visit.model.systematic, Transition)
        plot = partial(
            prior_pace if moves and shown == "pace" else prior,
            visit.model,
            visit.data,
            name,
            self.seed,
        )
        return blocks.card(
            "Prior",
            Chart(plot, _HEIGHT, (visit.data, visit.model.link.kind), caption=""),
            blocks.hint(
                "What the model allows before it sees the values. ",
                controls.button("Resample", partial(setattr, self, "seed", self.seed + 1), "link"),
            ),
            tools=moves and tabs,
        )

    def _texts(self) -> Any:
        model, data = self.visit.model, self.visit.data
        which, tabs = self.option("Written", _TEXTS)
        texts = {
            "equations": lambda: blocks.equations(model.equations()),
            "priors": lambda: blocks.table(model.table().drop(columns="part")),
            "stan": lambda: blocks.code(self.library.remembered(tx.stan_code, model, data)),
            "toml": lambda: blocks.code(model.to_toml()),
            "python": lambda: blocks.code(model.to_python()),
        }
        saves = [
            controls.download("Model file", "model.toml", model.to_toml),
            controls.download("Stan program", "model.stan", partial(tx.stan_code, model, data)),
        ]
        return blocks.card(None, el(".heading", tabs, blocks.row(saves)), safely(texts[which]))

    def _more(self) -> Any:
        form, fields = self._form(), Model.model_fields
        return [
            form.of(Timeline, self.draft["timeline"], ("timeline",)),
            [
                form.field(n, fields[n], self.draft.get(n), (n,))
                for n in ("offset", "covariates", "recovery")
            ],
        ]

    def _files(self) -> Any:
        return blocks.row(
            controls.text("Name", self.visit.model.name, self._renamed, "grow"),
            not self.library.read_only and controls.button("Keep in the workspace", self._keep),
            controls.upload("Open a model file", self._opened, accept=".toml"),
        )

    def _picked(self, slot: str, kind: str) -> None:
        base = getattr(self._base, slot)
        self.card = slot
        self._store(
            (slot,),
            as_table(base) if base.kind == kind else draft.defaults(draft.kinds(slot)[kind]),
        )

    def _store(self, path: draft.Path, value: object) -> None:
        self._take(draft.edited(self.draft, path, value))

    def _take(self, table: draft.Draft) -> None:
        """A draft that is refused stays in the form, and the last sound model stays in use."""
        self.draft, self.refusal = table, draft.refusal(table)
        if not self.refusal:
            model = Model(**table)
            self.visit.model = self._built = model.replace(name=draft.name_for(self._base, model))

    def _renamed(self, name: str) -> None:
        if name and name != self.visit.model.name:
            self._start_from(self.visit.model.replace(name=unique(name[:100], PRESETS)))

    def _keep(self) -> None:
        self.library.keeping().keep_model(self.visit.model)
        self.visit.say(f"Kept {self.visit.model.name}. It is under “Start from”.", "good")

    def _opened(self, file: Upload) -> None:
        model, known = Model.from_toml(file.content), self.visit.models
        self._start_from(
            model
            if known.get(model.name) == model
            else model.replace(name=unique(model.name, known))
        )
