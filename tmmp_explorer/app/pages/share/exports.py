"""What can be taken away: figures, tables, reports and code, all from the fits on show."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from tmmp_explorer import plots
from tmmp_explorer.analysis.tables import estimates_file
from tmmp_explorer.app import report
from tmmp_explorer.app.pages.share.fits import saved
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.data.text import listing, words
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots.paper.countries import pages
from tmmp_explorer.plots.paper.printing import bound, printed

_FIGURES = {"pdf": "PDF", "svg": "SVG", "png": "PNG, 300 dpi"}


def _item(label: Any, name: str, make: Callable[[], Any]) -> Any:
    """Made off the page's thread, which other visitors share."""

    async def action() -> controls.File:
        return controls.File(name, await asyncio.to_thread(make))

    return controls.button(label, action, key=label if isinstance(label, str) else label[0])


def _stem(*names: str) -> str:
    return "-".join(word for name in names for word in words(name))[:80] or "estimates"


def _figure(fits: dict[str, Fit], names: list[str], colours: dict[str, str], format: str) -> bytes:
    return printed(plots.countries(fits, names, colours=colours), format)


def _atlas(fits: dict[str, Fit], colours: dict[str, str]) -> bytes:
    return bound(pages(fits, colours=colours))


def script(fits: dict[str, Fit], names: list[str]) -> str:
    """It remakes the figure from the fits' files."""
    loads = ", ".join(f"{label!r}: tx.load({_stem(label) + '.nc'!r})" for label in fits)
    return (
        "import tmmp_explorer as tx\n\n"
        f"fits = {{{loads}}}  # from Export, beside this file\n"
        f"figure = tx.plots.countries(fits, {names!r})\n"
        'tx.plots.save(figure, "figure.pdf")\n'
    )


def reports(visit: Visit) -> list[Any]:
    name, workspace, own = visit.population, visit.library.workspace, visit.holding()
    return [
        own
        and _item(
            f"One-page brief on {name}",
            f"{_stem(name)}-brief.html",
            partial(report.brief, own, name, workspace, visit.year, visit.colours),
        ),
        visit.fits
        and _item(
            "Full report",
            "report.html",
            partial(report.report, visit.fits, workspace, visit.colours),
        ),
    ]


def menu(visit: Visit, places: str) -> Any:
    fits = visit.fits
    wanted = visit.populations if visit.page == "compare" else [visit.population]
    names = [name for name in wanted if visit.holding(name)]
    if not fits:
        return controls.menu(
            "Export",
            blocks.hint("There is nothing to export until a fit is on show."),
            look="right",
        )
    stem, shown = _stem(*names), listing(names, 3)
    own = {label: fit for label, fit in fits.items() if set(names) & set(fit.populations)}
    count = len({name for fit in fits.values() for name in fit.populations})
    figures = [
        _item(
            f"Figure as {title}",
            f"{stem}.{kind}",
            partial(_figure, own, names, visit.colours, kind),
        )
        for kind, title in _FIGURES.items()
    ]
    return controls.menu(
        "Export",
        names
        and [
            el("h3", shown),
            figures,
            _item(
                "Table as CSV",
                f"{stem}.csv",
                partial(estimates_file, own, "csv", populations=names),
            ),
        ],
        el("h3", f"All {count} {places}" if count > 1 else "Everything fitted"),
        _item("All estimates as CSV", "estimates.csv", partial(estimates_file, fits, "csv")),
        _item("All estimates as Excel", "estimates.xlsx", partial(estimates_file, fits, "xlsx")),
        count > 1
        and _item(
            ["A PDF of them all", el("span.hint", fitting.in_time(count / 6))],
            "all.pdf",
            partial(_atlas, fits, visit.colours),
        ),
        el("h3", "Report"),
        reports(visit),
        el("h3", "To remake it"),
        names and _item("Python for the figure", "figure.py", partial(script, own, names)),
        [
            _item(f"The fit {label}", f"{_stem(label)}.nc", partial(saved, fit))
            for label, fit in fits.items()
        ],
        look="right",
    )
