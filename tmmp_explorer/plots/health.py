"""Whether a fit can be trusted."""

from itertools import cycle

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.parts import shared_draws
from tmmp_explorer.analysis.simulation import replicated
from tmmp_explorer.errors import unknown
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots import style
from tmmp_explorer.plots.estimates import titled

_MOST_TRACE_POINTS = 600


def trace(fit: Fit, parameter: str) -> hv.Overlay:
    """The chains of one shared parameter, named as in `Fit.parameters`."""
    known = shared_draws(fit)
    if parameter not in known:
        raise unknown("shared parameter", parameter, known)
    chains = known[parameter].posterior
    kept = np.arange(0, chains.shape[1], -(-chains.shape[1] // _MOST_TRACE_POINTS))
    tables = {
        f"Chain {k}": pd.DataFrame({"x": kept, "y": own[kept]}) for k, own in enumerate(chains, 1)
    }
    colours = dict(zip(tables, cycle(style.SOURCE_PALETTE[3:])))
    return style.figure(
        [style.lines(tables, "x", "y", colours, line_width=0.8, alpha=0.8)],
        x="Draw",
        y=parameter,
        title=titled("The chains should overlap", {"": fit}),
        height=300,
        legend_position="right",
    )


def prior_posterior(fit: Fit, parameter: str = "source_sd") -> hv.Overlay:
    """Medians with 50 and 95% intervals, before and after the data, for each of its elements."""
    known = shared_draws(fit)
    chosen = {
        name: own for name, own in known.items() if parameter in (name, name.partition("[")[0])
    }
    if not chosen:
        raise unknown("shared parameter", parameter, known)
    rows = [
        (place + shift, stage, *np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975]))
        for place, own in enumerate(reversed(chosen.values()))
        for shift, stage, draws in ((0.16, "Prior", own.prior), (-0.16, "Posterior", own.posterior))
        if draws is not None
    ]
    table = pd.DataFrame(
        rows, columns=["y", "stage", "low", "inner_low", "x", "inner_high", "high"]
    )
    look = {"color": "stage", "cmap": {"Prior": style.GREY, "Posterior": style.PALETTE[0]}}
    layers = [
        hv.Segments(
            (table[low], table["y"], table[high], table["y"], table["stage"]),
            ["x", "y", "x1", "y1"],
            "stage",
        ).opts(line_width=width, show_legend=False, **look)
        for low, high, width in (("low", "high", 1.5), ("inner_low", "inner_high", 5))
    ]
    layers.append(hv.Points(table, ["x", "y"], "stage").opts(size=10, line_color="white", **look))
    labels = [name.partition("[")[2].removesuffix("]") or name for name in reversed(chosen)]
    return style.figure(
        layers,
        x=parameter,
        y="",
        title=titled("Prior and posterior", {"": fit}),
        height=max(300, 110 + 42 * len(chosen)),
        yticks=list(enumerate(labels)),
        ylim=(-0.6, len(chosen) - 0.4),
        legend_position="right",
    )


def predictive_check(fit: Fit) -> hv.Overlay:
    """The distribution of the observed values, over those of data sets simulated from the fit."""
    stride = max(1, len(contents(fit).draws["eta"]) // 20)
    some = {name: draws[::stride] for name, draws in contents(fit).draws.items()}
    copies = np.sort(replicated(contents(fit).design, some, np.random.default_rng(1)), axis=1)
    observed = np.sort(contents(fit).design.setting.column("value"))
    kept = np.unique(np.linspace(0, len(observed) - 1, 200).astype(int))
    rank = (kept + 0.5) / len(observed)
    layers = [
        style.strands(rank, copies[:, kept].T, style.PALETTE[5], alpha=0.5).relabel("Simulated"),
        hv.Curve((rank, observed[kept]), label="Observed").opts(color=style.INK, line_width=2),
    ]
    return style.figure(
        layers,
        x="Share of the surveys below",
        **style.measure(fit.model, fit.data),
        title=titled("Observed and simulated values", {"": fit}),
        height=330,
    )


def pit_histogram(rows: pd.DataFrame | Fit, *, colours: style.Colours = None) -> hv.Overlay:
    """Where each value fell in its prediction, from `predictions` or a fit. Flat is calibrated."""
    if isinstance(rows, Fit):
        rows = (
            contents(rows)
            .outliers.assign(model=rows.name, converged=rows.converged)
            .rename(columns={"loo_pit": "pit"})
        )
    edges, tables = np.linspace(0, 1, 11), {}
    for label, own in by_model(rows).items():
        density = np.histogram(own["pit"].dropna(), edges, density=True)[0]
        tables[label] = pd.DataFrame({"x": np.repeat(edges, 2)[1:-1], "y": np.repeat(density, 2)})
    highest = max(table["y"].max() for table in tables.values())
    return style.figure(
        [
            style.lines(tables, "x", "y", style.colours_of(tables, colours), show_legend=True),
            style.rule(1),
        ],
        x="PIT: the value's place in its prediction",
        y="Density",
        title="Flat is calibrated",
        height=330,
        ylim=(0, 1.4 * highest),
        legend_position="top_right",
    )


def by_model(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    scored = rows.dropna(subset="value").groupby("model", sort=False)
    return {
        f"{name}{' [not converged]' * (not own['converged'].all())}": own for name, own in scored
    }
