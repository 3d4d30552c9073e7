"""Estimates over their data, with a panel for each population."""

import os
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import holoviews as hv
import pandas as pd

from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.fertility import phases
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits
from tmmp_explorer.plots import style, surveys
from tmmp_explorer.plots.paper import marks, printing
from tmmp_explorer.plots.style import Colours

_ON_A_PAGE = 12
_MOST_PANELS = 36
_TITLE_CHARACTERS = 84  # across a sheet


def countries(
    fits: Fits, populations: str | Iterable[str], *, apart: bool = False, colours: Colours = None
) -> hv.Layout:
    """A figure for a paper, with its caption: medians and 95% intervals over the data.

    The fits share each population's panel, or with `apart` stand side by side, each with the
    errors and flags that it gives the data. `save` writes the figure to a file.
    """
    chosen = provenance.of_one_indicator(fits)
    names = provenance.populations_in(chosen, populations)
    groups = [{label: fit} for label, fit in chosen.items()] if apart else [chosen]
    cells = [(name, held) for name in names for group in groups if (held := _holding(group, name))]
    if len(cells) > _MOST_PANELS:
        raise InputError(
            f"{len(cells)} panels are too many for one figure, which takes {_MOST_PANELS}. "
            "Name fewer populations, or none for a PDF of them all (`plots.atlas`)."
        )
    columns = len(groups) if apart else 2 if len(cells) == 4 else min(len(cells), 3)
    return _sheet(chosen, cells, columns, colours)


def atlas(fits: Fits, path: str | os.PathLike[str], *, colours: Colours = None) -> None:
    """Write a PDF with a panel for every population, twelve to a page."""
    if printing.format_of(path) != "pdf":
        raise InputError(f"Cannot write {path}: every population needs the pages of a .pdf.")
    printing.write(path, printing.bound(pages(fits, colours=colours)))


def pages(fits: Fits, *, colours: Colours = None) -> Iterator[hv.Layout]:
    chosen = provenance.of_one_indicator(fits)
    names = sorted({name for fit in chosen.values() for name in fit.populations})
    for start in range(0, len(names), _ON_A_PAGE):
        cells = [(name, _holding(chosen, name)) for name in names[start : start + _ON_A_PAGE]]
        yield _sheet(chosen, cells, min(len(cells), 3), colours)


def _holding(fits: dict[str, Fit], name: str) -> dict[str, Fit]:
    return {label: fit for label, fit in fits.items() if name in fit.populations}


def _sheet(
    fits: dict[str, Fit],
    cells: Sequence[tuple[str, dict[str, Fit]]],
    columns: int,
    colours: Colours,
) -> hv.Layout:
    names, first = list(dict.fromkeys(name for name, _ in cells)), next(iter(fits.values()))
    every = pd.concat([_rows(contents(fit).estimates, *names) for fit in fits.values()])
    data = pd.concat([_rows(contents(fit).outliers, *names) for fit in fits.values()])
    unit = Unit.of(first.model, first.data)
    scale = unit.scale
    within = style.possible(fit.model for fit in fits.values())
    low, high = style.span(every["lower_95"], every["upper_95"], data["value"], within=within)
    years = style.span(every["year"])
    palette = style.colours_of(fits, colours)
    looks = surveys.looks_of(pd.concat([fit.data.frame for fit in fits.values()]))
    panels = [
        marks.panel(
            [*_estimates(held, name, palette, scale), *_data(held, name, looks, scale)],
            title=textwrap.fill(name + _phase(held, name), _TITLE_CHARACTERS // columns - 2),
            x="Year",
            y=unit.axis,
            xlim=years,
            ylim=(low * scale, high * scale),
            legend=style.clear_corner([_rows(every, name), _rows(data, name)], years, (low, high)),
        )
        for name, held in cells
    ]
    return marks.sheet(panels, _caption(fits, names, unit.axis, data), columns)


def _phase(fits: dict[str, Fit], name: str) -> str:
    """A projection after the decline comes from another part of the model, so the title says so."""
    for fit in fits.values():
        if fit.model.recovery and pd.notna(end := _rows(phases(fit), name)["decline_to"].item()):
            return f" (decline ended {end})"
    return ""


def _rows(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    return table[table["population"].isin(names)]


def _estimates(
    fits: dict[str, Fit], name: str, palette: dict[str, str], scale: float
) -> Iterator[hv.Element]:
    for label, fit in fits.items():
        table, colour = _rows(contents(fit).estimates, name), palette[label]
        year, median = table["year"], table["median"] * scale
        last = _rows(contents(fit).design.setting.rows, name)["year"].max()
        before, after = ~(year > last), year >= last
        yield marks.band(year, table["lower_95"] * scale, table["upper_95"] * scale, colour)
        yield marks.line(year[before], median[before], colour, label=label)
        yield marks.line(year[after], median[after], colour, dashed=True)


def _data(
    fits: dict[str, Fit], name: str, looks: surveys.Looks, scale: float
) -> Iterator[hv.Element]:
    judge = surveys.judge_of(fits)
    rows = _rows(contents(judge).outliers, name)
    for part in ("total", "sampling"):
        if len(known := rows[rows[f"{part}_sd"] > 0]):
            low, high = surveys.limits(known, part, judge.model.link)
            yield marks.bars(known["year"], low * scale, high * scale, thick=part == "sampling")
    excluded = rows["ruling"] == "exclude"
    for source, own in rows[~excluded].groupby("source"):
        label = str(source) if len(looks) > 1 else "Data"
        yield marks.dots(own["year"], own["value"] * scale, *looks[str(source)], label)
    if len(own := rows[excluded]):
        yield marks.dots(own["year"], own["value"] * scale, marks.GREY, "plus", "Excluded")
    if len(own := rows[rows["needs_review"]]):
        yield marks.rings(own["year"], own["value"] * scale, "Needs review")


def _caption(fits: dict[str, Fit], names: list[str], unit: str, data: pd.DataFrame) -> list[str]:
    key = [f"{unit}.", "Lines are posterior medians, dashed after the last observation,"]
    key.append("and bands are 95% credible intervals.")
    errors = {"sampling": "sampling error (thick)", "total": "total error (thin)"}
    if shown := [words for part, words in errors.items() if (data[f"{part}_sd"] > 0).any()]:
        key.append(f"Bars are 95% intervals of each observation's {' and '.join(shown)}.")
    models = [
        f"{'Model' if len(fits) == 1 or label == fit.name else label}: {provenance.model_of(fit)}."
        for label, fit in fits.items()
    ]
    cautions = [f"Caution: {text}" for text in provenance.caveats(fits, names)]
    return [" ".join(key), " ".join([*models, f"Data: {provenance.data_of(fits)}."]), *cautions]
