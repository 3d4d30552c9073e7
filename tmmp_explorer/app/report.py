"""A review, or one population's brief, as an HTML file that opens offline and prints."""

import base64
from datetime import UTC, datetime
from typing import Any

import holoviews as hv
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis import provenance
from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.library import entries_on
from tmmp_explorer.app.widgets import blocks
from tmmp_explorer.app.widgets.html import STYLE, Sheet, el
from tmmp_explorer.data.text import count, listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of, predating
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting import naming
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits
from tmmp_explorer.plots import surveys
from tmmp_explorer.plots.paper.printing import printed
from tmmp_explorer.plots.style import Colours, colours_of
from tmmp_explorer.review import measures
from tmmp_explorer.review.conclusions import by_leave_one_out
from tmmp_explorer.review.overview import differences
from tmmp_explorer.review.workspace import Workspace

_IN_DETAIL, _PER_SHEET, _NOTES_IN_A_BRIEF = 6, 24, 5
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">{title}
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>{style}</style>{bokeh}</head><body class="app report">{body}{script}</body></html>
"""


class _Document:
    def __init__(self, fits: Fits, workspace: Workspace | None, colours: Colours) -> None:
        self.fits = {
            label: predating(fit, workspace.unseen(fit)["population"]) if workspace else fit
            for label, fit in naming.named(fits).items()
        }
        self.colours, self.last = colours_of(self.fits, colours), list(self.fits.values())[-1]
        self.unit = Unit.of(self.last.model, self.last.data)
        self.entries, self.left_out = pd.DataFrame({"population": []}), 0
        if workspace:
            self.entries = entries_on(workspace, [fit.data for fit in self.fits.values()])
            self.left_out = len(workspace.entries()) - len(self.entries)
        self._figures: list[hv.Overlay] = []

    def place(self, plot: hv.Overlay) -> Any:
        self._figures.append(plot)
        return el("figure", data_figure=len(self._figures) - 1)

    def holding(self, name: str) -> dict[str, Fit]:
        return {label: fit for label, fit in self.fits.items() if name in fit.populations}

    def about(self, name: str, year: int | None = None) -> list[Any]:
        """Its estimates in a year, the cautions on them, and its surveys that need review."""
        fits, lines = self.holding(name), list[Any]()
        for label, fit in fits.items():
            at = wording.when(fit, year)
            if row := wording.estimate(fit, name, at.year):
                figure = surveys.interval(self.unit, row.median, row.lower_95, row.upper_95)
                lines.append(
                    el(
                        "p",
                        f"{self.unit.axis} in {at.period or at.year}: ",
                        el("b", figure),
                        f", under {label}.",
                    )
                )
            lines.append(blocks.box(cautions_of(fit).cell([name]), "warning"))
        rows = rows_of(contents(surveys.judge_of(fits)).outliers, name)
        doubted = [
            f"{r.year} {r.source}, {self.unit.text(r.value)} ({surveys.doubt_about(r, self.unit)})"
            for r in rows[rows["needs_review"]].itertuples()
        ]
        return [lines, doubted and blocks.hint(f"Needs review: {'; '.join(doubted)}.")]

    def notes(self, name: str, most: int | None = None) -> Any:
        own = rows_of(self.entries, name).iloc[::-1]
        return len(own) > 0 and blocks.table(
            record.listed(own).drop(columns="population"), most=most
        )

    def written(self, title: str, *body: Any) -> str:
        made = blocks.hint(
            f"Made on {datetime.now(UTC):%Y-%m-%d} by tmmp-explorer. Data: "
            f"{provenance.data_of(self.fits)}."
        )
        text, script, bokeh = (
            Sheet().write(el(".page", el("", el("h1", title), made), body)),
            "",
            "",
        )
        if self._figures:
            script, divisions = components([hv.render(plot) for plot in self._figures])
            for number, division in enumerate(divisions):
                place = f'<figure data-figure="{number}"></figure>'
                text = text.replace(place, division.replace("display: contents;", ""))
            sources = Resources(mode="inline", components=["bokeh"]).js_raw
            bokeh = "".join(
                f"<script>{own}</script>" for own in sources if "Panel" not in own[:200]
            )
        return _PAGE.format(
            title=Sheet().write(el("title", title)),
            style=STYLE,
            bokeh=bokeh,
            body=text,
            script=script,
        )


def brief(
    fits: Fits,
    population: str,
    workspace: Workspace | None = None,
    year: int | None = None,
    colours: Colours = None,
) -> str:
    """It fits on a page."""
    own = _Document(fits, workspace, colours)
    picture = printed(plots.countries(own.fits, population, colours=own.colours), "svg")
    models = [
        blocks.hint(
            el("b", f"{label}. "),
            wording.sentence(fit.model),
            f" {blocks.standing(fit, [population])[1]}.",
        )
        for label, fit in own.fits.items()
    ]
    return own.written(
        f"{population}: {own.unit.name}",
        own.about(population, year),
        el(
            "img",
            src=f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}",
            alt=f"Estimates for {population}",
        ),
        own.notes(population, _NOTES_IN_A_BRIEF),
        models,
    )


def report(fits: Fits, workspace: Workspace | None = None, colours: Colours = None) -> str:
    own = _Document(fits, workspace, colours)
    overview = tx.overview(own.fits)
    noted = list(own.entries["population"].unique())
    detailed = dict.fromkeys([*overview["population"][:_IN_DETAIL], *noted])
    sheets = [
        [
            start == 0 and el("h3", region),
            own.place(
                plots.small_multiples(
                    own.fits, names[start : start + _PER_SHEET], colours=own.colours
                )
            ),
        ]
        for region, rows in overview.fillna({"region": "Populations"}).groupby("region")
        for names in [sorted(rows["population"])]
        for start in range(0, len(names), _PER_SHEET)
    ]
    doubted = pd.concat(
        {k: fit.outliers().query("needs_review") for k, fit in own.fits.items()}, names=["fit"]
    )
    comparison, conclusion = _comparison(own.fits)
    sections = {
        "Findings": _findings(own, overview, conclusion),
        "Where to look first": [
            [
                el("h3", name),
                own.holding(name)
                and [
                    own.about(name),
                    own.place(
                        plots.country(own.holding(name), name, colours=own.colours, height=340)
                    ),
                ],
                own.notes(name),
            ]
            for name in detailed
        ],
        "Every population": [blocks.table(overview, most=None), sheets],
        "Surveys that need review": blocks.table(
            doubted.reset_index("fit")[
                ["fit", "population", "year", "source", "value", "review_reason"]
            ],
            most=None,
        )
        if len(doubted)
        else blocks.hint("None does."),
        "Comparison": comparison,
        "Models": [_model(label, fit) for label, fit in own.fits.items()],
    }
    shown = [(title, items) for title, items in sections.items() if items]
    links = blocks.row([el("a", title, href=f"#s{k}") for k, (title, _) in enumerate(shown)])
    cards = [
        el("", blocks.card(title, items), id=f"s{k}") for k, (title, items) in enumerate(shown)
    ]
    return own.written(f"Model review: {own.unit.name}", links, cards)


def _findings(own: _Document, overview: pd.DataFrame, conclusion: str) -> Any:
    at, unit = wording.when(own.last, None), own.unit
    levels = measures.by_year(own.fits, "level")[at.label].dropna().sort_values()
    low, high = (f"{unit.text(levels.iloc[k])} in {levels.index[k]}" for k in (0, -1))
    lines = [
        f"In {at.period or at.year} the estimate is {low}."
        if len(levels) == 1
        else f"In {at.period or at.year} the {len(levels)} estimates run from {low} to {high}."
    ]
    if (first := overview.iloc[0])["disagreement"] > 0:
        lines.append(
            f"The fits disagree most on {first['population']}: by "
            f"{unit.change(first['disagreement'])} in {first['disagreement_year']}."
        )
    doubted = overview[overview["needs_review"] > 0].sort_values("needs_review", ascending=False)
    lines.append(
        f"To review: {count(doubted['needs_review'].sum(), 'survey')}, in "
        f"{listing(doubted['population'])}."
        if len(doubted)
        else "No survey needs review."
    )
    if len(own.entries):
        lines.append(f"The record has entries on {listing(own.entries['population'].unique())}.")
    if own.left_out:
        lines.append(f"Entries that these data do not get are left out ({own.left_out}).")
    verdicts = [blocks.verdict(label, fit, own.colours[label]) for label, fit in own.fits.items()]
    return [el("ul.sentence", [el("li", line) for line in [*lines, conclusion] if line]), verdicts]


def _model(label: str, fit: Fit) -> Any:
    about = (
        f"Fitted to {fit.data.name}: {len(fit.data):,} rows of "
        f"{count(len(fit.populations), 'population')}."
    )
    rulings = [f"Ruled {r.verdict}: {r.population} {r.year}. {r.note}" for r in fit.rulings]
    return [
        el("h3", label),
        el("p", wording.sentence(fit.model)),
        map(blocks.hint, [about, *rulings]),
        blocks.equations(fit.model.equations()),
        el("details", el("summary", "Priors"), blocks.table(fit.model.table())),
        el("details", el("summary", "Model file"), blocks.code(fit.model.to_toml())),
    ]


def _comparison(fits: dict[str, Fit]) -> tuple[Any, str]:
    if len(fits) == 1:
        return None, ""
    settings = [el("h3", "What differs"), blocks.table(differences(fits))]
    try:
        table = tx.compare(fits)
    except InputError as error:
        return [blocks.hint(str(error)), settings], ""
    return [
        el("h3", "Leave-one-out: higher elpd is better"),
        blocks.table(table),
        settings,
    ], by_leave_one_out(table)
