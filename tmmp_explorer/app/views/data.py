"""Choosing a data set, or uploading one."""

from typing import Any

import panel_material_ui as ui

from tmmp_explorer import plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.state import usual_model
from tmmp_explorer.app.view import View
from tmmp_explorer.data import CATALOGUE, ROLES, Observations, Upload, dataset, preview
from tmmp_explorer.model.presets import PRESETS

_NONE = "(none)"


class DataView(View):
    title = "Data"
    explanation = (
        "Choose a data set, or upload your own table. Then choose a model above, and press Fit."
    )
    follows = ("data", "population")

    def build(self) -> list[Any]:
        state = self.state
        self._own = {state.data.name: state.data}
        self._choice = parts.select("Data set", width=520)
        self._file = parts.upload("Upload a table")
        self._plot, self._about, self._rows = Plot(), parts.html(), parts.html(width=330)
        self._preview = parts.column(visible=False)
        self.follow(self._choice, action=self._chosen)
        self.follow(self._file, action=self._uploaded)
        save = parts.download("Data as read", "data.csv", lambda: state.data.frame)
        extra = [] if state.library.read_only else [self._file]
        return [
            parts.controls(self._choice, *extra, save),
            self._preview,
            parts.row(self._plot, self._rows),
            self._about,
        ]

    def refresh(self) -> None:
        data, name = self.state.data, self.state.population
        offered = {f"{key}: {entry.title}": key for key, entry in CATALOGUE.items() if entry.ready}
        self._choice.param.update(
            options={n: n for n in self._own if n not in CATALOGUE} | offered, value=data.name
        )
        self._about.object = markup.subheading("What was read") + "".join(
            map(markup.hint, data.notes)
        )
        name = name if name in data.populations else data.populations[0]
        self._plot.draw(plots.observations(data, name), key=id(data))
        rows = data.frame[data.frame["population"] == name]
        self._rows.object = markup.table(rows[["year", "value", "se", "source"]])

    def _chosen(self, event: Any) -> None:
        if event.new != self.state.data.name:
            with parts.reporting(self.state):
                self._use(self._own.get(event.new) or dataset(event.new))

    def _use(self, data: Observations) -> None:
        state = self.state
        self._own[data.name], self._preview.visible = data, False
        if state.model in PRESETS.values():
            state.use(usual_model(data))
        state.param.update(
            data=data, shown=[n for n, fit in state.fits.items() if fit.data.name == data.name]
        )

    def _uploaded(self, event: Any) -> None:
        if event.new:
            self._upload = Upload(self._file.filename, event.new)
            self._columns: dict[str, str] = {}
            self._where: dict[str, str] = {}
            self._separators: dict[str, list[str]] = {}
            self._sheet = None
            self._show_preview()

    def _show_preview(self) -> None:
        with parts.reporting(self.state):
            self.state.check_writable()
            seen = preview(
                self._upload, columns=self._columns, where=self._where, sheet=self._sheet
            )
            self._separators |= seen.separators
            pickers = [
                self._picker(title, seen.columns, seen.roles.get(role), self._columns, role)
                for role, title in ROLES.items()
                if seen.columns
            ]
            filters = [
                self._picker(f"Keep {c}", values, self._where.get(c), self._where, c)
                for c, values in self._separators.items()
            ]
            if len(seen.sheets) > 1:
                sheet = parts.select("Sheet", [_NONE, *seen.sheets], value=self._sheet or _NONE)
                self.follow(sheet, action=self._sheet_chosen)
                filters.insert(0, sheet)
            data = seen.data
            outcome = (
                markup.box(seen.problem, "error")
                if data is None
                else markup.box(data.notes[-1], "good")
            )
            self._preview[:] = [
                parts.html(
                    markup.subheading(self._upload.name)
                    + outcome
                    + markup.table(seen.head.reset_index(names="row", allow_duplicates=True))
                ),
                parts.controls(*filters, *pickers),
                parts.html("".join(map(markup.hint, data.notes[:-1] if data else ()))),
                parts.row(
                    parts.button(
                        "Use these data",
                        lambda _: None if data is None else self._use(data),
                        variant="contained",
                        disabled=data is None,
                    ),
                    parts.button("Discard", lambda _: setattr(self._preview, "visible", False)),
                ),
            ]
            self._preview.visible = True

    def _picker(
        self, label: str, options: list[str], value: str | None, into: dict[str, str], key: str
    ) -> ui.Select:
        def chosen(event: Any) -> None:
            into[key] = "" if event.new == _NONE else event.new
            if into is self._where and not into[key]:
                del into[key]
            if key == "percent" and into[key]:
                into.pop("value", None)
            self._show_preview()

        widget = parts.select(
            label, [_NONE, *options], value=value if value in options else _NONE, width=205
        )
        self.follow(widget, action=chosen)
        return widget

    def _sheet_chosen(self, event: Any) -> None:
        self._sheet = None if event.new == _NONE else event.new
        self._columns, self._where, self._separators = {}, {}, {}
        self._show_preview()
