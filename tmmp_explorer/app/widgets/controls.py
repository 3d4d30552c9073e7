"""The browser's own controls. Each checks what comes back before its action sees it."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd

from tmmp_explorer.app.widgets.html import Action, Element, Written, el, written
from tmmp_explorer.data import Upload
from tmmp_explorer.errors import InputError

Options = Mapping[Any, str] | Iterable[Any]  # titles by value, or values that are their own titles


class File(NamedTuple):
    """An action that returns one hands it to the visitor."""

    name: str
    content: pd.DataFrame | str | bytes


def button(label: Any, action: Callable[[], Any], look: str = "", **more: Any) -> Element:
    """`look` is "primary", "quiet", "link" or "danger"."""
    more = {"key": more.get("aria_label", label)} | more
    return el(f"button.{look}", label, type="button", on=lambda _: action(), **more)


def download(label: str, name: str, make: Callable[[], Any], look: str = "save") -> Element:
    return button(label, lambda: File(name, make()), look)


def upload(label: Any, action: Callable[[Upload], Any], look: str = "", **more: Any) -> Element:
    def received(file: object) -> Any:
        if not isinstance(file, Upload):
            raise InputError("The upload did not arrive. Try again.")
        return action(file)

    picker = el("input", type="file", accept=more.pop("accept", None))
    return el(f"label.button.upload.{look}", label, picker, on=received, **({"key": label} | more))


def _titled(options: Options) -> dict[Any, str]:
    return dict(options) if isinstance(options, Mapping) else {o: str(o) for o in options}


def one_of(values: Iterable[Any], action: Action) -> Action:
    """An action that takes only these values, which the browser sends as text."""
    known = {str(value): value for value in values}
    return lambda sent: action(known[sent]) if isinstance(sent, str) and sent in known else None


def select(label: str, options: Options, value: Any, action: Action, **more: Any) -> Element:
    titles = _titled(options)
    items = [el("option", text, value=str(o), selected=o == value) for o, text in titles.items()]
    if value not in titles:
        items.insert(0, el("option", "Choose…", value="", selected=True, disabled=True))
    box = el("select", items, aria_label=more.pop("name", label))
    more = {"key": label} | more
    return el("label.field", el("span", label), box, on=one_of(titles, action), **more)


def tabs(label: str, options: Options, value: Any, action: Action, look: str = "tabs") -> Element:
    """A few choices, all in view."""
    titles = _titled(options)
    items = [
        el("button", text, type="button", data_value=str(o), aria_pressed=str(o == value).lower())
        for o, text in titles.items()
    ]
    on = one_of(titles, action)
    return el(f".{look}", items, role="group", aria_label=label, key=label, on=on)


def switch(label: str, value: bool, action: Action, **more: Any) -> Element:
    box = el("input", type="checkbox", checked=value)
    more = {"key": label} | more
    return el("label.switch", box, label, on=lambda sent: action(sent is True), **more)


def as_number(sent: object, what: str) -> float:
    """A comma is a decimal mark, unless it could also part thousands, as the app prints them."""
    typed = str(sent).strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", typed):
        raise InputError(
            f"{what} is ambiguous: write {typed} as {typed.replace(',', '')} "
            f"or as {typed.replace(',', '.')}."
        )
    try:
        found = float(typed.replace(",", "."))
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise InputError(f"{what} must be a number, not {str(sent)[:40]!r}.")
    return found


def slider(
    label: str,
    value: float,
    limits: tuple[float, float, float],
    action: Action,
    **more: Any,
) -> Element:
    """`limits` are the least value, the greatest and the step."""
    low, high, step = limits
    handle = el("input", type="range", min=low, max=high, step=step, value=value, aria_label=label)
    return el(
        "label.field.slider",
        el("span", label, el("output", f"{value:g}")),
        handle,
        on=lambda sent: action(min(max(as_number(sent, label), low), high)),
        **({"key": label} | more),
    )


def text(label: str, value: str, action: Action, look: str = "", **more: Any) -> Element:
    """It acts on Enter or on leaving, or with `data_live` at every key."""
    box = el("input", value=value, placeholder=more.pop("placeholder", None), aria_label=label)
    more = {"key": label} | more
    return el(
        f"label.field.{look}", el("span", label), box, on=lambda s: action(str(s).strip()), **more
    )


def number(label: str, value: float | None, action: Action, **more: Any) -> Element:
    """An empty box gives None."""
    shown = "" if value is None else f"{value:.6g}"
    return text(label, shown, lambda s: action(as_number(s, label) if s else None), "short", **more)


def entry(label: str, name: str, value: str = "", look: str = "", **more: Any) -> Element:
    """A box in a `form`."""
    box = el("input", name=name, value=value, autocomplete="off", **more)
    return el(f"label.field.{look}", el("span", label), box)


def submit(label: str, value: str = "", look: str = "", **more: Any) -> Element:
    return el(f"button.{look}", label, name="pressed", value=value, **more)


def form(key: str, action: Callable[[dict[str, str]], Any], *children: Any) -> Element:
    """Its boxes travel with the click, so typed text cannot arrive late. A new key clears it."""

    def sent(values: object) -> Any:
        if isinstance(values, dict):
            return action({str(name): str(value).strip() for name, value in values.items()})
        return None

    return el("form", children, key=key, on=sent)


def menu(
    label: Any, *items: Any, look: str = "", name: str | None = None, key: str = ""
) -> Element:
    """It opens in the browser, with no wait."""
    summary = el("summary", label, aria_label=name, role="button")
    return el(f"details.menu.{look}", summary, el(".popup", items), key=key or name or str(label))


def confirmed(label: str, confirmation: str, action: Callable[[], Any], *, key: str) -> Element:
    """For what cannot be undone: it takes a second click."""
    sure = button(confirmation, action, "danger", key=f"{label} {key}")
    return menu(label, sure, look="quiet.right.plain", key=key)


@lru_cache(16)
def _buttons(names: tuple[str, ...]) -> Written:
    return written(el("button", own, type="button", data_value=own) for own in names)


def finder(label: Any, names: Iterable[str], action: Action, *, name: str, look: str) -> Element:
    """A menu with a search box."""
    names = tuple(names)
    return menu(
        label,
        el("input.find", type="search", placeholder="Type a name", aria_label="Find"),
        el(".found", _buttons(names), key=name, on=one_of(names, action)),
        look=look,
        name=name,
    )
