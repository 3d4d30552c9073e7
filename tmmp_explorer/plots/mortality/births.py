"""Pictures of under-five mortality from birth histories."""

from collections.abc import Mapping, Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.data.text import key
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.births import ALL, BirthsFit, Graph, read_neighbours
from tmmp_explorer.plots import style

_U5MR = "Under-five deaths per live birth"
_METHODS = {"direct": style.INK, "Brass": "#882255", "pooled": "#999933"}


def u5mr(
    region: str = ALL,
    *,
    points: Sequence[pd.DataFrame] = (),
    fits: Mapping[str, BirthsFit] | None = None,
) -> hv.Overlay:
    """Brass, direct or pooled estimates with their 95% limits, over any fits of the joint model."""
    tables = {marked(label, fit): fit.estimates() for label, fit in (fits or {}).items()}
    regions = {name: None for table in (*points, *tables.values()) for name in table["region"]}
    if key(region) not in map(key, regions):
        raise unknown("region", region, regions)

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["region"].map(key) == key(region)]

    modelled = {label: own(table) for label, table in tables.items()}
    layers = (
        style.fans(modelled, "date", style.colours_of(modelled), show_legend=True)
        if modelled
        else []
    )
    heights = [table["upper_95"] for table in modelled.values()]
    if len(points):
        rows = pd.concat(map(own, points)).dropna(subset=["u5mr", "date"])
        rows = rows.assign(x=rows["date"], y=rows["u5mr"], note=rows.get("note", ""))
        rows["marker"] = np.where(rows["method"] == "Brass", "diamond", "circle")
        heights.append(rows["u5mr"])
        layers += [
            style.bars(rows["x"], rows["lower_95"], rows["upper_95"], color=style.GREY),
            hv.Points(rows, ["x", "y"], ["method", "marker", "source", "note"]).opts(
                fill_color="method",
                line_color="white",
                cmap=_METHODS,
                marker="marker",
                size=10,
                show_legend=True,
                hover_tooltips=[
                    ("Date", "@x{0.0}"),
                    ("U5MR", "@y"),
                    ("Source", "@source"),
                    ("", "@note"),
                ],
            ),
        ]
    return style.figure(
        layers,
        x="Year",
        y=_U5MR,
        title="All regions" if region == ALL else region,
        ylim=(0, 1.15 * style.span(*heights)[1]),
        legend_position="bottom_left",
    )


def precision_gain(fit: BirthsFit, baseline: BirthsFit) -> hv.Overlay:
    """How much more uncertain the `baseline` is, in each region and period."""
    table = fit.gain_over(baseline)
    regional = table[table["region"] != ALL] if table["region"].nunique() > 1 else table
    regional = regional.assign(x=regional["date"], y=100 * regional["excess"])
    layers = [
        hv.Points(regional, ["x", "y"], "region").opts(
            color=style.GREY, size=6, hover_tooltips=[("Region", "@region"), ("Excess", "@y{0}%")]
        ),
        hv.Curve(regional.groupby("x")["y"].mean()).opts(color=style.PALETTE[0], line_width=2.5),
        style.rule(),
    ]
    title = "What the summary histories add, by region"
    return style.figure(
        layers,
        x="Year",
        y="Excess sd of logit U5MR without them (%)",
        height=340,
        title=marked(title, fit if baseline.converged else baseline),
    )


def u5mr_map(fit: BirthsFit, shapes: Graph, period: str | None = None) -> hv.Overlay:
    """The median U5MR of each region of a GeoJSON map, in a period: by default the last."""
    table = fit.estimates()
    period = period or table["period"].iloc[-1]
    if period not in set(table["period"]):
        raise unknown("period", period, table["period"].unique())
    outlines = read_neighbours(shapes, regions=table["region"].unique()).shapes
    if not outlines:
        raise InputError("A map needs a GeoJSON file: a list of neighbours has no shapes.")
    own = table[table["period"] == period]
    medians = dict(zip(own["region"].map(key), own["median"], strict=True))
    polygons = [
        {
            "x": rings[0][:, 0],
            "y": rings[0][:, 1],
            "holes": [rings[1:]],
            "u5mr": medians.get(key(name), np.nan),
            "region": name,
        }
        for name, parts in outlines.items()
        for rings in parts
    ]
    regions = hv.Polygons(polygons, vdims=["u5mr", "region"]).opts(
        color="u5mr",
        cmap="cividis_r",
        colorbar=True,
        clabel=_U5MR,
        line_color="white",
        hover_tooltips=[("Region", "@region"), ("U5MR", "@u5mr")],
    )
    return style.figure(
        [regions],
        x="",
        y="",
        title=marked(period, fit),
        height=340,
        xaxis=None,
        yaxis=None,
        show_grid=False,
        hooks=[style.polish, _equal_scales],
    )


def _equal_scales(plot: hv.plotting.Plot, _: object) -> None:
    from bokeh.models import DataRange1d

    plot.state.update(x_range=DataRange1d(), y_range=DataRange1d(), match_aspect=True)
