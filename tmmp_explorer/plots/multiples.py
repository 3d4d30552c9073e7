"""Many populations at a glance."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting import naming
from tmmp_explorer.fitting.naming import Fits
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.estimates import holding
from tmmp_explorer.plots.style import Colours


def small_multiples(
    fits: Fits, populations: Sequence[str], *, colours: Colours = None, columns: int = 4
) -> hv.Overlay:
    """Medians, 95% intervals and surveys for several populations, on the same axes.

    They are cells of one figure, which draws many times faster than a figure for each.
    The surveys that need review are ringed, as in `country`.
    """
    chosen = naming.named(fits)
    names = [holding(chosen, population)[1] for population in populations]
    if not names:
        raise InputError("Give at least one population.")
    chosen = {naming.marked(label, fit, names): fit for label, fit in chosen.items()}
    estimates = {
        label: contents(fit).estimates[contents(fit).estimates["population"].isin(names)]
        for label, fit in chosen.items()
    }
    judges = {name: surveys.judge_of(holding(chosen, name)[0]) for name in names}
    rows = pd.concat([rows_of(contents(fit).outliers, name) for name, fit in judges.items()])
    every, first = pd.concat(estimates.values()), next(iter(chosen.values()))
    years, unit = style.span(every["year"]), Unit.of(first.model, first.data)
    within = style.possible(fit.model for fit in chosen.values())
    values = style.span(every["lower_80"], every["upper_80"], rows["value"], within=within)
    cells = _Cells(names, columns, years, values)
    palette = style.colours_of(chosen, colours)
    strips = {label: cells.strip(table) for label, table in estimates.items()}
    points = rows.assign(
        x=cells.x(rows["population"], rows["year"]),
        y=cells.y(rows["population"], rows["value"]),
    )
    finished = {name for fit in chosen.values() for name in contents(fit).past_the_decline}
    layers = [
        *cells.frames(finished),
        style.bands(strips, "x", palette, (95,)),
        style.lines(strips, "x", "median", palette, line_width=1.8, show_legend=True),
        surveys.rings(points.assign(year=points["x"], value=points["y"])).opts(size=12),
        hv.Points(points, ["x", "y"], ["year", "value", "source"]).opts(
            color=style.INK,
            size=5,
            hover_tooltips=[("Year", "@year"), ("Value", "@value"), ("Source", "@source")],
        ),
    ]
    return style.figure(
        layers,
        x="Year",
        y=unit.axis,
        height=110 + 150 * cells.rows,
        show_grid=False,
        legend_position="top_left",
        legend_opts={"orientation": "horizontal", "margin": 0},
        **cells.axes(unit.scale),
    )


class _Cells:
    """A grid of unit cells, each with a margin, and a strip at the top for its name."""

    def __init__(
        self,
        names: list[str],
        columns: int,
        years: tuple[float, float],
        values: tuple[float, float],
    ) -> None:
        self.names, self.columns, self.years, self.values = pd.Index(names), columns, years, values
        self.rows = -(-len(names) // columns)

    def x(self, names: Sequence[str], years: Sequence[float]) -> np.ndarray:
        return self.names.get_indexer(names) % self.columns + np.interp(
            years, self.years, (0.02, 0.98)
        )

    def y(self, names: Sequence[str], values: Sequence[float]) -> np.ndarray:
        return (
            np.interp(values, self.values, (0.04, 0.83))
            - self.names.get_indexer(names) // self.columns
        )

    def strip(self, estimates: pd.DataFrame) -> pd.DataFrame:
        """Every cell's band as one, which is pinched to nothing, with no median, between cells."""
        names = estimates["population"]
        table = pd.DataFrame(
            {name: self.y(names, estimates[name]) for name in ("median", "lower_95", "upper_95")}
        ).assign(x=self.x(names, estimates["year"]))
        pinched = table.assign(median=np.nan, lower_95=table["upper_95"])
        before, after = (~names.duplicated(keep=keep).to_numpy() for keep in ("first", "last"))
        return pd.concat([pinched[before], table, pinched[after]]).sort_index(kind="stable")

    def frames(self, finished: set[str]) -> list[hv.Element]:
        row, column = np.divmod(np.arange(len(self.names)), self.columns)
        corners = column + 0.02, 0.04 - row, column + 0.98, 0.83 - row
        short = [name if len(name) < 30 else name[:28] + "…" for name in self.names]
        texts = [
            text + " (decline finished)" * (name in finished)
            for name, text in zip(self.names, short, strict=True)
        ]
        return [
            hv.Rectangles((*corners, list(self.names)), ["x", "y", "x1", "y1"], "name").opts(
                color="#F5F7F8",
                line_color=None,
                nonselection_alpha=1,
                tools=["tap"],
                show_legend=False,
            ),
            hv.Labels((column + 0.03, 0.9 - row, texts), vdims="text").opts(
                text_align="left",
                text_font_size="12px",
                text_font_style="bold",
                text_color=style.INK,
            ),
        ]

    def axes(self, scale: float) -> dict[str, Any]:
        def ticks(limits: tuple[float, float]) -> np.ndarray:
            unit = 10 ** np.floor(np.log10((limits[1] - limits[0]) / 2))
            step = next(
                unit * k for k in (1, 2, 5, 10) if (limits[1] - limits[0]) / (unit * k) <= 4
            )
            return np.arange(np.ceil(limits[0] / step), limits[1] / step) * step + 0.0

        top, left = self.names[: self.columns], self.names[:: self.columns]
        return {
            "xticks": [(self.x([n], [t]).item(), f"{t:g}") for n in top for t in ticks(self.years)],
            "yticks": [
                (self.y([n], [t]).item(), f"{t * scale:g}")
                for n in left
                for t in ticks(self.values)
            ],
            "xlim": (0, self.columns),
            "ylim": (1 - self.rows, 1.2),  # with room for the legend
        }
