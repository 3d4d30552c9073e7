"""The record of a review: notes, sign-offs, rulings and corrections. Each can be undone."""

import panel as pn
import panel_material_ui as ui

from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.state import State


def author_field(state: State) -> ui.TextInput:
    """Fixed where the visitor has logged in."""
    field = ui.TextInput(
        label="Your name", value=state.author, size="small", width=170, disabled=state.logged_in
    )
    if not state.logged_in:
        field.param.watch(lambda event: setattr(state, "author", event.new), "value")
        state.param.watch(lambda event: setattr(field, "value", event.new), "author")
    return field


class Notes(pn.viewable.Viewer):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._listed: list[int] | None = None
        self._text = ui.TextInput(label="Note", size="small", min_width=140, **parts.WIDE)
        self._entry = parts.select("Entry", width=100)
        self._undo = pn.Row(self._entry, parts.button("Undo", self._withdraw))
        self._list = parts.html()
        writing = parts.row(
            author_field(state),
            self._text,
            parts.button("Add note", lambda _: self._add(sign_off=False)),
            parts.button("Sign off", lambda _: self._add(sign_off=True), color="success"),
            self._undo,
        )
        self._layout = parts.column(self._list, *([] if state.library.read_only else [writing]))

    def refresh(self) -> None:
        entries = self._state.workspace.entries()
        own = entries[entries["population"] == self._state.population]
        if own["id"].tolist() == self._listed:
            return
        self._listed = listed = own["id"].tolist()
        shown = markup.entries(own) if len(own) else markup.hint("None yet.")
        self._list.object = markup.subheading("Notes and rulings") + shown
        self._entry.param.update(options=listed[::-1], value=listed[-1] if listed else None)
        self._undo.visible = bool(len(own))

    def _add(self, *, sign_off: bool) -> None:
        state = self._state
        with parts.reporting(state):
            state.check_writable()
            state.workspace.note(
                state.population, parts.typed(self._text), author=state.author, sign_off=sign_off
            )
            parts.fill(self._text, "")
            self._written()

    def _withdraw(self, _: object) -> None:
        state = self._state
        with parts.reporting(state):
            state.check_writable()
            state.workspace.undo(self._entry.value, author=state.author)
            self._written()

    def _written(self) -> None:
        self._state.say("")
        self._state.revision += 1
        self.refresh()

    def __panel__(self) -> pn.Column:
        return self._layout
