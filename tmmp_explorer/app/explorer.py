"""The whole app, for a notebook or a server."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import panel as pn

from tmmp_explorer.app.pages.menu import PAGES
from tmmp_explorer.app.shell.screen import Screen
from tmmp_explorer.app.visit.library import Library
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.data import Observations, read
from tmmp_explorer.errors import InputError, optional_module, unknown
from tmmp_explorer.fits.base import BaseFit, kind_of
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.inputs import DataLike
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.data_models.screening import Ruling
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.review.workspace import Workspace

DEFAULT_WORKSPACE = "tmmp-workspace"
Given = BaseFit | Sequence[BaseFit] | Mapping[str, BaseFit]


class Explorer(pn.viewable.Viewer):
    """Show it in a notebook, and read back what was chosen from its attributes."""

    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit

    def __repr__(self) -> str:
        return f"<Explorer of {self.data.name}: {self.model.name}, {self.population}>"

    @property
    def data(self) -> Observations:
        return self._visit.data

    @property
    def model(self) -> Model:
        return self._visit.model

    @model.setter
    def model(self, model: ModelLike) -> None:
        self._visit.model = as_model(model)
        self._visit.changed()

    @property
    def population(self) -> str:
        return self._visit.population

    @population.setter
    def population(self, name: str) -> None:
        self._visit.turn_to(name)
        self._visit.changed()

    @property
    def populations(self) -> list[str]:
        """Those that are compared, at most eight."""
        return list(self._visit.populations)

    @populations.setter
    def populations(self, names: Sequence[str]) -> None:
        self._visit.choose([names] if isinstance(names, str) else names, self.population)
        self._visit.changed()

    @property
    def fits(self) -> dict[str, Fit]:
        """Those on show, by label."""
        return dict(self._visit.fits)

    @property
    def rulings(self) -> list[Ruling]:
        return self._visit.library.workspace.rulings(self.data)

    def view(self, name: str) -> pn.Column:
        """One page alone, such as "model", "lab" or "country". It shares this one's choices."""
        if name not in PAGES:
            raise unknown("view", name, PAGES)
        return self._shown(name)

    def widget(self, view: str | None = None) -> Any:
        """As an ipywidget, whose traits `population`, `model` and `fits` can be observed."""
        optional_module("jupyter_bokeh", extra="notebook", purpose="An ipywidget")
        from tmmp_explorer.app.shell.ipywidget import ExplorerWidget

        return ExplorerWidget(self._visit, self.__panel__() if view is None else self.view(view))

    def __panel__(self) -> pn.Column:
        return self._shown(None)

    def _shown(self, only: str | None) -> pn.Column:
        return pn.Column(Screen(self._visit, only), sizing_mode="stretch_width")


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
    return Library(Workspace(workspace), None if data is None else read(data), given, read_only)


def explore(
    data: DataLike | None = None,
    *,
    fits: Given = (),
    model: ModelLike | None = None,
    workspace: str | os.PathLike[str] = DEFAULT_WORKSPACE,
) -> Explorer:
    """The app, in a notebook. Fits and notes go to the folder `workspace`, made when needed."""
    visit = Visit(library_of(data, fits, workspace))
    if model is not None:
        visit.model = as_model(model)
    pn.extension(inline=True)
    return Explorer(visit)
