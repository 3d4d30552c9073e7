"""What every page has in common."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn

from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.state import State


class View(pn.viewable.Viewer):
    """It redraws when what it `follows` changes, but only while it is on show."""

    title: ClassVar[str]
    explanation: ClassVar[str]
    follows: ClassVar[tuple[str, ...]] = ()
    needs_fits: ClassVar[bool] = False

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state, self.active, self._redrawing = state, False, False
        self._instead = parts.html(visible=False)
        self._content = parts.column(*self.build())
        self._layout = parts.column(
            parts.heading(self.title, self.explanation), self._instead, self._content
        )
        if self.follows:
            state.param.watch(self.redraw, list(self.follows), precedence=1)

    def build(self) -> list[Any]:
        """Make the widgets and the places for plots."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Fill them from the state."""

    def follow(self, *widgets: Any, action: Callable[..., None] | None = None) -> None:
        for widget in widgets:
            widget.param.watch(action or self.redraw, "value")

    def redraw(self, *_: object) -> None:
        # A refresh that sets a widget's options must not set off another.
        if not self.active or self._redrawing:
            return
        self._redrawing = True
        try:
            with parts.together(), parts.reporting(self.state):
                reason = self.why_empty()
                self._instead.param.update(object=markup.empty(reason), visible=bool(reason))
                self._content.visible = not reason
                if not reason:
                    self.refresh()
        finally:
            self._redrawing = False

    def why_empty(self) -> str:
        if not self.needs_fits or self.state.fits:
            return ""
        if self.state.library.read_only:
            return "No fit is on show. Choose one under Fits, above."
        return (
            "No fit is on show yet. Choose a model above and press Fit, or "
            "choose an earlier one under Fits."
        )

    def open(self) -> "View":
        self.active = True
        self.redraw()
        return self

    def __panel__(self) -> pn.Column:
        return self._layout
