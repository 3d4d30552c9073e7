"""The look that every plot shares. Users' text goes in as data, and never as markup."""

import builtins
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
import pandas as pd
from bokeh.models import NumeralTickFormatter

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.data import Observations
from tmmp_explorer.model.model import Model
from tmmp_explorer.plots.offline import show_in_notebook

hv.Store.set_current_backend("bokeh")
if hasattr(builtins, "get_ipython"):
    show_in_notebook()

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A5C00", "#000000")
# Paul Tol's muted colours, so that a source is never taken for a fit.
SOURCE_PALETTE = (
    "#222222",
    "#882255",
    "#77771A",
    "#44AA99",
    "#332288",
    "#AA4499",
    "#117733",
    "#888888",
)
MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle", "hex", "plus", "star")
INK, GREY, ALERT = "#263238", "#90A4AE", "#C62828"
_SOFT = "#566573"
_LONGEST_LABEL = 38  # characters, up the side of a small plot
AS_GIVEN = {"datatype": ["dictionary"]}  # a DataFrame for each layer would slow a redraw
Colours = Mapping[str, str] | None
_CORNERS = {"top_left": (0, 1), "top_right": (1, 1), "bottom_left": (0, 0), "bottom_right": (1, 0)}
_LEGEND_ROOM = 0.3  # as a share of each axis
_BAND_ALPHA = {95: 0.14, 80: 0.16, 50: 0.2}
_READOUT = '<div style="white-space: pre-line; max-width: 340px; padding: 2px">@text</div>'


def colours_of(labels: Iterable[str], given: Colours = None) -> dict[str, str]:
    """A given colour also serves a label to which a mark such as [approximate] was added."""
    usual, known = zip(labels, cycle(PALETTE)), given or {}
    return {
        label: known.get(label, known.get(label.rpartition(" [")[0], own)) for label, own in usual
    }


def ticks(unit: Unit, axes: str = "y") -> dict[str, Any]:
    """Options of a figure, by which its axes show a proportion as a percentage."""
    if unit.scale == 1:
        return {}
    return {f"{axis}formatter": NumeralTickFormatter(format="0.[00]%") for axis in axes}


def measure(model: Model, data: Observations) -> dict[str, Any]:
    """Options of a figure whose y is η."""
    unit = Unit.of(model, data)
    return {"y": unit.axis} | ticks(unit)


def link_unit(model: Model) -> str:
    return "own units" if model.link.kind == "identity" else f"{model.link.kind} scale"


def bands(
    tables: Mapping[str, pd.DataFrame],
    x: str,
    colours: Mapping[str, str],
    levels: Sequence[int] = (95, 80, 50),
    edge: float = 0,
) -> hv.Polygons:
    """Every table's intervals in one element, which redraws much faster than one for each."""
    shapes = [
        {
            "x": np.r_[table[x], table[x][::-1]].astype(float),
            "y": np.r_[table[f"lower_{level}"], table[f"upper_{level}"][::-1]],
            "colour": colours[label],
            "alpha": _BAND_ALPHA[level],
        }
        for label, table in tables.items()
        for level in levels
        if len(table)
    ]
    return hv.Polygons(shapes, vdims=["colour", "alpha"]).opts(
        color="colour",
        line_color="colour",
        fill_alpha="alpha",
        line_alpha=edge,
        show_legend=False,
        framewise=True,
    )


def lines(
    tables: Mapping[str, pd.DataFrame], x: str, y: str, colours: Mapping[str, str], **options: Any
) -> hv.Contours:
    paths = [
        {"x": table[x].to_numpy(dtype=float), "y": table[y].to_numpy(dtype=float), "series": label}
        for label, table in tables.items()
        if len(table)
    ]
    style = {"line_width": 2.5, "show_legend": len(tables) > 1, "framewise": True} | options
    return hv.Contours(paths, vdims="series").opts(color="series", cmap=dict(colours), **style)


def fans(
    tables: Mapping[str, pd.DataFrame], x: str, colours: Mapping[str, str], **options: Any
) -> list[hv.Element]:
    """One table gets its 50, 80 and 95% bands; several get the 95% band, with an edge."""
    look = ((95, 80, 50), 0) if len(tables) == 1 else ((95,), 0.4)
    return [bands(tables, x, colours, *look), lines(tables, x, "median", colours, **options)]


def strands(x: np.ndarray, paths: np.ndarray, colour: str, **options: Any) -> hv.Curve:
    """Paths (x, path) as one curve with gaps."""
    gaps = np.full((1, paths.shape[1]), np.nan)
    points = {
        "x": np.tile(np.r_[x, np.nan], paths.shape[1]),
        "y": np.vstack([paths, gaps]).T.ravel(),
    }
    style = {"line_width": 1, "alpha": 0.65, "framewise": True} | options
    return hv.Curve(points, **AS_GIVEN).opts(color=colour, **style)


def bars(x: Any, low: Any, high: Any, **options: Any) -> hv.Segments:
    ends = [np.asarray(values, dtype=float) for values in (x, low, x, high)]
    style = {"color": INK, "line_width": 1.2, "framewise": True, "show_legend": False} | options
    return hv.Segments(tuple(ends), ["x", "y", "x1", "y1"], **AS_GIVEN).opts(**style)


def readout(x: Any, y: Any, texts: Sequence[str]) -> hv.Curve:
    """An unseen line, which shows the text of the x that is nearest to the pointer."""
    columns = {
        "x": np.asarray(x, float),
        "y": np.asarray(y, float),
        "text": np.array(texts, object),
    }
    return hv.Curve(columns, "x", ["y", "text"], **AS_GIVEN).opts(
        alpha=0, hover_tooltips=_READOUT, hover_mode="vline", show_legend=False
    )


def guide(x: Any, y: Any, **options: Any) -> hv.Curve:
    """A thin line to read against, which may be empty."""
    points = {"x": np.asarray(x, float), "y": np.asarray(y, float)}
    look = {"color": INK, "line_width": 1.2, "line_dash": "dashed", "show_legend": False} | options
    return hv.Curve(points, **AS_GIVEN).opts(**look)


def rule(y: float = 0) -> hv.HLine:
    return hv.HLine(y).opts(color=GREY, line_width=1, line_dash="dashed")


def literal(title: str) -> str:
    """HoloViews takes a title for a format string."""
    return title.replace("{", "{{").replace("}", "}}")


def figure(
    layers: Sequence[Any], *, x: str, y: str, title: str = "", height: int = 380, **options: Any
) -> hv.Overlay:
    usual = {
        "title": literal(title).replace("$$", "$ $"),
        "xlabel": x.replace("$$", "$ $"),
        "ylabel": textwrap.fill(y.replace("$$", "$ $"), _LONGEST_LABEL),
        "height": height,
        "responsive": True,
        "shared_axes": False,
        "framewise": True,
        "show_grid": True,
        "toolbar": "above",
        "active_tools": [],
        "legend_position": "top_left",
        "hooks": [polish],
    }
    return hv.Overlay(layers).opts(**(usual | options))


def side_by_side(figures: Sequence[hv.Overlay], columns: int) -> hv.Layout:
    look = {"shared_axes": False, "sizing_mode": "stretch_width", "toolbar": None, "title": ""}
    return hv.Layout(figures).cols(columns).opts(**look)


def polish(plot: Any, _: object) -> None:
    chart = plot.state
    if "polished" in chart.tags:
        return
    chart.tags = [*chart.tags, "polished"]
    chart.output_backend = "canvas"  # for so few marks, WebGL only costs time
    chart.toolbar.logo = None
    chart.toolbar.tools = [t for t in chart.toolbar.tools if type(t).__name__ != "WheelZoomTool"]
    for tool in chart.toolbar.tools:
        if getattr(tool, "mode", "") == "vline":  # beside the line, a readout would hide the fan
            tool.attachment = "above"
    chart.outline_line_color = None
    chart.xgrid.grid_line_color = None
    for grid in chart.ygrid:
        grid.grid_line_color = grid.grid_line_color and "#E3E8EC"
    chart.title.update(text_font_size="14px", text_color=INK)
    for axis in chart.axis:
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
            axis_label_text_color=_SOFT,
            major_label_text_font_size="12px",
            major_label_text_color=_SOFT,
            axis_line_color=GREY,
            major_tick_line_color=GREY,
            major_tick_in=0,
            minor_tick_line_color=None,
        )
    chart.yaxis.axis_line_color = chart.yaxis.major_tick_line_color = None
    for legend in chart.legend:
        if legend in chart.right:  # HoloViews would have it touch the plot
            legend.location = "center"
        legend.update(
            label_text_font_size="12px",
            border_line_color=None,
            background_fill_alpha=0.7,
            spacing=0,
            padding=4,
            click_policy="none",
            title="",
        )


def clear_corner(
    tables: Iterable[pd.DataFrame], xlim: tuple[float, float], ylim: tuple[float, float]
) -> str:
    """A legend's place: the first corner with room, or else the furthest from what is drawn."""
    points = [
        table[["year", column]].to_numpy(float)
        for table in tables
        for column in ("value", "lower_95", "upper_95")
        if column in table
    ]
    low, high = np.transpose([xlim, ylim])
    places = (np.vstack(points) - low) / (high - low)
    room = {
        name: np.nanmin(np.abs(places - corner).max(axis=1), initial=_LEGEND_ROOM)
        for name, corner in _CORNERS.items()
    }
    return max(room, key=room.__getitem__)


def possible(models: Iterable[Model]) -> tuple[float, float]:
    """The values that any of the models can give. One's range must not hide another's estimates."""
    lows, highs = zip(*(model.link.range for model in models), strict=True)
    return min(lows), max(highs)


def span(*values: Any, within: tuple[float, float] = (-np.inf, np.inf)) -> tuple[float, float]:
    """Axis limits with a margin."""
    finite = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    margin = (high - low) * 0.05 or abs(high) * 0.1 or 0.1
    return float(max(low - margin, within[0])), float(min(high + margin, within[1]))
