"""The pictures of Susmann and Alkema (2025)."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.findings import spline_parts
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import ModelLike, as_model
from tmmp_explorer.plots import style
from tmmp_explorer.plots.findings import rows
from tmmp_explorer.plots.style import Colours


def spline_transition(
    model: ModelLike = "mcpr-spline",
    coefficients: Sequence[float] | None = None,
    *,
    sliders: bool = False,
) -> hv.Layout | hv.DynamicMap:
    """A transition function with its B-spline basis beneath it, beside the path that it implies.

    With `sliders`, a notebook shows one for each coefficient.
    """
    model = as_model(model)
    chosen = spline_parts(model, coefficients).coefficients.tolist()
    if sliders:
        low, high = model.systematic.rate_range  # type: ignore[attr-defined]
        knobs = [
            hv.Dimension(f"a{j}", range=(low, high), step=low, default=value)
            for j, value in enumerate(chosen, start=1)
        ]
        return hv.DynamicMap(lambda *values: spline_transition(model, values), kdims=knobs)
    halves = [draw(model, chosen) for draw in (transition_over_basis, implied_path)]
    return style.side_by_side(halves, 2)


def transition_over_basis(model: Model, coefficients: Sequence[float]) -> hv.Overlay:
    """The axes stay still, so that a change of coefficient is seen as a change of shape."""
    function = spline_parts(model, coefficients).function
    high = model.systematic.rate_range[1]  # type: ignore[attr-defined]
    bottom, top = (0, high) if function["rate"].sum() > 0 else (-high, 0)
    floor = bottom - 0.45 * high
    basis = {
        f"a{j} = {value:.2g}": function.assign(height=floor + 0.35 * high * function[f"basis_{j}"])
        for j, value in enumerate(coefficients, start=1)
    }
    return style.figure(
        [
            style.rule(),
            style.lines(basis, "eta", "height", style.colours_of(basis), line_width=1.8),
            style.lines({"": function}, "eta", "rate", {"": style.INK}),
        ],
        x="Level, η",
        y=f"Change in a step ({style.link_unit(model)})",
        title="The transition, over its basis",
        xlim=(0, function["eta"].max()),
        ylim=(floor - 0.02 * high, top + 0.05 * high),
        yticks=np.linspace(bottom, top, 6).round(3).tolist(),
        legend_position="top_right" if top else "bottom_left",
    )


def implied_path(model: Model, coefficients: Sequence[float]) -> hv.Overlay:
    function, path, _ = spline_parts(model, coefficients)
    return style.figure(
        [style.lines({"": path}, "year", "eta", {"": style.INK})],
        x="Years from the start",
        y="Level, η",
        title="The path that it implies",
        ylim=(0, function["eta"].max()),
    )


def smoother_sd(table: pd.DataFrame, *, colours: Colours = None) -> hv.Overlay:
    """What `smoother_sd` gives: medians, with 50 and 95% intervals."""
    y, names = -np.arange(len(table)), table["model"].tolist()
    layers = [
        rows.whiskers(y, table["lower_95"], table["upper_95"]),
        rows.whiskers(y, table["lower_50"], table["upper_50"], line_width=4),
        rows.dots(table["median"], y, names, style.colours_of(names, colours), legend=False),
    ]
    return rows.figure(
        layers,
        names,
        x="Stationary sd on the link scale, with 50 and 95% intervals",
        title=rows.cautioned("What each model leaves to its smoother", table),
        xlim=(0, 1.05 * table["upper_95"].max()),
    )


def differences(table: pd.DataFrame, *, colours: Colours = None) -> hv.Overlay:
    """What `differences` gives: both fits' medians and 95% intervals."""
    unit = Unit(*table.attrs.get("unit", ("Value", "")))
    place, names = pd.factorize(table["population"])
    side, models = pd.factorize(table["model"])
    y, palette = 0.16 - 0.32 * side - place, style.colours_of(models, colours)
    low, median, high = (table[name] * unit.scale for name in ("lower_95", "median", "upper_95"))
    layers = [
        rows.whiskers(y[own], low[own], high[own], color=palette[model], line_width=2)
        for model in models
        for own in [(table["model"] == model).to_numpy()]
    ]
    doubtful = set(table["population"][table["caution"].astype(bool)])
    return rows.figure(
        [*layers, rows.dots(median, y, table["model"], palette, legend=True)],
        [name + " [caution]" * (name in doubtful) for name in names],
        x=f"{unit.axis}, with 95% intervals",
        title=f"Where the fits differ most in {table['year'].iloc[0]}",
        xlim=style.span(low, high),
    )
