"""Whole paths, of which a fan shows only the spread."""

import holoviews as hv

from tmmp_explorer.analysis import fertility
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.plots import style

_SHOWN = 30


def trajectories(
    fit: Fit, population: str, *, colour: str = style.PALETTE[0], level: float | None = None
) -> hv.Overlay:
    """Some paths of one population, with their median, and a line at a `level`."""
    count, median = min(_SHOWN, len(contents(fit).draws["eta"])), fit.estimates(population)
    paths = fertility.trajectories(fit, population, draws=count)[median["year"]].to_numpy().T
    years, name = median["year"].to_numpy(), median["population"].iloc[0]
    return style.figure(
        [
            style.strands(years, paths, colour, alpha=0.4),
            style.guide(years[[0, -1]], [level, level]),
            style.guide(years, median["median"], line_dash="solid", line_width=2.5),
        ],
        x="Year",
        title=marked(f"{name}: {count} trajectories, and the median", fit, [name]),
        xlim=style.span(years),
        ylim=style.span(paths.ravel(), [] if level is None else [level]),
        **style.measure(fit.model, fit.data),
    )
