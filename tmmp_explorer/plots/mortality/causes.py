"""Pictures of cause-specific mortality."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.data.files.sources import Source
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.summaries import QUANTILES
from tmmp_explorer.mortality.causes import CauseCounts, CauseFit, read_causes
from tmmp_explorer.plots import style
from tmmp_explorer.plots.mortality import panels
from tmmp_explorer.plots.mortality.panels import per_thousand

RATE = "Deaths per 1,000 person-years"


def observed_points(rows: pd.DataFrame, *others: Any) -> tuple[pd.DataFrame, tuple[float, float]]:
    """Rates as `y` and `marker`, with the limits of a log axis at whose foot the zeros lie."""
    rate = 1000 * rows["deaths"] / rows["exposure"]
    low, high = np.exp(style.span(*(np.log(v[v > 0]) for v in (rate, *others))))
    margin = (high / low) ** 0.04
    points = rows.assign(
        y=rate.where(rate > 0, low), marker=np.where(rate > 0, "circle", "inverted_triangle")
    )
    return points, (low / margin, high * margin)


def _over_counts(
    layers: list[hv.Element], counts: pd.DataFrame, widest: pd.DataFrame, **options: Any
) -> hv.Overlay:
    points, (low, high) = observed_points(counts, widest["lower_95"], widest["upper_95"])
    limits = low, high * (high / low) ** 0.25  # with room for the legend
    dots = hv.Points(points.assign(x=points["year"]), ["x", "y"], ["marker", "deaths", "exposure"])
    dots.opts(
        color=style.INK,
        size=6,
        marker="marker",
        show_legend=False,
        hover_tooltips=[("Year", "@x{0}"), ("Deaths", "@deaths"), ("Person-years", "@exposure{0}")],
    )
    options = {"x": "Year", "y": RATE, **options}
    return style.figure(
        [*layers, dots],
        logy=True,
        yticks=panels.log_ticks(*limits),
        ylim=limits,
        legend_position="top_right",
        **options,
    )


def _same_cell(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """There may be none: a series need not have a count."""
    return table.merge(rows[["region", "age", "cause"]].drop_duplicates())


def _name(rows: pd.DataFrame, *factors: str) -> str:
    return " · ".join(rows[list(factors)].iloc[0])


def cause_rates(
    fits: CauseFit | Mapping[str, CauseFit],
    region: str,
    age: str,
    cause: str,
    *,
    colours: style.Colours = None,
) -> hv.Overlay:
    """Observed rates under each fit's estimate and, dashed, its fixed effects alone.

    On the log axis, a year with no death is a triangle at the bottom.
    """
    given = {fits.model.label: fits} if isinstance(fits, CauseFit) else fits
    estimates, fixed = {}, {}
    for name, fit in given.items():
        rows = per_thousand(panels.where(fit.estimates(), region=region, age=age, cause=cause))
        label = panels.titled(name, fit, rows)
        estimates[label] = rows
        fixed[label] = per_thousand(_same_cell(fit.estimates(layer="fixed"), rows))
    every, palette = pd.concat(estimates.values()), style.colours_of(estimates, colours)
    if not every["upper_95"].max() > 0:
        raise InputError(f"{cause} at {age} is a structural zero: its rate is exactly 0.")
    layers = [
        *style.fans(estimates, "year", palette, show_legend=True),
        style.lines(
            fixed, "year", "median", palette, line_dash="dashed", line_width=1.5, show_legend=False
        ),
    ]
    counts = _same_cell(next(iter(given.values())).data.frame, every)
    return _over_counts(layers, counts, every, title=_name(every, "region", "age", "cause"))


def cause_ages(fit: CauseFit, region: str, cause: str) -> hv.Layout:
    """A panel for each age at which the cause is possible, with 95% intervals.

    The tables are `fit.estimates()` and, for the grey band, `fit.estimates(layer="noisy")`.
    """
    table = per_thousand(panels.where(fit.estimates(), region=region, cause=cause))
    noisy = per_thousand(_same_cell(fit.estimates(layer="noisy"), table))
    colours = {"with overdispersion": style.GREY, "estimate": style.PALETTE[0]}
    counts, drawn = fit.data.frame, list[hv.Overlay]()
    for rows in panels.by(table[table["upper_95"] > 0], "age").values():
        tables = dict(zip(colours, (_same_cell(noisy, rows), rows), strict=True))
        layers = [
            style.bands(tables, "year", colours, (95,)).opts(fill_alpha=0.3),
            style.lines(tables, "year", "median", colours, line_width=1.8, show_legend=not drawn),
        ]
        drawn.append(
            _over_counts(
                layers,
                _same_cell(counts, rows),
                pd.concat(tables.values()),
                title=panels.titled(_name(rows, "age", "cause", "region"), fit, rows),
                x="",
                height=panels.PANEL_HEIGHT,
            )
        )
    return panels.sheet(drawn, one_measure=True)


def cause_broad_ages(
    fit: CauseFit,
    age: str | None = None,
    *,
    region: str | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    measure: Literal["rate", "fraction"] = "rate",
    beside: Source | None = None,
) -> hv.Layout:
    """A panel for each cause in one group of `fit.broad_ages()`, whose options these are.

    By default it is the first group, in all regions together.
    """
    table = panels.where(
        fit.broad_ages(groups, measure=measure, beside=beside), age=age, region=region
    )
    scale, label = (1000, RATE) if measure == "rate" else (100, "Share of deaths (%)")
    table = table.reindex(columns=table.columns.union(["source", "value"]))
    table[[*QUANTILES, "value"]] *= scale
    sources = dict(zip(table["source"].dropna().unique(), cycle(style.SOURCE_PALETTE)))
    drawn, named = [], set[str]()
    for cause, rows in panels.by(table, "cause").items():
        if not (rows["upper_95"].any() or rows["value"].any()):
            continue
        layers = panels.fans(rows.drop_duplicates("year"), "cause", "year", legend=False)
        if len(theirs := rows.dropna(subset="value")):
            points = hv.Points(theirs.assign(x=theirs["year"], y=theirs["value"]), ["x", "y"])
            layers.append(
                points.opts(
                    color="source",
                    cmap=sources,
                    marker="diamond",
                    size=9,
                    show_legend=not named.issuperset(theirs["source"]),
                    hover_tooltips=[("", "@source"), ("Year", "@x{0}"), ("Value", "@y")],
                )
            )
            named.update(theirs["source"])
        drawn.append(
            style.figure(
                layers,
                x="",
                y=label,
                title=panels.titled(f"{cause} · {_name(rows, 'age', 'region')}", fit, rows),
                ylim=(0, style.span(rows["upper_95"], rows["value"])[1]),
                height=panels.PANEL_HEIGHT,
                legend_position="top_right",
            )
        )
    return panels.sheet(drawn, one_measure=True)


def observed_fractions(
    data: Source | CauseCounts, region: str | None = None, age: str | None = None
) -> hv.Overlay:
    """Each cause's share of the deaths counted, before any fit. The table is `data.fractions()`."""
    counts = read_causes(data)
    table = counts.fractions(region, age).dropna()
    top = 100 * table.groupby("year")["fraction"].cumsum()
    bars = table.assign(
        x=table["year"] - 0.42, y=top - 100 * table["fraction"], x1=table["year"] + 0.42, y1=top
    )
    bars = bars[bars.groupby("cause")["deaths"].transform("any")][::-1]
    stack = hv.Rectangles(bars, ["x", "y", "x1", "y1"], ["cause", "deaths", "year"]).opts(
        color="cause",
        cmap=style.colours_of(counts.labels("cause")),
        line_alpha=0,
        alpha=0.85,
        show_legend=True,
        hover_tooltips=[("Cause", "@cause"), ("Year", "@year"), ("Deaths", "@deaths")],
    )
    return _shares(stack, f"As counted · {region or 'all regions'} · {age or 'all ages'}")


def cause_fractions(fit: CauseFit, region: str, age: str) -> hv.Overlay:
    """Each cause's posterior mean share of the deaths, stacked."""
    rows = panels.where(fit.fractions(), region=region, age=age)
    shares = 100 * rows.pivot(index="year", columns="cause", values="mean")
    shares = shares[fit.data.labels("cause")]
    tops, years = shares.cumsum(axis=1), shares.index.to_numpy(dtype=float)
    areas = [
        {
            "x": np.r_[years, years[::-1]],
            "y": np.r_[tops[c], (tops[c] - shares[c])[::-1]],
            "cause": c,
        }
        for c in shares.columns[::-1]
        if shares[c].any()
    ]
    stack = hv.Polygons(areas, vdims="cause").opts(
        color="cause",
        cmap=style.colours_of(shares.columns),
        line_color="white",
        alpha=0.85,
        show_legend=True,
        hover_tooltips=[("Cause", "@cause")],
    )
    return _shares(stack, panels.titled(_name(rows, "region", "age"), fit, rows))


def _shares(stack: hv.Element, title: str) -> hv.Overlay:
    return style.figure(
        [stack],
        x="Year",
        y="Share of deaths (%)",
        title=title,
        ylim=(0, 100),
        padding=0,
        legend_position="right",
    )
