"""A review as one HTML file that opens offline."""

from datetime import UTC, datetime

import holoviews as hv
import pandas as pd
from bokeh.embed import components
from bokeh.resources import Resources

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app import markup
from tmmp_explorer.errors import InputError
from tmmp_explorer.fitting import naming
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits
from tmmp_explorer.plots.style import colours_of
from tmmp_explorer.review.overview import differences
from tmmp_explorer.review.workspace import Workspace

_IN_DETAIL, _PER_SHEET = 6, 24
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Model review</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<style>{style} body {{ max-width: 1150px; margin: 24px auto; padding: 0 16px; }}
h2 {{ margin-top: 36px; border-bottom: 1px solid #CFD8DC; }} nav a {{ margin-right: 16px; }}</style>
{bokeh}</head><body><h1>Model review</h1>{body}{script}</body></html>
"""


def report(fits: Fits, workspace: Workspace | None = None) -> str:
    chosen = naming.named(fits)
    colours, overview, flags = colours_of(chosen), tx.overview(chosen), tx.verdicts(chosen)
    figures: list[hv.Overlay] = []

    def place(plot: hv.Overlay) -> str:
        figures.append(plot)
        return f"<!--figure {len(figures) - 1}-->"

    first_ones = "".join(
        place(plots.country(chosen, name)) for name in overview["population"][:_IN_DETAIL]
    )
    sheets = [
        markup.subheading(str(region)) * (start == 0)
        + place(plots.small_multiples(chosen, names[start : start + _PER_SHEET]))
        for region, own in overview.fillna({"region": "Populations"}).groupby("region")
        for names in [sorted(own["population"])]
        for start in range(0, len(names), _PER_SHEET)
    ]
    flagged = flags[flags["flagged_by"] > 0].drop(columns="flagged_by")
    entries = workspace.entries() if workspace else pd.DataFrame()
    sections = {
        "Verdicts": "".join(
            markup.verdict(label, fit, colours[label]) for label, fit in chosen.items()
        ),
        "Models": "".join(_model(label, fit) for label, fit in chosen.items()),
        "Comparison": _comparison(chosen),
        "Where to look first": markup.table(overview, most=None) + first_ones,
        "Every population": "".join(sheets),
        "Flags": markup.table(flagged, most=None)
        if len(flagged)
        else markup.hint("No survey is flagged."),
        "Notes": markup.entries(entries, most=None)
        if len(entries)
        else markup.hint("There are no notes."),
    }
    links = "".join(f'<a href="#s{k}">{title}</a>' for k, title in enumerate(sections))
    body = (
        markup.hint(f"Made on {datetime.now(UTC):%Y-%m-%d} by tmmp-explorer.")
        + f"<nav>{links}</nav>"
    )
    body += "".join(
        f'<h2 id="s{k}">{title}</h2>{text}' for k, (title, text) in enumerate(sections.items())
    )
    script, divisions = components([hv.render(plot) for plot in figures])
    for number, division in enumerate(divisions):
        body = body.replace(f"<!--figure {number}-->", division.replace("display: contents;", ""))
    bokeh = Resources(mode="inline", components=["bokeh"]).js_raw
    scripts = "".join(f"<script>{text}</script>" for text in bokeh if "Panel" not in text[:200])
    return _PAGE.format(style=markup.STYLE, bokeh=scripts, body=body, script=script)


def _model(label: str, fit: Fit) -> str:
    about = (
        f"Fitted to {fit.data.name}: {len(fit.data):,} rows of {len(fit.populations)} populations."
    )
    rulings = [f"Ruled {r.verdict}: {r.population} {r.year}. {r.note}" for r in fit.rulings]
    return (
        markup.subheading(label)
        + "".join(map(markup.hint, [about, *rulings]))
        + markup.equations(fit.model.equations())
        + f"<details><summary>Priors</summary>{markup.table(fit.model.table())}</details>"
        + f"<details><summary>Model file</summary>{markup.code(fit.model.to_toml())}</details>"
    )


def _comparison(fits: dict[str, Fit]) -> str:
    try:
        loo = markup.table(tx.compare(fits))
    except InputError as error:
        loo = markup.hint(str(error))
    settings = markup.table(differences(fits)) if len(fits) > 1 else ""
    return (
        markup.subheading("Leave-one-out: higher elpd is better")
        + loo
        + markup.subheading("What differs") * bool(settings)
        + settings
    )
