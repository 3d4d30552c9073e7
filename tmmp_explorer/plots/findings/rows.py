"""Charts with a named row for each thing, the first at the top."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.plots import style

_NAME_CHARACTERS = 52


def cautioned(title: str, table: pd.DataFrame) -> str:
    return title + " [caution]" * bool(table["caution"].astype(bool).any())


def figure(layers: Sequence[Any], names: Sequence[str], *, x: str, **options: Any) -> hv.Overlay:
    """The layers have the first name at y = 0, the next at −1, and so on."""
    short = [textwrap.shorten(name, _NAME_CHARACTERS, placeholder="…") for name in names]
    return style.figure(
        layers,
        x=x,
        y="",
        height=130 + 28 * len(names),
        yticks=[(-place, name.replace("$$", "$ $")) for place, name in enumerate(short)],
        ylim=(0.4 - len(names), 0.6),
        **({"legend_position": "right"} | options),
    )


def whiskers(y: Any, low: Any, high: Any, **options: Any) -> hv.Segments:
    ends = [np.asarray(values, dtype=float) for values in (low, y, high, y)]
    look = {"color": style.INK, "line_width": 1.2, "show_legend": False} | options
    return hv.Segments(tuple(ends), ["x", "y", "x1", "y1"], **style.AS_GIVEN).opts(**look)


def dots(x: Any, y: Any, groups: Any, colours: Mapping[str, str], *, legend: bool) -> hv.Points:
    columns = {"x": np.asarray(x, float), "y": np.asarray(y, float), "group": list(groups)}
    return hv.Points(columns, ["x", "y"], "group", **style.AS_GIVEN).opts(
        color="group",
        cmap=dict(colours),
        size=9,
        show_legend=legend,
        hover_tooltips=[("", "@group"), ("Value", "@x{0.000}")],
    )


def bars(start: Any, end: Any, groups: Any, colours: Mapping[str, str]) -> hv.Rectangles:
    start, end = np.broadcast_arrays(np.asarray(start, float), np.asarray(end, float))
    y = -np.arange(len(end))
    columns = (start, y - 0.32, end, y + 0.32, list(groups), end - start)
    return hv.Rectangles(columns, ["x", "y", "x1", "y1"], ["group", "size"]).opts(
        color="group",
        cmap=dict(colours),
        line_alpha=0,
        show_legend=True,
        hover_tooltips=[("", "@group"), ("Size", "@size{0.000}")],
    )


def upright(x: float = 0) -> hv.VLine:
    return hv.VLine(x).opts(color=style.GREY, line_width=1, line_dash="dashed")
