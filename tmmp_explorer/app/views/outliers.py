"""Every survey's verdict. A reviewer rules on, corrects or adds one, and sees the effect."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as ui

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app import markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.notes import Notes, author_field
from tmmp_explorer.app.view import View
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit

_ROWS = ("Flagged by any fit", "Where the fits differ", "This population", "Every survey")
_VERDICTS = {"Trust": "trust", "Possible outlier": "outlier", "Exclude": "exclude"}
_BEFORE, _AFTER = "#78909C", "#000000"


class Outliers(View):
    title = "Outliers"
    explanation = (
        "P is the probability of a large outlier error, and PIT a survey's "
        "place in its leave-one-out "
        "prediction. Click a survey, in the table or the plot, to rule on it."
    )
    follows = ("population", "shown", "revision")
    needs_fits = True

    def build(self) -> list[Any]:
        state = self.state
        self._survey: pd.Series | None = None
        self._rows = pd.DataFrame()
        self._after: tuple[object, Fit] | None = None
        self._filter, self._under = (
            parts.select("Show", list(_ROWS), width=220),
            parts.select("Refit under", width=220),
        )
        self._grid = parts.grid(max_height=230, pagination=None)
        self._grid.on_click(lambda event: self._choose(self._rows.iloc[event.row]))
        self._plot, self._errors, self._notes = Plot(self._tapped), Plot(), Notes(state)
        self._about, self._outcome = parts.html(), parts.html(visible=False)
        self._note = ui.TextInput(label="Reason", size="small", **parts.WIDE)
        self._fields = {
            name: ui.TextInput(label=name.capitalize(), size="small", width=width, margin=(8, 4))
            for name, width in {"year": 72, "source": 110, "value": 85, "se": 85}.items()
        }
        self._rulers = [
            parts.button(label, partial(self._rule, verdict), margin=4)
            for label, verdict in _VERDICTS.items()
        ]
        self._rulers.append(parts.button("Correct it", partial(self._edit, new=False), margin=4))
        again = parts.button("Refit", self._refit, margin=4)
        self._task = parts.Task(state)
        acting = [
            parts.row(author_field(state), self._note),
            parts.controls(*self._rulers[:-1]),
            parts.controls(*self._fields.values()),
            parts.controls(
                self._rulers[-1],
                parts.button("Add as new", partial(self._edit, new=True), margin=4),
                again,
            ),
        ]
        self.follow(self._filter, self._under)
        return [
            parts.controls(
                self._filter,
                self._under,
                parts.download("Verdicts", "verdicts.csv", lambda: self._rows),
            ),
            self._grid,
            self._task,
            parts.row(
                parts.column(self._plot, self._outcome),
                parts.column(self._about, *([] if state.library.read_only else acting), width=400),
            ),
            self._notes,
            self._errors,
        ]

    def refresh(self) -> None:
        state, name = self.state, self.state.population
        self._show_table(state.library.remembered(tx.verdicts, state.fits))
        parts.offer(self._under, list(state.holding)[::-1])
        if self._survey is not None and self._survey["population"] != name:
            self._survey = None
        self._show_survey()
        self._notes.refresh()
        fits, after = (
            state.holding,
            self._after[1] if self._after and self._after[0] == self._basis() else None,
        )
        self._outcome.param.update(
            object=markup.verdict("After", after) if after else "", visible=bool(after)
        )
        if after:
            fits = {"Before": fits[self._under.value], "After": after}
        colours = state.colours | {
            "Before": state.colours.get(self._under.value, _BEFORE),
            "After": _AFTER,
        }
        self._plot.draw(
            plots.country(fits, name, colours=colours, height=370) if fits else None, list(fits)
        )
        judge = after or state.holding.get(self._under.value)
        self._errors.draw(
            plots.error_parts(judge, name) if judge and not contents(judge).design.exact else None
        )

    def _show_table(self, every: pd.DataFrame) -> None:
        own = every["population"] == self.state.population
        self._own, masks = every[own], (every["flagged_by"] > 0, every["differ"], own, own | True)
        rows = every[masks[_ROWS.index(self._filter.value)]].reset_index(drop=True)
        if rows.equals(self._rows):
            return
        self._rows, shown = (
            rows,
            rows.drop(columns=["flagged_by", "differ"]).round(4).astype({"year": str}),
        )
        # The grid takes a title as HTML, and a dot in a column's name as a path.
        titles = {
            f"c{k}": escape(str(label).removeprefix("fit: ")) for k, label in enumerate(shown)
        }
        self._grid.param.update(
            value=shown.set_axis(list(titles), axis=1),
            titles=titles,
            selection=[],
            formatters=dict.fromkeys(titles, "plaintext"),
        )

    def _show_survey(self) -> None:
        survey = self._survey
        for ruler in self._rulers:
            ruler.disabled = survey is None
        if survey is None:
            self._about.object = markup.subheading(self.state.population) + markup.hint(
                "Click a survey to rule on it, or add one below."
            )
            return
        verdicts = [
            f"{k.removeprefix('fit: ')}: {v}"
            for k, v in survey.items()
            if k.startswith("fit: ") and v
        ]
        reason = f"Why it may be an outlier: {survey['reason']}." if survey["reason"] else ""
        title = (
            f"{survey['population']}, {survey['year']}, {survey['source']}: {survey['value']:.4g}"
        )
        self._about.object = markup.subheading(title) + "".join(
            map(markup.hint, [reason, *verdicts])
        )

    def _choose(self, survey: pd.Series) -> None:
        self._survey, state = survey, self.state
        frames = pd.concat([fit.data.frame for fit in state.fits.values()])
        se = frames.merge(
            survey[["population", "year", "source", "value"]].to_frame().T.infer_objects()
        )["se"].max()
        for name, value in {
            **survey[["year", "source", "value"]],
            "se": "" if np.isnan(se) else f"{se:.4g}",
        }.items():
            parts.fill(self._fields[name], str(value))
        if state.population == survey["population"]:
            self.redraw()
        state.population = survey["population"]

    def _tapped(self, x: float, y: float) -> None:
        rows = self._own
        if len(rows):
            gaps = [
                (rows[c] - at) / (np.ptp(rows[c].to_numpy()) or 1)
                for c, at in (("year", x), ("value", y))
            ]
            self._choose(rows.loc[np.hypot(*gaps).idxmin()])

    def _basis(self) -> object:
        """What a refit rests on. One that rests on anything else is out of date."""
        entries = self.state.workspace.entries()
        own = entries[(entries["population"] == self.state.population) & entries["year"].notna()]
        return self._under.value, self.state.population, own["id"].tolist()

    async def _rule(self, verdict: str, _: object) -> None:
        state, survey = self.state, self._survey
        if survey is not None:
            row = {
                "source": survey["source"],
                "value": float(survey["value"]),
                "note": parts.typed(self._note),
            }
            ruling = tx.Ruling(survey["population"], int(survey["year"]), verdict, **row)
            await self._write(lambda: state.workspace.rule(ruling, author=state.author))

    async def _edit(self, _: object, *, new: bool) -> None:
        state, survey = self.state, self._survey

        def write() -> None:
            typed = {name: parts.typed(field) for name, field in self._fields.items()}
            row = tx.read(pd.DataFrame([typed | {"population": "survey"}])).frame.iloc[0]
            place = row if new or survey is None else survey
            state.workspace.survey(
                self._parent().data,
                state.population,
                int(place["year"]),
                place["source"],
                value=float(row["value"]),
                se=None if np.isnan(row["se"]) else float(row["se"]),
                replaces=None if place is row else float(place["value"]),
                note=parts.typed(self._note),
                author=state.author,
                model=self._parent().model,
            )

        await self._write(write)

    def _parent(self) -> Fit:
        if self._under.value not in self.state.holding:
            raise InputError(f"No fit on show has {self.state.population}.")
        return self.state.holding[self._under.value]

    async def _write(self, entry: Callable[[], object]) -> None:
        with parts.reporting(self.state):
            self.state.check_writable()
            entry()
            parts.fill(self._note, "")
            self.state.revision += 1
            await self._refit()

    async def _refit(self, *_: object) -> None:
        state = self.state
        with parts.reporting(state):
            parent, basis = self._parent(), self._basis()
            data = state.workspace.corrected(parent.data)
            work = partial(
                parent.refit, state.population, data, rulings=state.workspace.rulings(data)
            )
            self._after = basis, await self._task.run(state.library.refits, work)
        self.redraw()
