"""A tree of elements, and its HTML. All text is escaped as it is written, so none can be markup."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from tmmp_explorer.app.widgets.chart import Chart

STYLE = Path(__file__).with_name("style.css").read_text("utf-8")
Action = Callable[[Any], Any]  # given what the browser sent, which it must check
_EMPTY = frozenset({"input", "img"})


class Element(NamedTuple):
    tag: str
    attributes: dict[str, Any]
    children: tuple[Any, ...]


class Written(NamedTuple):
    """What `written` gives."""

    html: str


def written(node: Any) -> Written:
    """A part with no action or chart, written once to be used in many drawings."""
    return Written(Sheet().write(node))


def el(selector: str, *children: Any, **attributes: Any) -> Element:
    """`el("p.hint", "text", aria_label="…")`.

    A child is text, an element, a chart or an iterable of them; None and False are left out.
    `on` is what a click or a change does, and `key` names the element from one drawing to the next.
    """
    tag, *classes = selector.split(".")
    if any(classes):
        attributes["class"] = " ".join(filter(None, classes))
    return Element(tag or "div", attributes, children)


@dataclass
class Sheet:
    """One drawing of a tree, with the actions and the charts that it offers by their keys.

    `errors` are shown after the control that caused them, and are taken out as they are placed.
    """

    errors: dict[str, str] = field(default_factory=dict)
    actions: dict[str, Action] = field(default_factory=dict)
    charts: dict[str, Chart] = field(default_factory=dict)
    _in_a_menu: int = 0

    def write(self, node: Any) -> str:
        if isinstance(node, Element):
            return self._element(node)
        if isinstance(node, str):
            return escape(node, quote=False)
        if isinstance(node, Written):
            return node.html
        if node is None or node is False:
            return ""
        if isinstance(node, Chart):
            return self._chart(node)
        if isinstance(node, Iterable):
            return "".join([self.write(child) for child in node])
        return escape(str(node))

    def _element(self, node: Element) -> str:
        attributes, error = node.attributes, ""
        if action := attributes.get("on"):
            key = _free(attributes["key"], self.actions)
            self.actions[key], attributes = action, attributes | {"on": True, "key": key}
            if key in self.errors and not self._in_a_menu:
                error = self.write(el(".box.error", self.errors.pop(key), role="alert"))
        opening = "".join(
            f' {_name(name)}="{"" if value is True else escape(str(value))}"'
            for name, value in attributes.items()
            if value is not None and value is not False
        )
        self._in_a_menu += node.tag == "details"
        inside = "" if node.tag in _EMPTY else f"{self.write(node.children)}</{node.tag}>"
        self._in_a_menu -= node.tag == "details"
        return f"<{node.tag}{opening}>{inside}{error}"

    def _chart(self, chart: Chart) -> str:
        key = _free(chart.name, self.charts)
        self.charts[key] = chart
        place = el(
            "figure.chart",
            key=key,
            on=chart.on_drag or chart.on_tap,
            data_chart=key,
            data_version=chart.version,
            data_cursor=chart.cursor,
            data_drag=bool(chart.on_drag),
            style=f"height:{chart.height}",
        )
        return self._element(place)


def _name(name: str) -> str:
    return f"data-{name}" if name in ("on", "key") else name.replace("_", "-")


def _free(key: str, taken: dict[str, Any]) -> str:
    while key in taken:
        key += "'"
    return key
