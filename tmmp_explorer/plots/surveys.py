"""Observations as marks: coloured by source, with their errors and their flags."""

import re
import zlib
from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.data import Observations, find_population
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.model.links import Link
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.timeline import first_years
from tmmp_explorer.plots import style

Z95 = 1.959964
Looks = dict[str, tuple[str, str]]
_USUAL_PLACES = {"DHS": 0, "unknown": 0, "MICS": 1, "National survey": 2, "PMA": 3, "Other": 4}
_BOLD = 6  # the markers after these are hard to see, and are taken last


def looks_of(frame: pd.DataFrame) -> Looks:
    """Each source's colour and marker. They follow from its name, unless two names clash."""
    places = dict[str, int]()
    for name in sorted(frame["source"].unique(), key=lambda own: (own not in _USUAL_PLACES, own)):
        first = _USUAL_PLACES.get(name, zlib.crc32(name.encode(errors="replace")))
        order = [(first + k) % _BOLD for k in range(_BOLD)] + [*range(_BOLD, len(style.MARKERS))]
        places[name] = next((k for k in order if k not in places.values()), order[0])
    return {name: (style.SOURCE_PALETTE[k], style.MARKERS[k]) for name, k in places.items()}


def judge_of(fits: Mapping[str, Fit]) -> Fit:
    """Whose errors and flags are drawn: the last fit that has outlier errors, or else the last."""
    ordered = list(fits.values())
    judges = [f for f in ordered if contents(f).outliers["outlier_probability"].notna().any()]
    return (judges or ordered)[-1]


def marks(rows: pd.DataFrame, looks: Looks, *, legend: bool = True, size: int = 9) -> hv.Points:
    columns = _places(rows) | {
        "source": rows["source"].to_numpy(dtype=object),
        "marker": np.array([looks[name][1] for name in rows["source"]], dtype=object),
    }
    return hv.Points(columns, ["x", "y"], ["source", "marker"], **style.AS_GIVEN).opts(
        # HoloViews merges the legends of layers that colour by the same option.
        fill_color="source",
        cmap={name: colour for name, (colour, _) in looks.items()},
        marker="marker",
        size=size,
        line_color="white",
        line_width=0.5,
        show_legend=legend and len(looks) > 1,
    )


def dots(rows: pd.DataFrame | None, **look: Any) -> hv.Points:
    """All alike."""
    return hv.Points(_places(rows), ["x", "y"], **style.AS_GIVEN).opts(show_legend=False, **look)


def rings(rows: pd.DataFrame) -> hv.Points:
    """Around the surveys that need review."""
    own = rows[rows["needs_review"]]
    columns = _places(own) | {"flag": np.full(len(own), "needs review", dtype=object)}
    return hv.Points(columns, ["x", "y"], "flag", **style.AS_GIVEN).opts(
        size=20, line_color="flag", cmap={"needs review": style.ALERT}, fill_alpha=0, line_width=2
    )


def _places(rows: pd.DataFrame | None) -> dict[str, np.ndarray]:
    if rows is None:
        return {"x": np.empty(0), "y": np.empty(0)}
    return {"x": rows["year"].to_numpy(dtype=float), "y": rows["value"].to_numpy(dtype=float)}


def limits(rows: pd.DataFrame, part: str, link: Link) -> tuple[np.ndarray, np.ndarray]:
    """The 95% limits of one kind of error, from rows of `Fit.outliers`."""
    value, reach = (
        rows["value"].to_numpy(dtype=float),
        Z95 * rows[f"{part}_sd"].to_numpy(dtype=float),
    )
    if (rows["error_scale"] == "link").any():
        centre = link.inside(value, 1e-12)
        return link.inverse(centre - reach), link.inverse(centre + reach)
    return np.maximum(value - reach, link.range[0]), np.minimum(value + reach, link.range[1])


def verdict_of(row: Any, unit: Unit) -> str:
    """Of a row of `Fit.outliers`."""
    parts = [f"ruled: {row.ruling}"] if isinstance(row.ruling, str) and row.ruling else []
    if row.needs_review:
        parts.append(f"needs review: {doubt_about(row, unit)}")
    return "; ".join(parts) or f"possible outlier: {row.reason}" * bool(row.possible_outlier)


def doubt_about(row: Any, unit: Unit) -> str:
    """Its `review_reason`, in the unit that people read."""
    reason = row.review_reason.removeprefix("flagged: ")
    return re.sub(r"(?<=about )-?\d[\d.e+-]*", lambda found: unit.text(float(found[0])), reason)


def readout(tables: Mapping[str, pd.DataFrame], rows: pd.DataFrame, unit: Unit) -> hv.Curve:
    """Under the pointer: that year's estimates, and its surveys with any verdict."""
    lines: dict[int, list[str]] = {}
    heights: dict[int, float] = {}
    for label, table in tables.items():
        columns = (table[name].tolist() for name in ("year", "median", "lower_95", "upper_95"))
        for year, *numbers in zip(*columns, strict=True):
            heights[year] = numbers[0]
            lines.setdefault(year, []).append(f"{label}: {interval(unit, *numbers)}")
    for row in rows.itertuples():
        verdict = verdict_of(row, unit) if "needs_review" in rows else ""
        source = "Observed" if row.source == "unknown" else row.source
        heights.setdefault(row.year, row.value)
        lines.setdefault(row.year, []).append(
            f"{source}: {unit.text(row.value)}" + f" ({verdict})" * bool(verdict)
        )
    years = sorted(lines)
    step = min((int(t["year"].diff().min()) for t in tables.values() if len(t) > 1), default=1)
    firsts = first_years(np.array(years), step)
    times = [f"{first}–{first + step}" for first in firsts] if step > 1 else map(str, years)
    texts = ["\n".join([time, *lines[year]]) for time, year in zip(times, years, strict=True)]
    return style.readout(years, [heights[year] for year in years], texts)


def interval(unit: Unit, median: float, low: float, high: float) -> str:
    sign = "%" * (unit.scale > 1)
    limits = f" (95%: {unit.number(low)} to {unit.number(high)})" * bool(high > low)
    return f"{unit.number(median)}{sign}{limits}"


def over_data(
    tables: Mapping[str, pd.DataFrame],
    data: Observations,
    population: str,
    unit: Unit,
    colours: style.Colours = None,
) -> hv.Overlay:
    """Any estimates over a population's data, with 95% sampling errors and no verdicts."""
    rows = data.frame[data.frame["population"] == population]
    low, high = rows["value"] - Z95 * rows["se"], rows["value"] + Z95 * rows["se"]
    every = list(tables.values())
    fans = style.fans(tables, "year", style.colours_of(tables, colours)) if tables else []
    return style.figure(
        [
            *fans,
            style.bars(rows["year"], low, high),
            marks(rows, looks_of(data.frame)),
            readout(tables, rows, unit),
        ],
        x="Year",
        y=unit.axis,
        title=population,
        xlim=style.span(
            rows["year"] if tables else data.frame["year"], *(t["year"] for t in every)
        ),
        ylim=style.span(low, high, rows["value"], *(t[["lower_95", "upper_95"]] for t in every)),
        legend_position="right",
        **style.ticks(unit),
    )


def observations(data: Observations, population: str, *, label: str = "") -> hv.Overlay:
    """One population's data before any fit, with 95% sampling errors."""
    unit = Unit(label, "") if label else Unit.of(Model(), data)
    return over_data({}, data, find_population(population, data.populations), unit)
