"""The whole app, for a notebook or a server."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn
import panel_material_ui as ui

from tmmp_explorer.app import parts
from tmmp_explorer.app.library import Library
from tmmp_explorer.app.notebook import self_contained
from tmmp_explorer.app.state import State
from tmmp_explorer.app.toolbar import Toolbar
from tmmp_explorer.app.view import View
from tmmp_explorer.app.views import (
    births,
    builder,
    causes,
    country,
    data,
    health,
    lab,
    outliers,
    overview,
    totals,
    transitions,
    validation,
)
from tmmp_explorer.data import Observations, find_population, read
from tmmp_explorer.errors import InputError, optional_module, unknown
from tmmp_explorer.fits.base import BaseFit, kind_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.data_models.screening import Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.review.workspace import Workspace

PAGES: dict[str, tuple[type[View], str]] = {
    "data": (data.DataView, "table_view"),
    "model": (builder.Builder, "tune"),
    "lab": (lab.Lab, "science"),
    "overview": (overview.Overview, "grid_view"),
    "country": (country.Country, "show_chart"),
    "transitions": (transitions.Transitions, "moving"),
    "outliers": (outliers.Outliers, "flag"),
    "totals": (totals.Totals, "functions"),
    "health": (health.Health, "monitor_heart"),
    "validation": (validation.Validation, "fact_check"),
    "causes": (causes.Causes, "stacked_line_chart"),
    "births": (births.Births, "child_care"),
}
_WITHOUT_CHOICES = ("causes", "births")
DEFAULT_WORKSPACE = "tmmp-workspace"
Given = BaseFit | Sequence[BaseFit] | Mapping[str, BaseFit]


class Explorer(pn.viewable.Viewer):
    """Show it in a notebook, and read back what was chosen from its attributes."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._views: dict[str, View] = {}
        self._toolbar, self._body = Toolbar(state), parts.column()
        state.param.watch(self._turn, "page", precedence=2)

    def __repr__(self) -> str:
        return f"<Explorer of {self.data.name}: {self.model.name}, {self.population}>"

    @property
    def data(self) -> Observations:
        return self._state.data

    @property
    def model(self) -> Model:
        return self._state.model

    @model.setter
    def model(self, model: ModelLike) -> None:
        self._state.use(as_model(model))

    @property
    def population(self) -> str:
        return self._state.population

    @population.setter
    def population(self, name: str) -> None:
        self._state.population = find_population(name, self._state.populations)

    @property
    def fits(self) -> dict[str, Fit]:
        """Those on show, by label."""
        return dict(self._state.fits)

    @property
    def rulings(self) -> list[Ruling]:
        return self._state.workspace.rulings(self.data)

    def view(self, name: str) -> pn.Column:
        """One page alone, such as "model", "lab" or "country". It shares this one's choices."""
        if name not in PAGES:
            raise unknown("view", name, PAGES)
        toolbar = Toolbar(self._state)
        toolbar.choices.visible = name not in _WITHOUT_CHOICES
        return self_contained(toolbar, PAGES[name][0](self._state).open())

    def widget(self, view: str | None = None) -> Any:
        """As an ipywidget, whose traits `population`, `model` and `fits` can be observed."""
        optional_module("jupyter_bokeh", extra="notebook", purpose="An ipywidget")
        from tmmp_explorer.app.widget import ExplorerWidget

        return ExplorerWidget(self._state, self.__panel__() if view is None else self.view(view))

    def _turn(self, *_: object) -> None:
        page = self._state.page
        for view in self._views.values():
            view.active = False
        with parts.reporting(self._state):
            if page not in self._views:
                self._views[page] = PAGES[page][0](self._state)
            self._toolbar.choices.visible = page not in _WITHOUT_CHOICES
            self._body[:] = [self._views[page].open()]

    def _menu(self, *, icons: bool) -> ui.MenuList:
        """Only the server can hand out the icons' font without the network."""
        state, pages = self._state, list(PAGES)
        items = [
            {"label": view.title, "icon": icon if icons else None} for view, icon in PAGES.values()
        ]
        menu = ui.MenuList(
            items=items, active=(pages.index(state.page),), dense=True, margin=0, **parts.WIDE
        )

        def clicked(event: Any) -> None:
            if (
                page := pages[event.new[0] if isinstance(event.new, tuple) else event.new]
            ) != state.page:
                state.say("")
                state.page = page

        menu.param.watch(clicked, "active")
        state.param.watch(lambda event: setattr(menu, "active", (pages.index(event.new),)), "page")
        return menu

    def _main(self) -> pn.Column:
        self._turn()
        return parts.column(self._toolbar, self._body, margin=(8, 10))

    def __panel__(self) -> pn.Column:
        menu = parts.column(self._menu(icons=False), width=175)
        return self_contained(parts.row(menu, self._main()))


def library_of(
    data: DataLike | None,
    fits: Given,
    workspace: str | os.PathLike[str],
    *,
    read_only: bool = False,
) -> Library:
    items = [fits] if isinstance(fits, BaseFit) else fits
    given: dict[str, BaseFit] = {}
    for label, fit in (
        items.items() if isinstance(items, Mapping) else [(None, fit) for fit in items]
    ):
        if not isinstance(fit, BaseFit):
            raise InputError(f"Expected a fit, not {fit!r:.60}. Open a saved one with `load`.")
        given[unique(str(label or getattr(fit, "name", kind_of(fit))), given)] = fit
    own = next((fit.data for fit in given.values() if isinstance(fit, Fit)), "gapminder-tfr")
    return Library(Workspace(workspace), read(own if data is None else data), given, read_only)


def explore(
    data: DataLike | None = None,
    *,
    fits: Given = (),
    model: ModelLike | None = None,
    workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE,
) -> Explorer:
    """The app, in a notebook. Fits and notes go to the folder `workspace`, made when needed."""
    library = library_of(data, fits, workspace)
    pn.extension("tabulator", inline=True)
    return Explorer(State(library, None if model is None else as_model(model)))
