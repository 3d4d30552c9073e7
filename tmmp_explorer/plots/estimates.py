"""Estimates, their parts and their transition functions, for any number of fits."""

from collections.abc import Collection, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.parts import observed_changes, parts, rows_of, travelled
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.data import find_population
from tmmp_explorer.data.observations import other_phases
from tmmp_explorer.errors import unknown
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting import naming
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.style import Colours

_PHASES = {1: ("Before", "#E9ECEF"), 2: ("Decline", "#FBE8C8"), 3: ("Past the decline", "#D3EBDD")}
_PARTS = {"systematic": "Systematic part", "smoother": "Smoother ε", "change": "Yearly change"}


def holding(fits: Fits, population: str) -> tuple[dict[str, Fit], str]:
    """The fits that have the population, and their name for it."""
    chosen = naming.named(fits)
    name = find_population(
        population, {p: None for fit in chosen.values() for p in fit.populations}
    )
    return {label: fit for label, fit in chosen.items() if name in fit.populations}, name


def titled(title: str, fits: Mapping[str, Fit], populations: Collection[str] | None = None) -> str:
    """With the mark of any fit that is not to be relied on for the `populations` on show."""
    marks = dict.fromkeys(naming.marked("", fit, populations) for fit in fits.values())
    return title + "".join(marks)


def country(
    fits: Fits, population: str, *, colours: Colours = None, height: int = 420
) -> hv.Overlay:
    """Medians and intervals over the surveys, whose thick bars are sampling and thin total error.

    One fit shows its 50, 80 and 95% intervals, and several their 95% ones. The errors and rings
    are those of the last fit that has outlier errors, or else of the last.
    """
    return annotated(fits, population, colours=colours, height=height)


def annotated(
    fits: Fits,
    population: str,
    *,
    colours: Colours = None,
    height: int = 420,
    target: float | None = None,
    survey: tuple[int, float] | None = None,
) -> hv.Overlay:
    """`country`, with a line at a `target`, and a halo round a `survey`."""
    chosen, name = holding(fits, population)
    tables = {label: rows_of(contents(fit).estimates, name) for label, fit in chosen.items()}
    judge = surveys.judge_of(chosen)
    rows, link = rows_of(contents(judge).outliers, name), judge.model.link
    unit, cut = Unit.of(judge.model, judge.data), other_phases(judge.data)
    cut = None if cut is None else rows_of(cut, name)
    sampling, total = (surveys.limits(rows, part, link) for part in ("sampling", "total"))
    limits = [table[limit] for table in tables.values() for limit in ("lower_95", "upper_95")]
    extra = [[] if cut is None else cut["value"], [] if target is None else [target]]
    within = style.possible(fit.model for fit in chosen.values())
    ylim = style.span(*limits, rows["value"], *sampling, *extra, within=within)
    xlim = style.span(*(t["year"] for t in tables.values()), [] if cut is None else cut["year"])
    phases, drawn = [], [*tables.values(), rows, *([] if cut is None else [cut])]
    if phased := [fit for fit in chosen.values() if contents(fit).design.phases]:
        strip = (ylim[1] - ylim[0]) / 25
        ylim = ylim[0] - 2 * strip, ylim[1]
        phases = _phases(phased[-1], name, ylim[0] + strip)
        drawn.append(pd.DataFrame({"year": xlim, "value": ylim[0]}))
    picked = survey and pd.DataFrame([survey], columns=["year", "value"])
    layers = [
        *style.fans(
            tables, "year", style.colours_of(naming.named(fits), colours), show_legend=True
        ),
        *phases,
        style.guide(xlim, [target, target]),
        surveys.dots(picked, size=32, color="#F2B705", fill_alpha=0.4, line_alpha=0),
        surveys.dots(cut, size=7, color=style.GREY, fill_alpha=0),
        style.bars(rows["year"], *total, color=style.GREY),
        style.bars(rows["year"], *sampling, line_width=2.5),
        surveys.rings(rows),
        surveys.marks(rows, surveys.looks_of(judge.data.frame)),
        surveys.readout(tables, rows, unit),
    ]
    doubted = any(fit.converged and cautions_of(fit).on([name]) for fit in chosen.values())
    return style.figure(
        layers,
        x="Year",
        y=unit.axis,
        title=f"{name} · see the fit's cautions" if doubted else name,
        height=height,
        xlim=xlim,
        ylim=ylim,
        legend_position=style.clear_corner(drawn, xlim, ylim),
        **style.ticks(unit),
    )


def _phases(fit: Fit, population: str, height: float) -> list[hv.Element]:
    """A strip under the years of the data, in which each phase that has room is named."""
    design, place = contents(fit).design, fit.populations.index(population)
    assert design.phases
    times = np.flatnonzero(np.isfinite(design.phases.known[place]))
    phases = design.phases.at(np.full(len(times), place), times)
    spans = pd.Series(design.years[times]).groupby(phases).agg(["min", "max"])
    left, right = (
        spans[end].to_numpy(float) + side * design.setting.step / 2
        for end, side in (("min", -1), ("max", 1))
    )
    if spans.index[-1] == 3:  # there is no way back from it
        right[-1] = design.years[-1]
    names, colours = np.array([_PHASES[phase] for phase in spans.index], object).T
    roomy = (right - left > np.ptp(design.years) / 12) | (right == right.max())
    y = np.full(len(spans), height)
    strip = {"x": left, "y": y, "x1": right, "y1": y, "colour": colours}
    words = {"x": left[roomy], "y": y[roomy], "text": " " + names[roomy]}
    return [
        hv.Segments(strip, ["x", "y", "x1", "y1"], "colour", **style.AS_GIVEN).opts(
            color="colour", line_width=17, show_legend=False
        ),
        hv.Labels(words, ["x", "y"], "text", **style.AS_GIVEN).opts(
            text_align="left", text_font_size="11px", text_color=style.INK
        ),
    ]


def part(
    fits: Fits, population: str, which: str = "smoother", *, colours: Colours = None
) -> hv.Overlay:
    """The "systematic" part, the "smoother" or the yearly "change" of one population."""
    if which not in _PARTS:
        raise unknown("part", which, _PARTS)
    chosen, name = holding(fits, population)
    tables = {label: parts(fit, name, which) for label, fit in chosen.items()}
    palette, every = style.colours_of(naming.named(fits), colours), pd.concat(tables.values())
    units = {
        style.link_unit(fit.model) + (", each step" if contents(fit).design.setting.on_rate else "")
        for fit in chosen.values()
    }
    unit = (
        "own units a year"
        if which == "change"
        else units.pop()
        if len(units) == 1
        else "each model's scale"
    )
    return style.figure(
        style.fans(tables, "year", palette, show_legend=False),
        x="Year",
        y=unit.capitalize(),
        title=titled(_PARTS[which], chosen, [name]),
        height=230,
        xlim=style.span(every["year"]),
        ylim=style.span(every["lower_95"], every["upper_95"]),
    )


def transition(
    fits: Fits, population: str, *, colours: Colours = None, height: int = 420
) -> hv.Overlay:
    """A population's change by level, beside its region's (dashed) and the world's (dotted).

    It is drawn over the levels that the population has had or may reach, with its observed changes.
    """
    chosen, name = holding(fits, population)
    palette = style.colours_of(naming.named(fits), colours)
    tables = {label: travelled(fit, name) for label, fit in chosen.items()}
    seen = observed_changes(surveys.judge_of(chosen), name)

    def at(level: str) -> dict[str, pd.DataFrame]:
        return {label: table[table["level"] == level] for label, table in tables.items()}

    own, every = at(POPULATION), pd.concat(tables.values())
    layers = style.fans(own, "eta", palette)
    layers += [
        style.lines(
            at(level), "eta", "median", palette, line_dash=dash, line_width=1.5, show_legend=False
        )
        for level, dash in (("region", "dashed"), ("world", "dotted"))
    ]
    layers.append(
        surveys.dots(seen.set_axis(["year", "value"], axis=1), color=style.INK, size=6, alpha=0.75)
    )
    names = every.drop_duplicates("level").set_index("level")["name"]
    key = [
        f"{names[level]} ({dash})"
        for level, dash in (("region", "dashed"), ("world", "dotted"))
        if level in names
    ]
    limits = pd.concat(own.values())
    return rate_figure(
        layers,
        chosen,
        titled(f"Transition: {', '.join([name, *key])}", chosen, [name]),
        height,
        xlim=style.span(every["eta"], seen["eta"]),
        ylim=style.span(limits["lower_95"], limits["upper_95"], every["median"], seen["change"]),
        legend_position="bottom_left" if limits["median"].sum() < 0 else "top_right",
    )


def transitions(
    fits: Fits, level: str = "population", *, colours: Colours = None, marked: Collection[str] = ()
) -> hv.Overlay:
    """The median transition function of every population, or of every group at a level.

    A few curves of one fit are told apart by colour. Those whose names are `marked` are drawn dark.
    """
    chosen = naming.named(fits)
    palette, paths = style.colours_of(chosen, colours), []
    for label, fit in chosen.items():
        table = contents(fit).drawn_transitions
        for name, curve in table[table["level"] == level].groupby("name", sort=False):
            paths.append(
                {
                    "x": curve["eta"].to_numpy(),
                    "y": curve["median"].to_numpy(),
                    "fit": label,
                    "name": name,
                }
            )
    if not paths:
        raise unknown(
            "level",
            level,
            {n for fit in chosen.values() for n in contents(fit).drawn_transitions["level"]},
        )
    many, by = len(paths) > 30, "fit"
    if len(chosen) == 1 and 1 < len(paths) <= len(style.PALETTE):
        by, palette = "name", style.colours_of(path["name"] for path in paths)
    curves = hv.Contours(paths, vdims=["fit", "name"]).opts(
        color=by,
        cmap=palette,
        line_width=1.2 if many else 2.5,
        alpha=0.25 if many else 0.85,
        hover_line_alpha=1,
        hover_line_width=4,
        hover_tooltips=[(level.capitalize(), "@name"), ("Fit", "@fit")],
        show_legend=len(palette) > 1,
    )
    dark = [path for path in paths if path["name"] in marked]
    names = ", ".join(dict.fromkeys(path["name"] for path in dark))
    lines = [style.guide(own["x"], own["y"], line_dash="solid", line_width=3) for own in dark]
    title = f"Every {level}" if level != "world" else "The world"
    return rate_figure(
        [curves, *lines],
        chosen,
        titled(title + f" (bold: {names})" * bool(dark), chosen),
        480,
        legend_position="top_right",
    )


def rate_figure(
    layers: list[hv.Element], fits: Mapping[str, Fit], title: str, height: int, **options: Any
) -> hv.Overlay:
    first = next(iter(fits.values()))
    steps = {contents(fit).design.setting.step for fit in fits.values()}
    step = "a step" if len(steps) > 1 else "a year" if steps == {1} else f"{steps.pop()} years"
    unit = Unit.of(first.model, first.data)
    options |= style.ticks(unit, "xy")
    return style.figure(
        layers, x=unit.axis, y=f"Change in {step}", title=title, height=height, **options
    )


def totals(
    tables: pd.DataFrame | dict[str, pd.DataFrame],
    *,
    label: str = "Weighted mean",
    title: str = "",
    colours: Colours = None,
) -> hv.Overlay:
    """What `aggregate` gives: each group of one table, or one group's rows from several fits."""
    if isinstance(tables, pd.DataFrame):
        tables = {str(name): own for name, own in tables.groupby("name")}
    sound = all(table["converged"].all() for table in tables.values())
    doubted = any(own["caution"].fillna("").any() for own in tables.values() if "caution" in own)
    mark = " [caution]" * doubted if sound else " [approximate or not converged]"
    return style.figure(
        style.fans(tables, "year", style.colours_of(tables, colours), show_legend=True),
        x="Year",
        y=label,
        title=title + mark,
        legend_position="right",
    )


def shares(table: pd.DataFrame, population: str) -> hv.Overlay:
    """What `shares` gives, for one population."""
    name = find_population(population, table["population"].unique())
    own = dict(list(table[table["population"] == name].groupby("share", sort=False)))
    return totals(own, label="Share of women", title=name)
