"""The smoother lab's pictures. They are exact, and need no Stan.

Each takes `size`, the sd of the ten-year change if `matched` and otherwise the smoother's own τ,
and `on_rate`, to disturb the rate instead of the level. A smoother's shape parameters stand at
their prior medians, so fix them to choose: `AR1(rho=Fixed(0.9))`.
"""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.lab import Experiment, checked_points, years_around
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.fits.summaries import QUANTILES
from tmmp_explorer.fitting.naming import unique
from tmmp_explorer.model.links import Identity, Link
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.smoothers.stationary import AR1, Matern
from tmmp_explorer.model.smoothers.walks import RW2
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.style import Colours

DEFAULT_SMOOTHERS = (AR1(), Matern(), RW2())
Limits = tuple[float, float] | None
_X = "x, on the link scale"
_LONG_YEARS = np.arange(56)


def _experiments(
    smoothers: Sequence[Smoother], years: np.ndarray, size: float, matched: bool, on_rate: bool
) -> dict[str, Experiment]:
    found: dict[str, Experiment] = {}
    for smoother in smoothers:
        found[unique(smoother.title, found)] = Experiment(smoother, years, size, matched, on_rate)
    return found


def smoother_paths(
    smoother: Smoother,
    points: pd.DataFrame | None = None,
    *,
    size: float = 0.5,
    matched: bool = True,
    on_rate: bool = False,
    seed: int = 1,
    colour: str = style.PALETTE[0],
    ylim: Limits = None,
) -> hv.Overlay:
    """Paths and the 50, 80 and 95% fan: of the prior, or given `points` with year, value and se."""
    given = None if points is None else checked_points(points)
    years = np.arange(41) if given is None else years_around(given)
    experiment = Experiment(smoother, years, size, matched, on_rate)
    table, paths = experiment.fan(given, seed)
    layers = [style.bands({"": table}, "year", {"": colour}), style.strands(years, paths, colour)]
    if given is not None:
        layers.append(_points(given))
    return style.figure(
        layers,
        x="Years from the start" if given is None else "Year",
        y=_X,
        height=270,
        title=f"{smoother.title}: τ {experiment.tau:.2g}, ten-year sd {experiment.change_sd:.2g}",
        xlim=(years[0], years[-1]),
        ylim=ylim or style.span(table["lower_95"], table["upper_95"]),
        toolbar="right",
    )


def smoother_projections(
    smoothers: Sequence[Smoother] = DEFAULT_SMOOTHERS,
    points: pd.DataFrame | None = None,
    *,
    size: float = 0.5,
    matched: bool = True,
    on_rate: bool = False,
    colours: Colours = None,
    ylim: Limits = None,
) -> hv.Overlay:
    """Each smoother's median and 95% interval given the same points, or an example's."""
    return projections(smoothers, checked_points(points), size, matched, on_rate, colours, ylim)


def projections(
    smoothers: Sequence[Smoother],
    given: pd.DataFrame,
    size: float,
    matched: bool,
    on_rate: bool,
    colours: Colours = None,
    ylim: Limits = None,
    *,
    link: Link = Identity(),  # noqa: B008  (it is frozen)
    unit: Unit = Unit(_X, ""),  # noqa: B008
    title: str = "Projections from the same points",
) -> hv.Overlay:
    """The points are on the scale of the `link`, and are shown in the indicator's own `unit`."""
    years, tables = years_around(given), {}
    for label, experiment in _experiments(smoothers, years, size, matched, on_rate).items():
        table = experiment.fan(given, 1)[0]
        tables[label] = table.assign(**{name: link.inverse(table[name]) for name in QUANTILES})
    shown = given.assign(value=link.inverse(given["value"]))
    inner = [table[["lower_80", "upper_80"]] for table in tables.values()]
    # On the log scale a fan can reach so far that it would flatten the points.
    within = (0, 3 * shown["value"].max()) if link.kind == "log" else link.range
    return style.figure(
        [
            *style.fans(tables, "year", style.colours_of(tables, colours), show_legend=True),
            _points(shown, size=12),
        ],
        x="Year",
        y=unit.axis,
        title=title,
        height=340,
        xlim=(years[0], years[-1]),
        ylim=ylim or style.span(*inner, shown["value"], within=within),
        **style.ticks(unit),
    )


def smoother_covariance(
    smoothers: Sequence[Smoother] = DEFAULT_SMOOTHERS,
    *,
    size: float = 0.5,
    matched: bool = True,
    on_rate: bool = False,
    colours: Colours = None,
    ylim: Limits = None,
) -> hv.Overlay:
    """The covariance of ε by lag. A random walk's depends on the time too: here, its tenth year."""
    experiments = _experiments(smoothers, _LONG_YEARS, size, matched, on_rate)
    tables = {label: experiment.covariance() for label, experiment in experiments.items()}
    return _compared(tables, "Lag (years)", "Covariance of ε", "Covariance by lag", colours, ylim)


def smoother_widths(
    smoothers: Sequence[Smoother] = DEFAULT_SMOOTHERS,
    *,
    size: float = 0.5,
    matched: bool = True,
    on_rate: bool = False,
    colours: Colours = None,
    ylim: Limits = None,
) -> hv.Overlay:
    """The 95% width of a projection by its horizon, when the past is known."""
    experiments = _experiments(smoothers, _LONG_YEARS, size, matched, on_rate)
    tables = {label: experiment.widths() for label, experiment in experiments.items()}
    return _compared(
        tables, "Years ahead", "95% width of x", "Width of the projection", colours, ylim
    )


def _compared(
    tables: dict[str, pd.DataFrame], x: str, y: str, title: str, colours: Colours, ylim: Limits
) -> hv.Overlay:
    every = pd.concat(tables.values())
    across, up = every.columns
    return style.figure(
        [style.lines(tables, across, up, style.colours_of(tables, colours), show_legend=True)],
        x=x,
        y=y,
        title=title,
        height=270,
        ylim=ylim or style.span(every[up], 0),
        toolbar="right",
    )


def _points(points: pd.DataFrame, size: int = 8) -> hv.Points:
    return surveys.dots(points, color=style.INK, size=size, line_color="white")
