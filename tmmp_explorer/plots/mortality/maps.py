"""Maps of a fit to birth histories. Several are cells of one figure, with one scale of colours."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import DataRange1d
from bokeh.palettes import YlOrBr9, interp_palette

from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.births import BirthsFit, Graph, read_neighbours
from tmmp_explorer.mortality.births.read.neighbours import Polygon
from tmmp_explorer.plots import style
from tmmp_explorer.plots.mortality import panels
from tmmp_explorer.plots.mortality.births import U5MR

Cell = tuple[str, pd.DataFrame]  # a heading, and rows by region
_MARGINS, _HATCHES = (0.1, 0.2), np.array([" ", "/", "x"])


def u5mr_map(
    fit: BirthsFit | Mapping[str, BirthsFit],
    shapes: Graph,
    period: str | Sequence[str] | None = None,
) -> hv.Overlay:
    """Median U5MR on a GeoJSON map, hatched where it is uncertain, from `fit.estimates()`.

    There is a row for each fit and a column for each period: by default the last.
    """
    fits = {"": fit} if isinstance(fit, BirthsFit) else fit
    grid = []
    for label, own in fits.items():
        table = panels.per_thousand(own.estimates())
        margin = (table["upper_95"] - table["lower_95"]) / 2 / table["median"]
        table["hatch"] = _HATCHES[np.digitize(margin, _MARGINS)]
        period = period or table["period"].iloc[-1]
        names = [period] if isinstance(period, str) else period
        cells = {name: panels.where(table, period=name) for name in names}
        grid.append(
            [(panels.titled(f"{label}\n{n}".strip(), own, rows), rows) for n, rows in cells.items()]
        )
    return _maps(
        grid,
        shapes,
        title=f"{U5MR}. Hatched: 95% limits beyond ±{_MARGINS[0]:.0%}; crossed: ±{_MARGINS[1]:.0%}",
        digits="0",
        cmap=list(interp_palette(YlOrBr9[:1:-1], 256)),  # the darkest would hide the hatching
    )


def region_effects(fit: BirthsFit, shapes: Graph) -> hv.Overlay:
    """Maps of `fit.region_effects()`: the spatial effect, the unstructured one, and both."""
    table = fit.region_effects()
    unsure = (table["lower_95"] < 1) & (table["upper_95"] > 1)
    effects = panels.by(table.assign(hatch=_HATCHES[unsure.astype(int)]), "effect")
    names = [name for name in ("spatial", "unstructured", "total") if name in effects]
    reach = np.exp(np.log(table["median"]).abs().max())
    return _maps(
        [[(name.capitalize(), effects[name]) for name in names]],
        shapes,
        title=marked("Each region's odds ratio. Hatched: the 95% limits hold 1", fit),
        digits="0.00",
        cmap="PuOr_r",
        clim=(2 - reach, reach) if reach < 1.5 else (1 / reach, reach),
        logz=bool(reach >= 1.5),
    )


def _outlines(shapes: Graph, regions: Sequence[str]) -> dict[str, list[Polygon]]:
    """From (0, 0), with a width of 1."""
    outlines = read_neighbours(shapes, regions=regions).shapes
    if not outlines:
        raise InputError("A map needs a GeoJSON file: a list of neighbours has no shapes.")
    if not {*map(key, outlines)} & {*map(key, regions)}:
        raise InputError(f"The map has {listing(outlines)}, and none of the fit's regions.")
    points = np.vstack([rings[0] for parts in outlines.values() for rings in parts])
    corner, size = points.min(axis=0), np.ptp(points, axis=0)
    in_degrees = np.abs(points[:, 1]).max() <= 90
    stretch = 1 / max(0.2, np.cos(np.radians(points[:, 1].mean()))) if in_degrees else 1
    scale = np.array([1, stretch]) / size[0]
    return {
        name: [[(ring - corner) * scale for ring in rings] for rings in parts]
        for name, parts in outlines.items()
    }


def _maps(
    grid: list[list[Cell]], shapes: Graph, *, title: str, digits: str, **colours: Any
) -> hv.Overlay:
    outlines = _outlines(shapes, grid[0][0][1]["region"].tolist())
    tall = max(rings[0][:, 1].max() for parts in outlines.values() for rings in parts)
    step = np.array([max(1.1, 0.7 * tall), -1.32 * tall])
    columns = ["median", "lower_95", "upper_95", "hatch"]
    polygons, headings = [], []
    for down, row in enumerate(grid):
        for across, (heading, rows) in enumerate(row):
            shift = step * [across, down]
            headings.append((*(shift + np.array([0.5, 1.02 * tall])), heading))
            values = rows.set_index(rows["region"].map(key))[columns].reindex(map(key, outlines))
            known = values.fillna({"hatch": _HATCHES[0]}).to_dict("records")
            for (name, parts), own in zip(outlines.items(), known, strict=True):
                for outline, *holes in ([ring + shift for ring in rings] for rings in parts):
                    shape = {"x": outline[:, 0], "y": outline[:, 1], "holes": [holes]}
                    polygons.append(shape | own | {"region": name})
    limits = f"@median{{{digits}}} (@lower_95{{{digits}}} to @upper_95{{{digits}}})"
    regions = hv.Polygons(polygons, vdims=[*columns, "region"]).opts(
        color="median",
        colorbar=True,
        clabel="",
        colorbar_opts={"width": 12},
        line_color=style.GREY,
        hooks=[_hatch],
        hover_tooltips=[("Region", "@region"), ("95%", limits)],
        **colours,
    )
    labels = hv.Labels(headings, vdims="text").opts(
        text_font_size="12px", text_color=style.INK, text_baseline="bottom"
    )
    # Text has no extent, so an unseen point keeps the top headings in view.
    headroom = hv.Points([(0, 1.25 * tall)]).opts(alpha=0)
    return style.figure(
        [regions, labels, headroom],
        x="",
        y="",
        title=title,
        height=100 + 240 * len(grid),
        xaxis=None,
        yaxis=None,
        show_grid=False,
        show_legend=False,
        hooks=[style.polish, _equal_scales],
    )


def _hatch(plot: hv.plotting.Plot, _: object) -> None:
    """HoloViews has no option for it."""
    plot.handles["glyph"].update(
        hatch_pattern="hatch", hatch_color=style.INK, hatch_alpha=0.45, hatch_scale=8
    )


def _equal_scales(plot: hv.plotting.Plot, _: object) -> None:
    ranges = {f"{axis}_range": DataRange1d(range_padding=0.03) for axis in "xy"}
    plot.state.update(match_aspect=True, **ranges)
