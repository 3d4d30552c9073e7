"""Pictures of how well the model of causes fits, predicts, and recovers a known truth."""

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.causes import CauseFit
from tmmp_explorer.plots import style
from tmmp_explorer.plots.findings import rows as named_rows
from tmmp_explorer.plots.mortality import panels
from tmmp_explorer.plots.mortality.causes import RATE, observed_points

_METHODS = {
    "unified": "unified",
    "independent": "multistage",
    "shared": "with shared draws",
}


def cause_residuals(fit: CauseFit, rows: str = "cause", columns: str = "year") -> hv.Overlay:
    """A map of z, the standardised sum of the residuals, by two factors. Beyond ±3 is misfit."""
    if rows == columns:
        raise InputError("Choose two different factors.")
    table = fit.residuals(by=[columns, rows]).astype({rows: str, columns: str})
    cells = hv.HeatMap(
        table.rename(columns={columns: "x", rows: "y"}), ["x", "y"], ["z", "deaths", "expected"]
    ).opts(
        cmap="PuOr_r",
        clim=(-4, 4),
        colorbar=True,
        clabel="z",
        line_color="white",
        hover_tooltips=[("z", "@z{0.0}"), ("Deaths", "@deaths"), ("Expected", "@expected{0.0}")],
    )
    return style.figure(
        [cells],
        x=columns.capitalize(),
        y=rows.capitalize(),
        show_grid=False,
        xrotation=40,
        height=320,
        title=marked("Residuals: orange is more deaths than estimated", fit),
    )


def cause_holdout(table: pd.DataFrame) -> hv.Overlay:
    """What `fit.holdout()` gives: predicted against observed rates. A triangle is a count of 0."""
    points, (low, high) = observed_points(table, 1000 * table["median"])
    points = points.assign(
        x=1000 * table["median"], count=np.where(table["inside_95"], "inside", "outside")
    )
    points["count"] += " its 95% interval"
    colours = {"inside its 95% interval": style.PALETTE[0], "outside its 95% interval": style.ALERT}
    cell = ["region", "age", "cause", "deaths"]
    layers = [
        hv.Curve([(low, low), (high, high)]).opts(color=style.GREY, line_width=1),
        hv.Points(points, ["x", "y"], ["count", "marker", *cell]).opts(
            color="count",
            cmap=colours,
            marker="marker",
            size=7,
            alpha=0.7,
            hover_tooltips=[(name.capitalize(), f"@{name}") for name in cell],
        ),
    ]
    title = (
        f"{table['year'].iloc[0]}, held out: {table['inside_95'].sum()} of {len(table)} counts "
        "are inside their intervals"
    )
    return style.figure(
        layers,
        x=f"Predicted {RATE.lower()}",
        y="Observed (a triangle is no death)",
        title=title + " [not converged]" * (not table["converged"].all()),
        logx=True,
        logy=True,
        xticks=panels.log_ticks(low, high),
        yticks=panels.log_ticks(low, high),
        xlim=(low, high),
        ylim=(low, high),
    )


def cause_study(table: pd.DataFrame) -> hv.Layout:
    """What `cause_study` gives: bias, coverage and width, with two Monte Carlo errors if known."""
    settings = [
        f"{row.causes} causes, N {row.exposure:,}"
        if row.scenario == 1
        else f"sd {row.sd:.2g}, ρ {row.rho:g}"
        for row in table.itertuples()
    ]
    place, names = pd.factorize(np.array(settings))
    side, methods = pd.factorize(table["method"].map(_METHODS))
    y, colours = 0.25 - 0.25 * side - place, style.colours_of(methods)

    def panel(measure: str, scale: float, aim: float, title: str) -> hv.Overlay:
        mean, error = scale * table[measure], 2 * scale * table[f"{measure}_mcse"]
        layers = [
            named_rows.upright(aim),
            named_rows.whiskers(y, mean - error, mean + error, color=style.GREY),
            named_rows.dots(mean, y, methods[side], colours, legend=measure == "width").opts(
                size=7
            ),
        ]
        return named_rows.figure(
            layers,
            list(names),
            x="",
            title=title,
            xlim=style.span(mean, mean - error, mean + error, aim),
            legend_position="right",
        ).opts(yaxis="left" if measure == "relative_bias" else None)

    return panels.sheet(
        [
            panel("relative_bias", 100, 0, "Bias of the log rate (%)"),
            panel("coverage", 100, 95, "Coverage (%)"),
            panel("width", 1, 0, "Width, on the log scale"),
        ]
    )
