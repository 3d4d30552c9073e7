"""What the data model makes of the surveys."""

import holoviews as hv
import numpy as np
import pandas as pd
from scipy.special import ndtr

from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.outliers import ERROR_PARTS
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.data_models.nos import horseshoe_tail
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.estimates import titled
from tmmp_explorer.plots.findings.rows import cautioned

_PART_COLOURS = dict(zip(ERROR_PARTS, ("#546E7A", "#44AA99", "#DDCC77", style.ALERT), strict=True))


def error_parts(fit: Fit, population: str) -> hv.Overlay:
    """Each survey's total error sd, divided among its parts by their shares of the variance."""
    name = contents(fit).find(population)
    rows = (
        contents(fit)
        .outliers.query("population == @name")
        .dropna(subset="total_sd")
        .sort_values("year")
    )
    if rows.empty:
        raise InputError(f"{fit.name} takes the data as exact, so they have no errors to show.")
    variances = rows[[f"{part}_sd" for part in ERROR_PARTS]].fillna(0).to_numpy() ** 2
    heights = variances / rows[["total_sd"]].to_numpy()
    place, tops = np.repeat(np.arange(len(rows)), len(ERROR_PARTS)), heights.cumsum(axis=1)
    boxes = pd.DataFrame(
        {
            "x": place - 0.4,
            "y": (tops - heights).ravel(),
            "x1": place + 0.4,
            "y1": tops.ravel(),
            "part": np.tile(ERROR_PARTS, len(rows)),
            "sd": np.sqrt(variances).ravel(),
        }
    )
    stacks = hv.Rectangles(boxes[boxes["sd"] > 0], ["x", "y", "x1", "y1"], ["part", "sd"]).opts(
        color="part",
        cmap=_PART_COLOURS,
        line_color="white",
        show_legend=True,
        hover_tooltips=[("Error", "@part"), ("Its own sd", "@sd")],
    )
    unit = style.link_unit(fit.model) if rows["error_scale"].iloc[0] == "link" else "own units"
    return style.figure(
        [stacks],
        x="",
        y=f"Error sd ({unit})",
        height=330,
        xrotation=55,
        legend_position="right",
        title=titled(f"{name}: each survey's error, by its parts", {"": fit}, [name]),
        xticks=[(k, f"{row.year} {row.source:.15}") for k, row in enumerate(rows.itertuples())],
    )


def error_densities(table: pd.DataFrame) -> hv.Overlay:
    """What `error_densities` gives. The axis is logarithmic, since the tails are what differ."""
    curves = {
        str(name): own.assign(density=own["density"].clip(1e-4))
        for name, own in table.groupby("error", sort=False)
    }
    sources = [name.removeprefix("Source: ") for name in curves if name != "Outlier"]
    looks = surveys.looks_of(pd.DataFrame({"source": sources}))
    colours = style.colours_of(curves, {f"Source: {name}": own[0] for name, own in looks.items()})
    return style.figure(
        [style.lines(curves, "size", "density", colours, show_legend=True)],
        x="Size of an error (link scale)",
        y="Density",
        title=cautioned("The fitted density of outlier errors, and of each source's", table),
        logy=True,
        ylim=(1e-3, 2 * table["density"].max()),
        legend_position="right",
    )


def horseshoe(*, scale: float = 0.04, slab: float = 1.0, normal_sd: float = 0.15) -> hv.Overlay:
    """How often an error exceeds each size, under the regularised horseshoe and under a normal."""
    if not min(scale, slab, normal_sd) > 0:
        raise InputError("scale, slab and normal_sd must be above 0.")
    size = np.linspace(0, 2, 161)
    tails = {"Horseshoe": horseshoe_tail(size, scale, slab), "Normal": 2 * ndtr(-size / normal_sd)}
    tables = {
        name: pd.DataFrame({"size": size, "tail": tail.clip(1e-6)}) for name, tail in tails.items()
    }
    return style.figure(
        [style.lines(tables, "size", "tail", style.colours_of(tables))],
        x="Size of an error (link scale)",
        y="Chance of a larger one",
        height=330,
        title="The horseshoe: mostly next to nothing, and now and then gross",
        logy=True,
        ylim=(1e-4, 1.2),
        legend_position="top_right",
    )
