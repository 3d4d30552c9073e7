"""A plot on a page. It is made only when it is in view, and only if its inputs have changed.

HoloViews takes a tenth of a second to make a figure, and the browser as long to build it. Where
only the numbers change, they alone are sent, and charts.js writes them into the figure.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.embed import json_item
from bokeh.models import Plot

from tmmp_explorer.app.widgets.signature import signature


@dataclass(frozen=True)
class Chart:
    """Plots that are `like` each other may differ only in their data, title, labels and limits.

    `on_tap` is given [x, y], and `on_drag` [x, y, phase], where phase is start, move or remove.
    """

    make: partial[Any]
    height: str = "330px"
    like: object = None
    legend: bool = True
    caption: str | None = None  # in place of the plot's title
    cursor: float | None = None  # the x of a line, which the browser moves by itself
    on_tap: Callable[[Any], Any] | None = None
    on_drag: Callable[[Any], Any] | None = None

    @property
    def name(self) -> str:
        return self.make.func.__name__

    @cached_property
    def version(self) -> str:
        return signature(self.make, self.caption)

    def drawing(self, shape_there: object = None) -> dict[str, Any]:
        """What the browser needs, given the shape of the figure that it already has."""
        plot = self.make()
        title = _options(plot, "plot").get("title", "").format()
        sent = {"version": self.version, "title": title if self.caption is None else self.caption}
        if self.like is not None:
            sent["shape"] = signature(self.like, [type(layer).__name__ for layer in plot])
            if sent["shape"] == shape_there:
                return sent | {"refill": refill(plot)}
        return sent | {"item": json_item(bare(plot, legend=self.legend))}


def bare(plot: Any, *, legend: bool = True) -> Any:
    """A Bokeh figure that fills its place. Its title goes in the page, where it can wrap."""
    figure = hv.render(plot, backend="bokeh")
    if isinstance(figure, Plot):
        figure.update(
            title=None,
            toolbar_location=None,
            sizing_mode="stretch_both",
            height=None,
            min_height=None,
            frame_height=None,
            min_border_right=14,
        )
    for own in figure.select({"type": Plot}):
        own.update(background_fill_color=None, border_fill_color=None)
        own.toolbar.update(active_drag=None, active_scroll=None)
        for key in own.legend:
            key.visible = key.visible and legend
    return figure


def refill(plot: hv.Overlay) -> dict[str, Any]:
    options = _options(plot, "plot")
    place = options["legend_position"]
    return {
        "layers": [_layer(layer) for layer in plot],
        "labels": [options["xlabel"], options["ylabel"]],
        "limits": [_listed(options.get(name, ())) for name in ("xlim", "ylim")],
        "legend": place if "_" in place else None,  # one outside the frame stays where it is
    }


def _options(plot: Any, group: str) -> dict[str, Any]:
    return hv.Store.lookup_options("bokeh", plot, group, defaults=False).kwargs


def _layer(layer: hv.Element) -> dict[str, Any]:
    """Its columns, by the names that HoloViews gives them."""
    style = _options(layer, "style")
    if isinstance(layer, hv.Contours):
        columns = {d.name: _listed([path[d.name] for path in layer.data]) for d in layer.vdims}
        for axis in "xy":
            lines = [_listed(path[axis]) for path in layer.data]
            closed = isinstance(layer, hv.Polygons)
            columns[f"{axis}s"] = [[[own + own[:1]]] for own in lines] if closed else lines
    else:
        columns = {d.name: _listed(layer.data[d.name]) for d in layer.dimensions()}
        if isinstance(layer, hv.Segments):
            columns |= {"x0": columns["x"], "y0": columns["y"]}
    mapped = {k: columns[v] for k, v in style.items() if isinstance(v, str) and v in columns}
    return {"columns": columns | mapped, "mapped": list(mapped), "colours": style.get("cmap")}


def _listed(values: Any) -> list[Any]:
    """JSON has no NaN."""
    array = np.asarray(values)
    if array.dtype.kind != "f":
        return array.tolist()
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()
