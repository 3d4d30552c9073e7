"""Several populations on one pair of axes, each named on its line, with the rest grey behind."""

from collections.abc import Mapping
from itertools import cycle

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.parts import observed_changes, rows_of, travelled
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.estimates import rate_figure, titled

# None is a fit's colour.
_PALETTE = ("#4C3FA8", "#C2255C", "#0B7F7A", "#B07D00", "#5C940D", "#9C36B5", "#8C4A2F", "#495057")
_LONGEST_NAME = 17


def colours_of(populations: Mapping[str, Fit]) -> dict[str, str]:
    return dict(zip(populations, cycle(_PALETTE)))


def estimates(fits: Mapping[str, Fit], *, bands: bool = True) -> hv.Overlay:
    """`fits` gives each population's fit. The surveys that need review are ringed."""
    first, palette = next(iter(fits.values())), colours_of(fits)
    tables = {name: rows_of(contents(fit).estimates, name) for name, fit in fits.items()}
    rows = pd.concat([rows_of(contents(fit).outliers, name) for name, fit in fits.items()])
    every, unit = pd.concat(tables.values()), Unit.of(first.model, first.data)
    edges = every[["lower_95", "upper_95"] if bands else ["median"]]
    ylim = style.span(edges, rows["value"], within=style.possible(f.model for f in fits.values()))
    start, end = every["year"].min(), every["year"].max()
    ends = {name: (end, table["median"].iloc[-1]) for name, table in tables.items()}
    longest = min(max(map(len, fits)), _LONGEST_NAME)
    return style.figure(
        [
            _behind(contents(first).estimates, POPULATION, "year"),
            style.bands(tables, "year", palette, (95,) * bands),
            style.lines(tables, "year", "median", palette, show_legend=False),
            surveys.rings(rows).opts(size=15, show_legend=False),
            _points(rows["year"], rows["value"], rows["population"], palette),
            _names(ends, palette, ylim),
            surveys.readout(tables, rows.iloc[:0], unit),
        ],
        x="Year",
        y=unit.axis,
        title=titled("Estimates", fits, list(fits)),
        xlim=(start - (end - start) / 50, end + (end - start) * (0.03 + longest / 65)),
        ylim=ylim,
        **style.ticks(unit),
    )


def transitions(fits: Mapping[str, Fit]) -> hv.Overlay:
    """Each function over the levels that its population has had or may reach, and its changes."""
    first, palette = next(iter(fits.values())), colours_of(fits)
    curves = {name: travelled(fit, name) for name, fit in fits.items()}
    curves = {name: table[table["level"] == POPULATION] for name, table in curves.items()}
    seen = pd.concat([observed_changes(fit, name).assign(name=name) for name, fit in fits.items()])
    every, others = pd.concat(curves.values()), contents(first).drawn_transitions
    xlim, ylim = (
        style.span(every["eta"], seen["eta"]),
        style.span(every["median"], seen["change"], 0),
    )
    # Each is named where it is fastest, which is where they lie furthest apart.
    peaks = {name: own.loc[own["median"].abs().idxmax()] for name, own in curves.items()}
    room = {name: np.ptp(xlim) * (min(len(name), _LONGEST_NAME) + 2) / 40 for name in peaks}
    places = {n: (min(peak["eta"], xlim[1] - room[n]), peak["median"]) for n, peak in peaks.items()}
    layers = [
        _behind(others[others["level"] == POPULATION], "name", "eta"),
        style.lines(curves, "eta", "median", palette, show_legend=False),
        _points(seen["eta"], seen["change"], seen["name"], palette),
        _names(places, palette, ylim).opts(text_baseline="top" if ylim[1] < -ylim[0] else "bottom"),
    ]
    title = titled("Pace of change at each level", fits, list(fits))
    return rate_figure(layers, fits, title, 380, xlim=xlim, ylim=ylim)


def _behind(table: pd.DataFrame, by: str, x: str) -> hv.Curve:
    wide = table.pivot(index=x, columns=by, values="median")
    alpha = 0.16 if wide.shape[1] > 30 else 0.4
    return style.strands(wide.index.to_numpy(float), wide.to_numpy(), style.GREY, alpha=alpha)


def _points(x: pd.Series, y: pd.Series, names: pd.Series, palette: dict[str, str]) -> hv.Points:
    columns = {"x": x.to_numpy(float), "y": y.to_numpy(float), "name": names.to_numpy(object)}
    return hv.Points(columns, ["x", "y"], "name", **style.AS_GIVEN).opts(
        color="name", cmap=palette, size=5, alpha=0.8, show_legend=False
    )


def _names(
    places: dict[str, tuple[float, float]], palette: dict[str, str], ylim: tuple[float, float]
) -> hv.Labels:
    """Moved apart where they would lie on each other."""
    names, gap = sorted(places, key=lambda name: places[name][1]), (ylim[1] - ylim[0]) / 19
    x, y = np.array([places[name] for name in names], dtype=float).T
    steps = gap * np.arange(len(y))
    y = np.maximum.accumulate(np.maximum(y - steps, ylim[0] + gap)) + steps
    y = np.minimum(y, ylim[1] - gap - steps[::-1])
    short = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
    columns = {"x": x, "y": y, "text": np.array([f"  {n}" for n in short], object)}
    columns["name"] = np.array(names, object)
    return hv.Labels(columns, ["x", "y"], ["text", "name"], **style.AS_GIVEN).opts(
        text_color="name",
        cmap=palette,
        text_align="left",
        text_font_size="13px",
        text_font_style="bold",
        show_legend=False,
    )
