"""What every page has in common."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from tmmp_explorer.app.visit import fitting, wording
from tmmp_explorer.app.visit.visit import Visit, in_words
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import Element, el


class Page:
    """`draw` is called after every click, and says what the page is now. It must be quick.

    Its controls call back into Python. Slow tables go through `later`, and plots in a `Chart`.
    """

    name: ClassVar[str]  # in addresses
    title: ClassVar[str]
    needs_fits: ClassVar[bool] = False
    has_choices: ClassVar[bool] = True  # whether the bar's data, populations and fits bear on it

    def __init__(self, visit: Visit) -> None:
        self.visit, self.library = visit, visit.library

    def draw(self) -> Any:
        raise NotImplementedError

    def whole(self) -> Any:
        if self.needs_fits and not self.visit.fits:
            return [heading(self.title), self.unfitted("No fit is on show yet.")]
        return self.draw()

    def sets(self, name: str) -> Callable[[Any], None]:
        return partial(setattr, self, name)

    def option(self, label: str, titles: Mapping[str, str]) -> tuple[str, Element]:
        """A choice that the address keeps, and its tabs. The first is the usual one."""
        options, name = self.visit.options, label.lower()
        value = options[name] if options.get(name) in titles else next(iter(titles))
        return value, controls.tabs(label, titles, value, partial(options.__setitem__, name))

    def link(self, label: str, page: str, look: str = "link") -> Element:
        return controls.button(label, partial(self.visit.go, page), look)

    def fold(self, title: str, inside: Callable[[], Any], note: Any = "") -> Element:
        """A section that is drawn only while it is open."""
        unfolded = self.visit.unfolded
        toggle = controls.button(
            [title, el("span.hint", note)],
            lambda: unfolded.symmetric_difference_update([title]),
            key=title,
            aria_expanded=str(title in unfolded).lower(),
        )
        return el(
            "section.card.fold",
            toggle,
            title in unfolded and el(".stack", safely(inside)),
            key=f"{title} fold",
        )

    def later(self, draw: Callable[[Any], Any], function: Callable[..., Any], *inputs: Any) -> Any:
        """What `draw` makes of a slow function's result, once that has come."""

        def inside() -> Any:
            result = self.visit.later(function, *inputs)
            return el("p.hint.working", "Working it out…") if result is None else draw(result)

        return safely(inside)

    @property
    def place(self) -> tuple[str, str]:
        return self.library.remembered(wording.kind_of_place, self.visit.data)

    def unfitted(self, text: str) -> Element:
        if self.library.read_only:
            return blocks.empty(f"{text} Choose one with “+ fit” above.")
        if self.visit.job:
            return blocks.empty("The fit is on its way.")
        return blocks.empty(f"{text} The model is {self.visit.model.name}.", self.fit_buttons())

    def fit_buttons(self, *, urge: bool = True) -> list[Element]:
        """Each says its scope, and about how long it takes."""
        visit, count = self.visit, len(self.visit.data.populations)
        if self.library.read_only:
            return []
        scope = f"all {count} {self.place[1]}" if count > 1 else visit.data.populations[0]
        offers = [
            ("Fit all", f"Fit {scope}: {fitting.how_long(visit)}", partial(fitting.fit_all, visit))
        ]
        under = fitting.global_fit(visit)
        if under and visit.population in visit.data.populations:
            label = f"Fit {visit.population} under the global fit: seconds"
            offers.insert(
                count > 1, ("Fit one", label, partial(fitting.fit_alone, visit, under[1]))
            )
        return [
            controls.button(
                label, action, "primary" * (urge and not number), key=key, disabled=bool(visit.job)
            )
            for number, (key, label, action) in enumerate(offers)
        ]


def heading(title: Any, explanation: Any = "", *tools: Any) -> Element:
    return el(".heading", el("", el("h1", title), blocks.hint(explanation)), tools)


def safely(draw: Callable[[], Any]) -> Any:
    """A part that fails says why, and leaves the rest of the page standing."""
    try:
        return draw()
    except Exception as error:
        return blocks.box(in_words(error), "error")
