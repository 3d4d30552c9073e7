"""Text, boxes and tables, for the app and the report."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from tmmp_explorer.app.widgets.controls import one_of
from tmmp_explorer.app.widgets.html import Action, Element, el
from tmmp_explorer.fits.base import BaseFit, cautions_of

_SYMBOLS = {
    "circle": "●",
    "square": "■",
    "triangle": "▲",
    "diamond": "◆",
    "inverted_triangle": "▼",
    "hex": "⬢",
    "plus": "✚",
    "star": "★",
    "ring": "◯",
    "line": "━",
    "bar": "┃",
}


def hint(*text: Any) -> Element | None:
    return el("p.hint", text) if any(text) else None


def box(text: Any, kind: str = "info", *more: Any) -> Element | None:
    """`kind` is "info", "good", "warning" or "error"."""
    return el(f".box.{kind}", el("span", text), more, role="status") if text else None


def row(*items: Any) -> Element:
    return el(".row", items)


def card(title: Any, *items: Any, tools: Any = None, look: str = "") -> Element:
    head = (title or tools) and el("header", el("h2", title), tools and row(tools))
    return el(f"section.card.{look}", head, items)


def columns(*items: Any, look: str = "") -> Element:
    """Side by side where there is room. `look` may be "rail", "lead" or "wide"."""
    return el(f".columns.{look}", [el("", item) for item in items if item])


def empty(text: str, *actions: Any) -> Element:
    """With the buttons that fill it."""
    return el(".empty", el("p", text), row(actions))


def code(text: str) -> Element:
    return el("pre", text, tabindex=0)


def swatch(colour: str, symbol: str = "circle") -> Element:
    return el("span.swatch", _SYMBOLS[symbol], style=f"color:{colour}", aria_hidden="true")


def legend(items: Iterable[tuple[str, str, str]]) -> Element:
    """Of (label, colour, symbol)."""
    return el(".legend", [el("span", swatch(*look), label) for label, *look in items])


def equations(by_part: Mapping[str, str]) -> Element:
    rows = (
        el("tr", el("td.hint", part.replace("_", " ").capitalize()), el("td.equation", text))
        for part, text in by_part.items()
    )
    return el("table", el("tbody", rows))


def standing(fit: BaseFit, populations: Collection[str] | None = None) -> tuple[str, str]:
    """The kind of box and a few words. Only a converged fit with no caution is good.

    Given `populations`, only the cautions on those count.
    """
    count = len(cautions_of(fit) if populations is None else cautions_of(fit).on(populations))
    words = "Converged" if fit.converged else "Approximate" if fit.approximate else "Not converged"
    if count:
        words += f", with {count} caution{'s' * (count > 1)}"
    return "good" if fit.converged and not count else "warning", words


def verdict(label: str, fit: BaseFit, colour: str = "", *, brief: bool = False) -> Element:
    """A `brief` one leaves the cautions to the page."""
    opening, *cautions = fit.verdict.split(" Caution: ")
    lines = [el("p", el("b", "Caution: "), text) for text in cautions if not brief]
    head = [colour and swatch(colour), el("b", label), f" · {opening}"]
    return el(f".box.{standing(fit)[0]}", el("", head, lines))


def table(
    frame: pd.DataFrame,
    *,
    most: int | None = 200,
    formats: Mapping[str, Callable[[Any], Any]] | None = None,
    on_row: Action | None = None,
    chosen: object = None,
    name: str = "table",
    as_named: bool = False,
) -> Any:
    """`on_row` is given the index of the row that was clicked. `as_named` tidies no heading."""
    shown, formats = frame.iloc[:most], formats or {}
    looks = [".number" * (dtype.kind in "fiu") for dtype in frame.dtypes]
    writers = [formats.get(column, cell) for column in frame]
    title = str if as_named else _title
    head = [el(f"th{look}", title(c)) for look, c in zip(looks, frame, strict=True)]
    body = [
        el(
            "tr",
            [el(f"td{look}", w(v)) for look, w, v in zip(looks, writers, values, strict=True)],
            data_value=on_row and str(index),
            tabindex=on_row and 0,
            aria_current=chosen is not None and bool(index == chosen) and "true",
        )
        for index, *values in shown.itertuples(name=None)
    ]
    rows = el("tbody", body, key=name, on=on_row and one_of(shown.index, on_row))
    whole = el(".scroll", el("table", el("thead", el("tr", head)), rows), tabindex=0)
    return [whole, len(shown) < len(frame) and hint(f"The first {most} of {len(frame):,} rows.")]


def _title(column: object) -> str:
    text = str(column)
    return text.replace("_", " ").capitalize() if text.isidentifier() and text.islower() else text


def cell(value: object) -> Any:
    if isinstance(value, Element | list):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 or value % 1 == 0 else f"{value:.3g}"
    return str(value)
