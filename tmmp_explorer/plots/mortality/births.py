"""Pictures of under-five mortality and fertility from birth histories."""

from collections.abc import Mapping, Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.data.text import key
from tmmp_explorer.errors import unknown
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.births import ALL, BirthsFit
from tmmp_explorer.plots import style
from tmmp_explorer.plots.mortality import panels
from tmmp_explorer.plots.mortality.panels import per_thousand

U5MR = "Under-five deaths per 1,000 births"
_METHODS = {"direct": style.INK, "Brass": "#882255", "pooled": "#999933"}
_MOST_NAMED = 12


def children_by_age(table: pd.DataFrame, region: str = ALL) -> hv.Layout:
    """What `children_by_age` gives: children born and the share dead, for each source."""
    own = panels.where(table, region=region)
    own = own.assign(x=own["mother_age"] + (own["ages"] - 1) / 2, dead=100 * own["proportion_dead"])
    sources = panels.by(own, "source")
    colours = style.colours_of(sources)

    def panel(column: str, y: str, title: str) -> hv.Overlay:
        points = hv.Points(own.assign(y=own[column]), ["x", "y"], ["source", "ceb"]).opts(
            color="source",
            cmap=colours,
            size=5,
            show_legend=False,
            hover_tooltips=[("", "@source"), ("Age", "@x"), ("", "@y{0.0}"), ("Born", "@ceb{0,0}")],
        )
        return style.figure(
            [style.lines(sources, "x", column, colours, line_width=1.5, show_legend=True), points],
            x="Mother's age at the survey",
            y=y,
            title=f"{title} · {panels.place(own)}",
            ylim=(0, style.span(own[column])[1]),
            height=320,
        )

    return panels.sheet(
        [
            panel("parity", "Children per woman", "Children born"),
            panel("dead", "Share of those born (%)", "Children dead"),
        ]
    )


def u5mr(
    region: str = ALL,
    *,
    points: Sequence[pd.DataFrame] = (),
    fits: Mapping[str, BirthsFit] | None = None,
) -> hv.Overlay:
    """Brass, direct or pooled estimates with their 95% limits, over any fits of the joint model."""
    fits = fits or {}
    tables = {label: fit.estimates() for label, fit in fits.items()}
    regions = {name: None for table in (*points, *tables.values()) for name in table["region"]}
    if key(region) not in map(key, regions):
        raise unknown("region", region, regions)

    def own(table: pd.DataFrame) -> pd.DataFrame:
        return per_thousand(table[table["region"].map(key) == key(region)])

    modelled = {panels.titled(name, fits[name], own(t)): own(t) for name, t in tables.items()}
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
        heights.append(rows[["u5mr"] if modelled else ["u5mr", "upper_95"]])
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
                    ("Per 1,000", "@y{0}"),
                    ("Source", "@source"),
                    ("", "@note"),
                ],
            ),
        ]
    return style.figure(
        layers,
        x="Year",
        y=U5MR,
        title="All regions" if region == ALL else region,
        ylim=(0, 1.15 * style.span(*heights)[1]),
        legend_position="bottom_left",
    )


def u5mr_strata(fit: BirthsFit, region: str) -> hv.Overlay:
    """A region's urban and rural U5MR, with 95% intervals. The table is `fit.strata()`."""
    own = per_thousand(panels.where(fit.strata(), region=region))
    return style.figure(
        panels.fans(own, "stratum", "date"),
        x="Year",
        y=U5MR,
        title=panels.titled(f"Urban and rural · {panels.place(own)}", fit, own),
        ylim=(0, style.span(own["upper_95"])[1]),
        legend_position="top_right",
    )


def age_trends(fit: BirthsFit) -> hv.Overlay:
    """The time trend of each age band, with 95% intervals. The table is `fit.trends()`."""
    table = fit.trends()
    low, high = np.exp(style.span(np.log(table[["lower_95", "upper_95"]])))
    return style.figure(
        [style.rule(1), *panels.fans(table.assign(band="age " + table["band"]), "band", "date")],
        x="Year",
        y="Odds of death, over a typical period's",
        title=panels.titled("The trend at each age", fit, table),
        logy=True,
        ylim=(low, high),
        yticks=panels.log_ticks(low, high),
        legend_position="top_right",
    )


def u5mr_regions(fit: BirthsFit, regions: Sequence[str] | None = None) -> hv.Overlay:
    """Every region's median, from `fit.estimates()`. Those not among `regions` are grey.

    By default all are named, or of more than twelve the highest and the lowest.
    """
    table = per_thousand(fit.estimates())
    latest = table.groupby("region")["median"].last().sort_values(ascending=False)
    ranked = [name for name in latest.index if name != ALL]
    if regions is None:
        regions = ranked if len(ranked) <= _MOST_NAMED else [*ranked[:3], *ranked[-3:]]
    chosen = {panels.where(table, region=name)["region"].iloc[0] for name in regions}
    every = panels.by(table, "region")
    named = {name: every[name] for name in latest.index if name in {*chosen, ALL}}
    look = {"hover_tooltips": [("", "@series")]}
    layers = [
        style.lines(
            every, "date", "median", dict.fromkeys(every, style.GREY), line_width=1, **look
        ).opts(show_legend=False),
        style.lines(named, "date", "median", _distinct(named), line_width=2, show_legend=True),
    ]
    return style.figure(
        layers,
        x="Year",
        y=U5MR,
        title=panels.titled("Every region, from highest to lowest", fit, table),
        ylim=(0, style.span(table["median"])[1]),
        legend_position="right",
    )


def _distinct(regions: Mapping[str, object]) -> dict[str, str]:
    colours = [*style.PALETTE[:-1], *style.SOURCE_PALETTE[1:-1]]
    others = [name for name in regions if name != ALL]
    return {ALL: "#000000"} | {name: colours[n % len(colours)] for n, name in enumerate(others)}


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
    title = "What the summary histories add to the precision of logit U5MR, by region"
    return style.figure(
        layers,
        x="Year",
        y="Excess sd without them (%)",
        ylim=style.span(regional["y"], 0),
        height=340,
        title=marked(title, fit if baseline.converged else baseline),
    )


def fertility_by_age(
    table: pd.DataFrame, region: str = ALL, *, period: str | None = None, age: int = 25
) -> hv.Layout:
    """What `estimate_fertility` gives: by age in a period, by default the last, and over time."""
    own = per_thousand(panels.where(table, region=region))
    ages = panels.where(own, period=period or own["period"].iloc[-1])
    times = panels.where(own, mother_age=age)

    def panel(rows: pd.DataFrame, column: str, x: str, title: str) -> hv.Overlay:
        return style.figure(
            panels.fans(rows, "stratum", column, legend=column == "date"),
            x=x,
            y="Births per 1,000 women a year",
            title=f"{title} · {panels.place(own)} [approximate]",
            ylim=(0, style.span(ages["upper_95"], times["upper_95"])[1]),
            height=320,
            legend_position="bottom_left",
        )

    return panels.sheet(
        [
            panel(ages, "mother_age", "Mother's age", f"Fertility in {ages['period'].iloc[0]}"),
            panel(times, "date", "Year", f"At age {age}"),
        ]
    )
