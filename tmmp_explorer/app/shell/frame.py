"""The bar that names what is on show, the menu, and the notices above every page."""

from functools import partial
from typing import Any

from tmmp_explorer.app.pages.build.data import choose_data, own_file
from tmmp_explorer.app.pages.check.surveys import doubted
from tmmp_explorer.app.pages.menu import MENU, PAGES, UNDER
from tmmp_explorer.app.pages.page import Page, safely
from tmmp_explorer.app.pages.share import exports
from tmmp_explorer.app.shell import address
from tmmp_explorer.app.visit import fitting
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import Element, el
from tmmp_explorer.data import CATALOGUE
from tmmp_explorer.data.text import listing

TITLE = "TMMP explorer"
_LOGO = el(
    "svg",
    el("path", d="M1 18C8 17 11 11 21 1V14C13 16 8 19 1 19Z", fill="currentColor", opacity=0.25),
    el(
        "path",
        d="M1 18.500C9 18 12 13 21 7.500",
        fill="none",
        stroke="currentColor",
        stroke_width=2,
        stroke_linecap="round",
    ),
    viewBox="0 0 22 21",
    aria_hidden="true",
)


def frame(visit: Visit, only: str | None, *, served: bool) -> Element:
    """With `only`, that page has no menu, until one of its own buttons leads elsewhere."""
    page: Page = visit.opened(PAGES[only or visit.page])
    body = el(".page", safely(page.whole), key=page.name)
    facts: dict[str, Any] = {
        "data_page": page.name,
        "data_author": not visit.logged_in and visit.author,
    }
    if served:
        title = " · ".join([visit.population] * page.has_choices + [page.title, TITLE])
        facts |= {
            "data_search": address.query_of(visit),
            "data_place": address.place_of(visit),
            "data_title": title,
        }
    return el(
        ".frame" + ".alone" * bool(only),
        _bar(visit, page, brand=not only, served=served),
        not only and _menu(visit, page),
        el(
            "main",
            _task(visit),
            [blocks.box(text, kind) for kind, text in visit.notes],
            page.has_choices and safely(partial(_doubts, visit, page)),
            body,
        ),
        **facts,
    )


def _bar(visit: Visit, page: Page, *, brand: bool, served: bool) -> Element:
    choices = page.has_choices and [_data(visit), _populations(visit, page), _fits(visit, page)]
    return el(
        "header.bar",
        brand and el(".brand", _LOGO, TITLE, title="Temporal models for multiple populations"),
        el(".choices", choices),
        el(
            ".group",
            visit.library.read_only and el("span.hint", "Read-only"),
            page.has_choices and exports.menu(visit, page.place[1]),
            served
            and el(
                "button.theme.quiet.icon",
                "◐",
                type="button",
                aria_label="Light or dark",
                title="Light or dark",
            ),
            brand
            and controls.button(
                "?",
                partial(visit.go, "help"),
                "quiet.icon",
                aria_label="Glossary",
                title="Glossary",
            ),
        ),
    )


def _data(visit: Visit) -> Element:
    data = visit.data
    items = [
        controls.button(
            [title, key in CATALOGUE and not CATALOGUE[key].ready and el("span.hint", "download")],
            partial(choose_data, visit, key),
            key=f"Open {key}",
        )
        for key, title in visit.library.datasets().items()
    ]
    name = data.indicator.name if data.name in CATALOGUE else data.name
    label = el("span.name", name or data.name, title=data.name)
    return controls.menu(label, items, own_file(visit, "Upload my own…", "link.inset"), name="Data")


def _populations(visit: Visit, page: Page) -> Element:
    def add(name: str) -> None:
        visit.choose([*visit.populations, name], visit.population)
        visit.go("compare")

    chips = []
    for name in visit.populations:
        label, current = el("span.name", name), name == visit.population
        others = [own for own in visit.populations if own != name]
        chips.append(
            el(
                ".chip" + ".current" * current,
                controls.finder(
                    label, visit.known, visit.turn_to, name=f"Change {page.place[0]}", look=""
                )
                if current
                else controls.button(label, partial(visit.turn_to, name), key=f"Turn to {name}"),
                others
                and controls.button(
                    "×",
                    partial(visit.choose, others, visit.population),
                    "close",
                    aria_label=f"Remove {name}",
                ),
            )
        )
    more = len(visit.known) > 1 and controls.finder(
        f"+ {page.place[0]}", visit.known, add, name=f"Add a {page.place[0]}", look="add"
    )
    return el(".group", chips, more)


def _fits(visit: Visit, page: Page) -> Element:
    chips = []
    for label, fit in visit.fits.items():
        kind, words = blocks.standing(fit, visit.populations if page.name != "world" else None)
        text = [
            blocks.swatch(visit.colours[label]),
            el("span.name", label),
            kind != "good" and el("span.doubt", "⚠"),
        ]
        others = [own for own in visit.fits if own != label]
        chips.append(
            el(
                ".chip",
                controls.button(
                    text,
                    partial(visit.go, "health"),
                    key=f"About {label}",
                    title=f"{label}: {words}",
                ),
                controls.button(
                    "×", partial(visit.show, others), "close", aria_label=f"Hide {label}"
                ),
            )
        )
    hidden = [
        controls.button(
            [label, el("span.hint", own.data)], partial(visit.swap, None, label), key=f"Add {label}"
        )
        for label, own in reversed(visit.library.listing().items())
        if label not in visit.fits
    ]
    new = not visit.library.read_only and controls.button(
        "Fit another model…", partial(visit.go, "model"), "link.inset"
    )
    every = controls.button("Rename or delete fits…", partial(visit.go, "fits"), "link.inset")
    return el(
        ".group",
        chips,
        controls.menu("+ fit", hidden[:15], new, every, look="add", name="Add a fit"),
    )


def _menu(visit: Visit, page: Page) -> Element:
    current = UNDER.get(type(page), type(page))
    waiting = len(visit.library.remembered(doubted, visit.fits)) if visit.fits else 0

    def item(own: type[Page]) -> Element:
        count = (
            own.name == "outliers"
            and waiting > 0
            and el("span.count", waiting, title="Need review", aria_hidden="true")
        )
        return controls.button(
            [own.title, count],
            partial(visit.go, own.name),
            key=f"Go to {own.name}",
            aria_current=own is current and "page",
        )

    return el(
        "nav",
        [[el("h3", title), map(item, pages)] for title, pages in MENU.items()],
        aria_label="Pages",
    )


def _task(visit: Visit) -> Any:
    if not (job := visit.job):
        return None
    bar = el(
        "progress", value=f"{min(job.share, 1):.2f}" if job.share else None, aria_label="Progress"
    )
    return blocks.box(
        [el("b", job.title), f" · {job.stage}…"],
        "task.info",
        bar,
        controls.button("Cancel", job.cancel.set),
    )


def _doubts(visit: Visit, page: Page) -> list[Any]:
    """What makes a fit on show unsafe on every page."""
    boxes: list[Any] = []
    for label, fit in visit.fits.items():
        if not fit.converged and page.name != "health":
            boxes.append(blocks.verdict(label, fit, visit.colours[label], brief=True))
        if not visit.job and len(names := visit.unseen(label)["population"].unique()):
            update = controls.button(
                "Bring it up to date: seconds",
                partial(fitting.take_in_the_record, visit),
                key=f"Update {label}",
            )
            text = f"{label} predates a ruling or a correction on {listing(names)}."
            boxes.append(blocks.box(text, "warning", not visit.library.read_only and update))
    return boxes
