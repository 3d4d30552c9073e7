"""Observations as marks: coloured by source, with their errors and their flags."""

from itertools import cycle

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.data import Observations, find_population
from tmmp_explorer.model.links import Link
from tmmp_explorer.plots import style

Z95 = 1.959964


def marks(
    rows: pd.DataFrame, sources: list[str], *, legend: bool = True, size: int = 8
) -> hv.Points:
    """`sources` are those of the whole data, so that each keeps its look in every population."""
    place = pd.Index(sources).get_indexer(rows["source"])
    columns = {
        "x": rows["year"].to_numpy(dtype=float),
        "y": rows["value"].to_numpy(dtype=float),
        "source": rows["source"].to_numpy(dtype=object),
        "marker": np.array(style.MARKERS, dtype=object)[place % len(style.MARKERS)],
        "verdict": rows["verdict"].to_numpy(dtype=object)
        if "verdict" in rows
        else np.full(len(rows), "", object),
    }
    tips = [("Year", "@x{0}"), ("Value", "@y"), ("Source", "@source")]
    return hv.Points(columns, ["x", "y"], ["source", "marker", "verdict"], **style.AS_GIVEN).opts(
        # HoloViews merges the legends of layers that colour by the same option.
        fill_color="source",
        cmap=dict(zip(sources, cycle(style.SOURCE_PALETTE))),
        marker="marker",
        size=size,
        line_color="white",
        line_width=0.5,
        nonselection_alpha=1,
        hover_tooltips=tips + [("Verdict", "@verdict")] * ("verdict" in rows),
        show_legend=legend and len(sources) > 1,
        framewise=True,
    )


def sources_of(frame: pd.DataFrame) -> list[str]:
    """The commonest first."""
    return frame["source"].value_counts().index.tolist()


def limits(rows: pd.DataFrame, part: str, link: Link) -> tuple[np.ndarray, np.ndarray]:
    """The 95% limits of one kind of error, from rows of `Fit.outliers`."""
    value, reach = (
        rows["value"].to_numpy(dtype=float),
        Z95 * rows[f"{part}_sd"].to_numpy(dtype=float),
    )
    if (rows["error_scale"] == "link").any():
        centre = link.inside(value, 1e-12)
        return link.inverse(centre - reach), link.inverse(centre + reach)
    return np.maximum(value - reach, link.range[0]), np.minimum(value + reach, link.range[1])


def in_words(rows: pd.DataFrame) -> list[str]:
    """Each survey's verdict, for a tooltip."""
    texts = []
    for row in rows.itertuples():
        parts = ["Flagged" if row.flagged else "Not flagged"]
        if row.possible_outlier:
            parts.append(f"outlier probability {row.outlier_probability:.2f}")
        elif np.isfinite(row.loo_pit):
            parts.append(f"leave-one-out PIT {row.loo_pit:.3f}")
        reason = f"possible outlier: {row.reason}" if row.possible_outlier else row.reason
        texts.append("; ".join(filter(None, [*parts, reason, row.ruling_note])))
    return texts


def rings(rows: pd.DataFrame) -> hv.Points:
    """Around the flagged surveys."""
    columns = {"x": rows["year"].to_numpy(dtype=float), "y": rows["value"].to_numpy(dtype=float)}
    columns["flag"] = np.full(len(rows), "flagged", dtype=object)
    return hv.Points(columns, ["x", "y"], "flag", **style.AS_GIVEN).opts(
        size=19,
        line_color="flag",
        cmap={"flagged": style.ALERT},
        fill_alpha=0,
        line_width=2,
        framewise=True,
    )


def observations(data: Observations, population: str, *, label: str = "") -> hv.Overlay:
    """One population's data before any fit, with 95% sampling errors."""
    name = find_population(population, data.populations)
    rows = data.frame[data.frame["population"] == name]
    low, high = rows["value"] - Z95 * rows["se"], rows["value"] + Z95 * rows["se"]
    return style.figure(
        [style.bars(rows["year"], low, high), marks(rows, sources_of(data.frame))],
        x="Year",
        y=label or data.label or "Value",
        title=name,
        xlim=style.span(data.frame["year"]),
        ylim=style.span(low, high, rows["value"]),
        legend_position="right",
    )
