"""Layers, panels and sheets, each styled for both the screen and the page."""

import html
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from tmmp_explorer.plots import style

SCREEN, PAGE = "bokeh", "matplotlib"
INK, GREY = "#222222", "#9AA5AB"
_SYMBOLS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "inverted_triangle": "v",
    "hex": "H",
    "plus": "P",
    "star": "*",
}
# DejaVu comes with Matplotlib. The others have the scripts that it lacks, on one system or another.
_FONTS = (
    *("DejaVu Sans", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Ethiopic"),
    *("Microsoft YaHei", "Nirmala UI", "Arial Unicode MS"),
)
_CAPTION_CHARACTERS = 142  # to a line
# HoloViews would set a caption in bold, on one line, and black even in a dark notebook.
_CAPTION_CSS = (
    "white-space: normal; width: min(75em, 60vw); font-weight: normal; "
    "color: var(--jp-content-font-color1, black)"
)


@cache
def page_style() -> dict[str, Any]:
    """Matplotlib's settings, under which text stays text: not outlines, and not mathematics."""
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return {
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": [*(name for name in _FONTS if name in installed), "sans-serif"],
        "font.size": 8,
        "axes.titlesize": 9,
        "axes.titleweight": "bold",
        "axes.titlelocation": "left",
        "axes.edgecolor": GREY,
        "grid.color": "#E8ECEE",
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
    }


def _styled(item: Any, screen: dict[str, Any], page: dict[str, Any]) -> Any:
    import holoviews.plotting.mpl  # noqa: F401  (slow, so left until a figure is asked for)

    return item.opts(backend=SCREEN, **screen).opts(backend=PAGE, **page)


def _columns(*columns: ArrayLike) -> tuple[np.ndarray, ...]:
    return tuple(np.asarray(column, dtype=float) for column in columns)


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> hv.Area:
    area = hv.Area(_columns(x, low, high), "x", ["y", "high"], **style.AS_GIVEN)
    screen = {"color": colour, "alpha": 0.17, "line_alpha": 0}
    # Either of these two, left out, would come from HoloViews' own cycle of colours.
    fill = {"color": colour, "facecolor": colour}
    return _styled(area, screen, fill | {"alpha": 0.17, "linewidth": 0})


def line(
    x: ArrayLike, y: ArrayLike, colour: str, *, label: str = "", dashed: bool = False
) -> hv.Curve:
    curve = hv.Curve(_columns(x, y), "x", "y", label=label, **style.AS_GIVEN)
    dash = "dashed" if dashed else "solid"
    return _styled(
        curve,
        {"color": colour, "line_width": 2, "line_dash": dash},
        {"color": colour, "linewidth": 1.3, "linestyle": dash},
    )


def bars(x: ArrayLike, low: ArrayLike, high: ArrayLike, *, thick: bool) -> hv.Segments:
    segments = hv.Segments(_columns(x, low, x, high), ["x", "y", "x1", "y1"], **style.AS_GIVEN)
    colour, width = (INK, 1.1) if thick else (GREY, 0.6)
    return _styled(
        segments, {"color": colour, "line_width": 2 * width}, {"color": colour, "linewidth": width}
    )


def dots(x: ArrayLike, y: ArrayLike, colour: str, marker: str, label: str) -> hv.Scatter:
    points = hv.Scatter(_columns(x, y), "x", "y", label=label, **style.AS_GIVEN)
    return _styled(
        points,
        {"color": colour, "marker": marker, "size": 7},
        {"color": colour, "marker": _SYMBOLS[marker], "s": 13, "linewidth": 0},
    )


def rings(x: ArrayLike, y: ArrayLike, label: str) -> hv.Scatter:
    points = hv.Scatter(_columns(x, y), "x", "y", label=label, **style.AS_GIVEN)
    return _styled(
        points,
        {"line_color": style.ALERT, "fill_alpha": 0, "size": 16},
        {"edgecolors": style.ALERT, "facecolors": "none", "s": 80, "linewidth": 0.9},
    )


def panel(
    layers: Sequence[hv.Element],
    *,
    title: str,
    x: str,
    y: str,
    xlim: tuple[float, float],
    ylim: tuple[float, float],
    legend: str,
) -> hv.Overlay:
    """`legend` is its corner on a screen. A page has one for all its panels."""
    overlay = style.figure(layers, x=x, y=y, title=title, height=320, xlim=xlim, ylim=ylim)
    page = {"title": style.literal(title), "xlabel": x, "ylabel": y, "xlim": xlim, "ylim": ylim}
    look = {"show_grid": True, "fig_rcparams": page_style()}
    return _styled(overlay, {"legend_position": legend}, page | look)


def sheet(panels: Sequence[hv.Overlay], caption: Sequence[str], columns: int) -> hv.Layout:
    """The caption's paragraphs become the title of the whole."""
    wrap = textwrap.TextWrapper(_CAPTION_CHARACTERS).fill
    markup = "<br>".join(map(html.escape, caption)).replace("$", "&#36;")
    screen = {
        "title": style.literal(f'<div style="{_CAPTION_CSS}">{markup}</div>'),
        "fontsize": {"title": "9pt"},
        "shared_axes": False,
        "toolbar": None,
    }
    page = {
        "title": style.literal("\n".join(map(wrap, caption))),
        "fontsize": {"title": 7},
        "sublabel_format": None,
        "fig_rcparams": page_style(),
    }
    return _styled(hv.Layout(list(panels)).cols(columns), screen, page)


def caption_of(plot: hv.Layout) -> str | None:
    """None unless `sheet` made the plot."""
    if not isinstance(plot, hv.Layout) or PAGE not in hv.Store.registry:
        return None
    title = plot.opts.get(backend=PAGE, defaults=False).kwargs.get("title")
    return None if title is None else title.format()
