"""Pictures of cause-specific mortality."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.mortality.causes import CauseFit, match_label
from tmmp_explorer.plots import style


def _picked(fit: CauseFit, **labels: str) -> dict[str, str]:
    return {dim: match_label(dim, label, fit.data.labels(dim)) for dim, label in labels.items()}


def _rows(table: pd.DataFrame, cell: Mapping[str, str]) -> pd.DataFrame:
    return table[np.all([table[dim] == label for dim, label in cell.items()], axis=0)]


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
    chosen = {marked(label, fit): fit for label, fit in given.items()}
    first = next(iter(chosen.values()))
    cell, palette = (
        _picked(first, region=region, age=age, cause=cause),
        style.colours_of(chosen, colours),
    )
    estimates, fixed = (
        {label: _rows(fit.estimates(layer=layer), cell) for label, fit in chosen.items()}
        for layer in ("estimate", "fixed")
    )
    every, seen = pd.concat(estimates.values()), _rows(first.data.frame, cell)
    if not every["upper_95"].max() > 0:
        raise InputError(
            f"{cell['cause']} at {cell['age']} is a structural zero: its rate is exactly 0."
        )
    rate = seen["deaths"] / seen["exposure"]
    low, high = np.exp(
        style.span(*(np.log(v[v > 0]) for v in (every["lower_95"], every["upper_95"], rate)))
    )
    points = seen.assign(
        x=seen["year"],
        y=rate.where(rate > 0, low),
        marker=np.where(rate > 0, "circle", "inverted_triangle"),
    )
    layers = [
        *style.fans(estimates, "year", palette, show_legend=True),
        style.lines(
            fixed, "year", "median", palette, line_dash="dashed", line_width=1.5, show_legend=False
        ),
        hv.Points(points, ["x", "y"], ["marker", "deaths", "exposure"]).opts(
            color=style.INK,
            size=8,
            marker="marker",
            show_legend=False,
            hover_tooltips=[
                ("Year", "@x{0}"),
                ("Deaths", "@deaths"),
                ("Person-years", "@exposure{0}"),
            ],
        ),
    ]
    return style.figure(
        layers,
        x="Year",
        y="Deaths per person-year",
        title=" · ".join(cell.values()),
        logy=True,
        yformatter="%.3g",
        ylim=(low * 0.9, high * 1.3),
        legend_position="top_right",
    )


def cause_fractions(fit: CauseFit, region: str, age: str) -> hv.Overlay:
    """Each cause's posterior mean share of the deaths, stacked."""
    cell = _picked(fit, region=region, age=age)
    shares = _rows(fit.fractions(), cell).pivot(index="year", columns="cause", values="mean")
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
    return style.figure(
        [stack],
        x="Year",
        y="Share of deaths",
        title=marked(" · ".join(cell.values()), fit),
        ylim=(0, 1),
        padding=0,
        legend_position="right",
    )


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
