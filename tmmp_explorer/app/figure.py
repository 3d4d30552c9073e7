"""A place for a plot that follows a slider or a picker without a wait.

HoloViews takes a tenth of a second to update a figure. Where only the numbers change, they are
written straight into the Bokeh figure that it made.
"""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn

_VARIANTS = ("glyph", "selection_glyph", "nonselection_glyph", "hover_glyph", "muted_glyph")


class Plot(pn.viewable.Viewer):
    """`layer` is drawn on top, and left alone by redrawing."""

    def __init__(self, on_tap: Callable[[float, float], None] | None = None) -> None:
        super().__init__()
        self.layer: hv.Element | None = None
        self._pane = _Pane(None, linked_axes=False, margin=(0, 6), sizing_mode="stretch_width")
        self._shape: object = None
        self._tap = hv.streams.Tap(subscribers=[on_tap]) if on_tap else None

    def draw(self, plot: hv.Overlay | None, key: object = None) -> None:
        """Plots with the same `key` may differ only in their data, title, labels and limits."""
        self._pane.visible = plot is not None
        if plot is None:
            return
        shape = key, [type(layer) for layer in plot], id(self.layer)
        self._pane._same_shape, self._shape = key is not None and shape == self._shape, shape
        self._pane._layers = list(plot)
        if self.layer is not None:
            # Laying one plot over another drops the options of both.
            options = _options(plot, "plot") | _options(self.layer, "plot")
            plot = (plot * self.layer).opts(**options)
        if self._tap:
            self._tap.source = plot
        self._pane.object = plot

    def __panel__(self) -> pn.pane.HoloViews:
        return self._pane


class _Pane(pn.pane.HoloViews):
    priority = None  # so that Panel never picks it for anyone else's plot
    _same_shape = False
    _layers: list[hv.Element]

    def _update_object(self, ref: str, *rest: Any) -> None:
        if not (self._same_shape and ref in self._plots):
            return super()._update_object(ref, *rest)
        drawn = self._plots[ref][0]
        for layer, own in zip(self._layers, drawn.subplots.values(), strict=False):
            _refill(own.handles, layer)
        _reframe(drawn.state, _options(self.object, "plot"))


def _options(plot: Any, group: str) -> dict[str, Any]:
    return hv.Store.lookup_options("bokeh", plot, group, defaults=False).kwargs


def _columns(layer: hv.Element) -> dict[str, Any]:
    """By the names that HoloViews gives them."""
    columns: dict[str, Any]
    if isinstance(layer, hv.Contours):
        columns = {d.name: [path[d.name] for path in layer.data] for d in layer.vdims}
        for axis in "xy":
            lines = [path[axis] for path in layer.data]
            closed = isinstance(layer, hv.Polygons)
            columns[f"{axis}s"] = [[[np.r_[own, own[:1]]]] for own in lines] if closed else lines
        return columns
    columns = {d.name: np.asarray(layer.data[d.name]) for d in layer.dimensions()}
    return columns | {"x0": columns["x"], "y0": columns["y"]}


def _refill(handles: dict[str, Any], layer: hv.Element) -> None:
    columns, style, source = _columns(layer), _options(layer, "style"), handles["source"]
    mapped = {k: columns[v] for k, v in style.items() if isinstance(v, str) and v in columns}
    names = {*source.data, *mapped}
    source.data = {name: own for name, own in (columns | mapped).items() if name in names}
    # HoloViews keeps only the colours and markers that the first data had.
    for option in mapped:
        if mapper := handles.get(f"{option}_color_mapper"):
            mapper.update(factors=list(style["cmap"]), palette=list(style["cmap"].values()))
    if "marker" in mapped:
        for glyph in (getattr(handles["glyph_renderer"], name) for name in _VARIANTS):
            if hasattr(glyph, "marker"):
                glyph.marker = "marker"


def _reframe(figure: Any, options: dict[str, Any]) -> None:
    figure.title.text = options["title"].format()
    figure.xaxis.axis_label, figure.yaxis.axis_label = options["xlabel"], options["ylabel"]
    for limits, name in (figure.x_range, "xlim"), (figure.y_range, "ylim"):
        if name in options:
            start, end = map(float, options[name])
            limits.update(start=start, end=end, reset_start=start, reset_end=end)
    for legend in figure.legend:
        if "_" in options["legend_position"]:  # one outside the frame stays where it is
            legend.location = options["legend_position"]
