"""A view as an ipywidget."""

from typing import Any

import ipywidgets
import panel as pn
import traitlets

from tmmp_explorer.app.state import State
from tmmp_explorer.data import find_population


class ExplorerWidget(ipywidgets.VBox):
    """Setting `population` or `model` changes the view, and a change in the view sets them."""

    population = traitlets.Unicode()
    model = traitlets.Any()
    fits = traitlets.Dict()

    def __init__(self, state: State, view: pn.viewable.Viewable) -> None:
        super().__init__([pn.ipywidget(view)])
        self._state = state
        self._from_the_view()
        state.param.watch(self._from_the_view, ["population", "model", "shown"], precedence=3)
        self.observe(self._to_the_view, ["population", "model"])

    def _from_the_view(self, *_: object) -> None:
        state = self._state
        self.population, self.model, self.fits = state.population, state.model, dict(state.fits)

    def _to_the_view(self, change: Any) -> None:
        state = self._state
        if change.name == "population":
            state.population = find_population(change.new, state.populations)
        elif change.new != state.model:
            state.use(change.new)
