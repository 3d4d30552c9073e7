"""Pictures of what `predictions` gives."""

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.errors import unknown
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.estimates import titled
from tmmp_explorer.plots.health import by_model
from tmmp_explorer.plots.style import Colours


def coverage(rows: pd.DataFrame, *, colours: Colours = None) -> hv.Overlay:
    """The share of held-out values inside central intervals of every size."""
    nominal = np.linspace(0, 1, 41)
    tables = {
        label: pd.DataFrame(
            {"x": nominal, "y": (np.abs(2 * own[["pit"]].to_numpy() - 1) <= nominal).mean(axis=0)}
        )
        for label, own in by_model(rows).items()
    }
    layers = [
        hv.Curve(([0, 1], [0, 1])).opts(color=style.GREY, line_dash="dashed", line_width=1),
        style.lines(tables, "x", "y", style.colours_of(tables, colours), show_legend=True),
    ]
    return style.figure(
        layers,
        x="Nominal coverage",
        y="Share of held-out values inside",
        title="Above the line, intervals are too wide",
        height=330,
        legend_position="bottom_right",
    )


def errors_by(
    rows: pd.DataFrame, column: str = "horizon", *, colours: Colours = None
) -> hv.Overlay:
    """The median and quartiles of observed − predicted, by a column such as horizon or region."""
    if column not in rows:
        raise unknown("column", column, rows.columns)
    models, values = by_model(rows), sorted(rows[column].dropna().unique())
    numeric = pd.api.types.is_numeric_dtype(rows[column])
    unit = np.diff(values).min(initial=5) if numeric else 1
    tables = []
    for number, (label, own) in enumerate(models.items()):
        table = own.groupby(column)["error"].quantile([0.25, 0.5, 0.75]).unstack()
        place = table.index.to_numpy() if numeric else pd.Index(values).get_indexer(table.index)
        dodge = unit * 0.5 * ((number + 0.5) / len(models) - 0.5)
        tables.append(
            table.set_axis(["low", "y", "high"], axis=1).assign(x=place + dodge, model=label)
        )
    every = pd.concat(tables, ignore_index=True)
    layers = [
        style.bars(every["x"], every["low"], every["high"], color=style.GREY),
        hv.Points(every, ["x", "y"], "model").opts(
            color="model", cmap=style.colours_of(models, colours), size=8
        ),
        style.rule(),
    ]
    ticks = (
        {}
        if numeric
        else {"xticks": [(k, f"{v!s:.18}") for k, v in enumerate(values)], "xrotation": 25}
    )
    return style.figure(
        layers,
        x="Years since the last training row" if column == "horizon" else column.capitalize(),
        y="Observed − predicted",
        title="Median and quartiles of the error",
        height=330,
        legend_position="right",
        **ticks,
    )


def held_out(
    fit: Fit, rows: pd.DataFrame, population: str, *, colour: str = style.PALETTE[0]
) -> hv.Overlay:
    """Held-out values and their predictions, over the fan of the fit that did not see them."""
    name = contents(fit).find(population)
    seen, unseen = (table[table["population"] == name] for table in (fit.data.frame, rows))
    layers = [
        *style.fans({"fit": fit.estimates(name)}, "year", {"fit": colour}),
        style.bars(unseen["year"], unseen["lower"], unseen["upper"], color=style.ALERT),
        surveys.marks(seen, surveys.looks_of(fit.data.frame)),
        hv.Points((unseen["year"], unseen["value"]), label="Held out").opts(
            color=style.ALERT, marker="x", size=12, line_width=3
        ),
    ]
    return style.figure(
        layers,
        x="Year",
        **style.measure(fit.model, fit.data),
        legend_position="right",
        title=titled(f"{name}, under {fit.name}", {"": fit}, [name]),
    )
