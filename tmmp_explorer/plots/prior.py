"""What a model implies before it is fitted."""

import holoviews as hv
import numpy as np

from tmmp_explorer.analysis.simulation import Simulation
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fits.transitions import curves
from tmmp_explorer.plots import style, surveys

_STRANDS = 24


def prior_paths(simulation: Simulation, population: str | None = None) -> hv.Overlay:
    """Some paths from the prior, beside the observations. Intervals would often fill the plot."""
    design = contents(simulation).design
    name = contents(simulation).find(population or simulation.populations[0])
    table, link = simulation.estimates(name), design.setting.link
    paths = contents(simulation).draws["eta"][:_STRANDS, simulation.populations.index(name)].T
    rows = design.data.frame[design.data.frame["population"] == name]
    layers = [
        style.strands(design.years, np.clip(paths, -1e12, 1e12), style.PALETTE[0], alpha=0.45),
        surveys.marks(rows, surveys.looks_of(rows), legend=False),
    ]
    # A prior on the log scale can reach so far that its 95% band would flatten all else.
    reach = "50" if link.kind == "log" else "80"
    shown = style.span(
        table[f"lower_{reach}"], table[f"upper_{reach}"], rows["value"], within=link.range
    )
    return style.figure(
        layers,
        x="Year",
        **style.measure(design.model, design.data),
        height=340,
        title=f"Prior paths for {name}",
        xlim=style.span(table["year"]),
        ylim=link.range if link.range[1] == 1 else shown,
    )


def prior_transitions(simulation: Simulation, population: str | None = None) -> hv.Overlay:
    """Some draws from the prior of the systematic change against the level."""
    design = contents(simulation).design
    name = contents(simulation).find(population or simulation.populations[0])
    levels, change = curves(
        design,
        contents(simulation).draws,
        contents(simulation).values,
        "population",
        name,
        "natural",
    )
    step, unit = design.setting.step, Unit.of(design.model, design.data)
    return style.figure(
        [style.strands(levels, change[:_STRANDS].T, style.PALETTE[0], alpha=0.5)],
        x=unit.axis,
        y="Change in a year" if step == 1 else f"Change in {step} years",
        title="Prior transition functions",
        height=340,
        **style.ticks(unit, "xy"),
        xlim=style.span(levels),
        ylim=style.span(np.quantile(change, [0.02, 0.98], axis=0), 0),
    )
