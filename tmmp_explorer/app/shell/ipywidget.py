"""A page as an ipywidget."""

from typing import Any

import ipywidgets
import panel as pn
import traitlets

from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.model.presets import as_model


class ExplorerWidget(ipywidgets.VBox):
    """Setting `population` or `model` changes the view, and a change in the view sets them."""

    population = traitlets.Unicode()
    model = traitlets.Any()
    fits = traitlets.Dict()

    def __init__(self, visit: Visit, view: pn.viewable.Viewable) -> None:
        super().__init__([pn.ipywidget(view)])
        self._visit = visit
        self._from_the_view()
        visit.listen(self._from_the_view)
        self.observe(self._to_the_view, ["population", "model"])

    def _from_the_view(self) -> None:
        visit = self._visit
        self.population, self.model, self.fits = visit.population, visit.model, visit.fits

    def _to_the_view(self, change: Any) -> None:
        visit = self._visit
        if change.new == getattr(visit, change.name):
            return
        if change.name == "population":
            visit.turn_to(change.new)
        else:
            visit.model = as_model(change.new)
        visit.changed()
