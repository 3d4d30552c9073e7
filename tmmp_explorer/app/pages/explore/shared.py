"""Controls and keys that the pages of results share."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import pandas as pd

from tmmp_explorer.analysis import provenance
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import Element, el
from tmmp_explorer.data.observations import other_phases
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import marked
from tmmp_explorer.plots import style, surveys

SURVEY = ["population", "year", "source", "value"]


def year_slider(visit: Visit, at: wording.When) -> Element:
    return controls.slider(
        "Year", at.year, (at.first, at.last, 1), lambda year: setattr(visit, "year", int(year))
    )


def target_box(visit: Visit) -> Element:
    """In the unit that people read."""
    scale = visit.unit.scale

    def chosen(target: float | None) -> None:
        if scale > 1 and target is not None and not 0 <= target <= scale:
            raise InputError("The target is a percentage, from 0 to 100.")
        visit.target = None if target is None else target / scale

    shown = None if visit.target is None else visit.target * scale
    return controls.number(
        "Target" + " (%)" * (scale > 1), shown, chosen, key="Target", placeholder="none"
    )


def direction(fit: Fit) -> str:
    """In which a target lies: the way that most populations have moved."""
    rows = fit.data.frame.sort_values("year").groupby("population")["value"]
    return "above" if (rows.last() - rows.first()).median() >= 0 else "below"


def credit(fit: Fit) -> str:
    return provenance.data_of({"": fit})


def cautions(fits: Mapping[str, Fit], populations: Collection[str] | None = None) -> list[Any]:
    """On these populations, or on any. Those that the shell shows on every page are left out."""
    texts: dict[str, list[str]] = {}
    for label, fit in fits.items():
        own = cautions_of(fit) if populations is None else cautions_of(fit).on(populations)
        for caution in own:
            if caution.kind != "stale":
                texts.setdefault(caution.sentence(5), []).append(label)
    return [
        blocks.box(
            [el("b", "Caution" + f" ({', '.join(labels)})" * (len(fits) > 1) + ". "), text],
            "warning",
        )
        for text, labels in texts.items()
    ]


def key(visit: Visit, fits: dict[str, Fit], rows: pd.DataFrame, colours: Any = None) -> Element:
    """To `plots.country`."""
    judge = surveys.judge_of(fits)
    looks, colours = surveys.looks_of(judge.data.frame), colours or visit.colours
    bands = "with 50, 80 and 95% intervals" if len(fits) == 1 else "95%"
    items = [
        (f"{marked(label, fit, [visit.population])}, {bands}", colours[label], "line")
        for label, fit in fits.items()
    ]
    items += [("Data" if n == "unknown" else n, *looks[n]) for n in rows["source"].unique()]
    cut = other_phases(judge.data)
    if cut is not None and (cut["population"] == visit.population).any():
        items.append(("Outside the decline, not fitted", style.GREY, "ring"))
    items += [("Needs review", style.ALERT, "ring")] * bool(rows["needs_review"].any())
    if not contents(judge).design.exact:
        items.append(("Sampling error (thick), total error (thin)", style.INK, "bar"))
    return blocks.legend(items)


def review_count(doubted: int, total: int) -> str:
    if not doubted:
        return f"{total}, of which none needs review"
    return f"{doubted} of {total} need{'s' * (doubted == 1)} review"


def survey_table(
    visit: Visit, rows: pd.DataFrame, chosen: object = None, name: str = "Surveys"
) -> Any:
    """Rows of `Fit.outliers`. A click opens one for review."""

    def review(index: int) -> None:
        visit.survey = tuple(rows.loc[index, SURVEY])
        visit.turn_to(visit.survey[0], "outliers")

    shown = rows[[*SURVEY, "estimate"]].assign(
        verdict=[surveys.verdict_of(row, visit.unit) for row in rows.itertuples()]
    )
    if visit.page != "compare" and (rows["population"] == visit.population).all():
        shown = shown.drop(columns="population")
    number = partial(_number, visit)
    return blocks.table(
        shown,
        formats={"value": number, "estimate": number},
        on_row=review,
        chosen=chosen,
        name=name,
    )


def _number(visit: Visit, value: float) -> str:
    unit = visit.unit
    return "" if pd.isna(value) else unit.number(value) + "%" * (unit.scale > 1)
