"""Sheets as SVG, PDF and PNG files."""

from __future__ import annotations

import io
import os
import textwrap
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import holoviews as hv

from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import check_writable, replacing
from tmmp_explorer.plots.paper import marks

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

FORMATS = ("svg", "pdf", "png")
_DPI = 300
# In inches. The width is that of a journal's two columns.
_WIDTH, _CAPTION_LINE, _LEGEND_LINE, _AXES_MARGIN = 7.1, 0.115, 0.18, 0.35
_PANEL_HEIGHTS = {1: 3.4, 2: 2.3, 3: 1.85}
_LEGEND_CHARACTERS = 105  # to a line
_LABEL_CHARACTERS = 15  # to an inch
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings belong to the whole process


def save(plot: hv.Layout, path: str | os.PathLike[str]) -> None:
    """Write what `countries` gives as .svg, .pdf or a .png of 300 dpi. It needs no browser."""
    write(path, printed(plot, format_of(path)))


def format_of(path: str | os.PathLike[str]) -> str:
    """Refuses a destination before anything is drawn."""
    suffix = check_writable(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"Cannot write {path}: a figure's name must end in .svg, .pdf or .png.")
    return suffix


def write(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(Path(path)) as scratch:
        scratch.write_bytes(content)


def printed(plot: hv.Layout, format: str) -> bytes:
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    file = io.BytesIO()
    with _printing():
        _drawn(plot).savefig(file, format=format, dpi=_DPI)
    return file.getvalue()


def bound(pages: Iterable[hv.Layout]) -> bytes:
    """One PDF, with a sheet on each page."""
    from matplotlib.backends.backend_pdf import PdfPages

    file = io.BytesIO()
    with _printing(), PdfPages(file) as pdf:
        for page in pages:
            pdf.savefig(_drawn(page))
    return file.getvalue()


@contextmanager
def _printing() -> Iterator[None]:
    import matplotlib.style

    with _ONE_AT_A_TIME, matplotlib.style.context(["default", marks.page_style()]):
        yield


def _drawn(plot: hv.Layout) -> Figure:
    """HoloViews draws each panel. Its own layout has no shared legend, and no room for captions."""
    from matplotlib.figure import Figure

    if (caption := marks.caption_of(plot)) is None:
        raise InputError(
            "Only a figure from `plots.countries` can be printed. For another, use holoviews.save."
        )
    (rows, columns), renderer = plot.shape, hv.Store.renderers[marks.PAGE]
    figure = Figure(layout="constrained")
    keys: dict[tuple[bool, str], Artist] = {}
    panel_height = _PANEL_HEIGHTS[min(columns, 3)]
    wrap = textwrap.TextWrapper(int(panel_height * _LABEL_CHARACTERS)).fill
    for place, panel in enumerate(plot):
        axes = figure.add_subplot(rows, columns, place + 1)
        drawn = hv.Store.registry[marks.PAGE][hv.Overlay](
            panel, fig=figure, axis=axes, renderer=renderer, aspect="auto", show_legend=False
        )
        drawn.initialize_plot()
        axes.set_axisbelow(True)
        axes.grid(True)
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
        axes.locator_params("x", nbins=5, integer=True)
        axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
        for layer, own in zip(panel, drawn.subplots.values(), strict=True):
            if layer.label:
                keys.setdefault((isinstance(layer, hv.Scatter), layer.label), own.handles["artist"])
        if place + columns < len(plot):
            axes.set_xlabel("")
        axes.set_ylabel("" if place % columns else wrap(axes.get_ylabel()))

    ordered = sorted(keys, key=lambda key: key[0])  # the fits' lines, then the sources
    longest = max(len(label) for _, label in ordered) + 7
    across = max(1, min(len(ordered), _LEGEND_CHARACTERS // longest))
    if sum(len(label) + 7 for _, label in ordered) <= _LEGEND_CHARACTERS:
        across = len(ordered)
    legend = figure.legend(
        [keys[key] for key in ordered],
        ["key"] * len(ordered),  # Matplotlib would drop a name that starts with "_"
        loc="outside upper center",
        ncols=across,
        frameon=False,
    )
    for text, (_, label) in zip(legend.get_texts(), ordered, strict=True):
        text.set_text(label)

    below = _CAPTION_LINE * (caption.count("\n") + 2)
    height = below + _AXES_MARGIN + _LEGEND_LINE * -(-len(ordered) // across)
    height += rows * panel_height
    figure.set_size_inches(_WIDTH, height)
    figure.set_layout_engine("constrained", rect=(0, below / height, 1, 1 - below / height))
    figure.text(0.012, 0.06 / height, caption, size=6.5, va="bottom", linespacing=1.25)
    return figure
