"""The strip above every page: the population, the fits on show, and the button that fits."""

from functools import partial

import panel as pn
import panel_material_ui as ui

from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.library import warmed
from tmmp_explorer.app.state import State
from tmmp_explorer.fitting.fit import Fit, fit


class Toolbar(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._syncing = state, False
        self._population = ui.AutocompleteInput(
            label="Population",
            case_sensitive=False,
            min_characters=0,
            search_strategy="includes",
            size="small",
            width=200,
        )
        self._fits = parts.several("Fits", min_width=150)
        self._model = parts.select("Model", width=165)
        self._quick = ui.Switch(label="Quick", size="small", width=80, align="center")
        self._fit = parts.button("Fit", self._run, variant="contained", size="medium")
        self._task = parts.Task(state, self._fit)
        self._message, self._cautions = parts.html(visible=False), parts.html(visible=False)
        fitting = [] if state.library.read_only else [self._model, self._quick, self._fit]
        self.choices = parts.wrapping(self._population, self._fits, *fitting)
        self._sync()
        state.param.watch(
            self._sync, ["population", "shown", "data", "model", "own_models", "page"], precedence=1
        )
        state.param.watch(self._say, "message")
        for widget in (self._population, self._fits, self._model):
            widget.param.watch(self._chosen, "value")

    def _sync(self, *_: object) -> None:
        state, self._syncing = self._state, True
        try:
            self._population.param.update(options=state.populations, value=state.population)
            self._fits.param.update(options=state.library.labels(), value=list(state.shown))
            self._model.param.update(options=list(state.models), value=state.model.name)
        finally:
            self._syncing = False
        doubtful = [
            markup.verdict(name, own, state.colours[name])
            for name, own in state.fits.items()
            if not own.converged
        ]
        self._cautions.param.update(object="".join(doubtful), visible=bool(doubtful))

    def _chosen(self, event: pn.param.param.parameterized.Event) -> None:
        if self._syncing:
            return
        state = self._state
        state.say("")
        with parts.reporting(state):
            if event.obj is self._fits:
                state.shown = list(event.new)
            elif event.obj is self._model:
                state.use(state.models[event.new])
            elif event.new:
                state.population = event.new

    def _say(self, _: object) -> None:
        kind, text = self._state.message
        self._message.param.update(object=markup.box(text, kind), visible=bool(text))

    async def _run(self, _: object) -> None:
        state = self._state
        if state.refusal:
            return state.say(f"The model in the builder cannot be fitted. {state.refusal}")
        with parts.reporting(state):
            data = state.workspace.corrected(state.data)
            work = partial(
                _fitted,
                state.model,
                data,
                quick=self._quick.value,
                rulings=state.workspace.rulings(data),
                workspace=state.workspace.folder,
            )
            result = await self._task.run(state.library.fits, work)
            label = state.library.label_of(result)
            # Fits of another indicator do not belong on the same axes.
            alike = [
                name
                for name, own in state.fits.items()
                if own.data.name == data.name and name != label
            ]
            state.param.update(
                shown=[*alike, label],
                page="country" if state.page in ("data", "model") else state.page,
            )
            if result.converged:
                state.say(f"{label}: {result.verdict}", "good")

    def __panel__(self) -> pn.Column:
        return parts.column(self.choices, self._task, self._message, self._cautions)


def _fitted(*arguments: object, **options: object) -> Fit:
    return warmed(fit(*arguments, **options))  # type: ignore[arg-type]
