"""Every survey's verdict. A reviewer rules on, corrects or adds one, and sees the effect."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.app.pages import record
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import fitting, wording
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.plots import estimates, style, surveys

_VERDICTS = {
    "trust": ("Trust it", "It is not an outlier: the estimate must follow it"),
    "outlier": ("Possible outlier", "The model may pass over it"),
    "exclude": ("Exclude it", "It is left out of the fit"),
}
_HORSESHOE = {
    "scale": ("τ, the horseshoe's scale", 0.5),
    "slab": ("ϑ, its slab", 2),
    "normal_sd": ("The normal's sd", 1),
}


def doubted(fits: dict[str, Fit]) -> pd.DataFrame:
    """The surveys that need review, each as the fit that is drawn for its population judges it."""
    judges = sorted(
        fits.values(), key=lambda fit: contents(fit).outliers["outlier_probability"].notna().any()
    )
    tables, seen = [], set[str]()
    for fit in reversed(judges):
        rows = contents(fit).outliers
        tables.append(rows[rows["needs_review"] & ~rows["population"].isin(seen)])
        seen |= set(fit.populations)
    return pd.concat(tables, ignore_index=True)


class Surveys(Page):
    name, title = "outliers", "Surveys"
    needs_fits = True
    before: tuple[str, Fit] | None = None  # a population, and its fit before this visitor's rulings
    horseshoe: dict[str, float] = {"scale": 0.04, "slab": 1, "normal_sd": 0.15}  # noqa: RUF012

    def draw(self) -> Any:
        visit, fits = self.visit, self.visit.holding()
        queue = self.library.remembered(doubted, visit.fits)
        if not fits:
            return [
                heading(self.title),
                self.unfitted(f"No fit on show has {visit.population}."),
                self._lists(queue, queue.iloc[:0], None),
            ]
        judge = surveys.judge_of(fits)
        rows = rows_of(contents(judge).outliers, visit.population)
        survey = self._chosen(rows)
        count = shared.review_count(int(rows["needs_review"].sum()), len(rows))
        errors = not contents(judge).design.exact
        return [
            heading(
                f"Surveys of {visit.population}: {count}",
                "Click a survey, in the chart or the table, to rule on it.",
                self._next(queue, survey),
            ),
            record.carrying_over(visit),
            blocks.columns(
                self._picture(fits, judge, rows, survey), self._panel(judge, survey), look="side"
            ),
            shared.cautions(fits, [visit.population]),
            self._lists(queue, rows, survey.name),
            blocks.card("Notes and rulings", record.notes(visit)),
            errors
            and self.fold(
                "Each survey's error, by its parts",
                lambda: Chart(partial(plots.error_parts, judge, visit.population)),
            ),
            errors and self.fold("The prior of an outlier error", self._horseshoe),
        ]

    def _chosen(self, rows: pd.DataFrame) -> pd.Series:
        """The one that was clicked, or else the first that needs review, or else the latest."""
        if clicked := self.visit.survey:
            same = rows[(rows[shared.SURVEY[:3]] == list(clicked[:3])).all(axis=1)]
            if len(same):  # its value may have been corrected since
                return same.loc[(same["value"] - clicked[3]).abs().idxmin()]
        return rows.loc[
            rows["needs_review"].idxmax() if rows["needs_review"].any() else rows["year"].idxmax()
        ]

    def _pick(self, survey: pd.Series) -> None:
        self.visit.survey = tuple(survey[shared.SURVEY])
        self.visit.turn_to(survey["population"])

    def _next(self, queue: pd.DataFrame, survey: pd.Series) -> Any:
        here = (queue[shared.SURVEY] == survey[shared.SURVEY]).all(axis=1)
        if here.all():
            return None
        following = queue.iloc[(here.idxmax() + 1) % len(queue) if here.any() else 0]
        return controls.button(
            f"Next that needs review ({len(queue)} in all)",
            partial(self._pick, following),
            key="Next",
        )

    def _picture(
        self, fits: dict[str, Fit], judge: Fit, rows: pd.DataFrame, survey: pd.Series
    ) -> Any:
        visit, name, colours, effect = self.visit, self.visit.population, self.visit.colours, None
        if (
            self.before
            and self.before[0] == name
            and contents(self.before[1]) is not contents(judge)
            and self.library.alike(self.before[1].data, judge.data)
        ):
            label = next(label for label, fit in fits.items() if fit is judge)
            fits, colours = (
                {"Before": self.before[1], "After": judge},
                {"Before": style.GREY, "After": colours[label]},
            )
            old, new = (wording.estimate(fit, name, survey["year"]) for fit in fits.values())
            effect = (
                old
                and new
                and blocks.box(
                    f"The estimate for {survey['year']} was {visit.unit.text(old.median)}, and is "
                    "now "
                    f"{visit.unit.text(new.median)}. Every page and export now uses “{label}”."
                )
            )

        def tapped(point: list[float]) -> None:
            gaps = [
                (rows[c] - at) / (np.ptp(rows[c].to_numpy()) or 1)
                for c, at in zip(("year", "value"), point, strict=True)
            ]
            self._pick(rows.loc[np.hypot(*gaps).idxmin()])

        plot = partial(
            estimates.annotated,
            fits,
            name,
            colours=colours,
            survey=(int(survey["year"]), float(survey["value"])),
        )
        chart = Chart(
            plot,
            "var(--tall, 380px)",
            (list(fits), visit.unit.scale),
            legend=False,
            caption="",
            on_tap=tapped,
        )
        return blocks.card(None, effect, chart, shared.key(visit, fits, rows, colours))

    def _panel(self, judge: Fit, survey: pd.Series) -> Any:
        visit, unit, exact = self.visit, self.visit.unit, contents(judge).design.exact
        facts = []
        if not exact and pd.notna(survey["estimate"]):
            facts.append(f"The estimate for that year is {unit.text(survey['estimate'])}.")
        if survey["possible_outlier"]:
            facts.append(f"Why it may be an outlier: {survey['reason']}.")
        if pd.notna(survey["outlier_probability"]) and survey["possible_outlier"]:
            facts.append(
                f"The chance that it is one: {wording.chance(survey['outlier_probability'])}."
            )
        ruled = isinstance(survey["ruling"], str) and survey["ruling"]
        source = "" if survey["source"] == "unknown" else f" {survey['source']}"
        offered = (
            _VERDICTS
            if contents(judge).outliers["outlier_probability"].notna().any()
            else {"exclude": _VERDICTS["exclude"]}
        )
        buttons = [
            controls.submit(label, verdict, title=effect, disabled=bool(visit.job))
            for verdict, (label, effect) in offered.items()
        ]
        return [
            blocks.card(
                f"{survey['year']}{source}: {unit.text(survey['value'])}",
                blocks.box(
                    survey["needs_review"]
                    and f"It needs review: {surveys.doubt_about(survey, unit)}.",
                    "warning",
                ),
                blocks.box(ruled and f"Ruled: {ruled}. {survey['ruling_note']}"),
                facts and el("p", " ".join(facts)),
                record.signed_form(
                    visit,
                    "Ruling",
                    partial(self._rule, judge, survey),
                    controls.entry("Reason", "reason"),
                    blocks.row(buttons),
                ),
                len(offered) == 1
                and blocks.hint(
                    "This model has no outlier errors, so a survey is either in the fit or out "
                    "of it."
                ),
                record.signature(visit),
            ),
            not self.library.read_only
            and self.fold("Correct it, or add a survey", partial(self._editor, judge, survey)),
        ]

    def _editor(self, judge: Fit, survey: pd.Series) -> Any:
        scale, se = self.visit.unit.scale, judge.data.frame.loc[survey.name, "se"]
        sign = " (%)" * (scale > 1)
        boxes = [
            controls.entry("Year", "year", str(survey["year"]), "short"),
            controls.entry("Source", "source", survey["source"], "grow"),
            controls.entry(f"Value{sign}", "value", f"{survey['value'] * scale:.6g}", "short"),
            controls.entry(
                f"Standard error{sign}", "se", "" if pd.isna(se) else f"{se * scale:.4g}", "medium"
            ),
            controls.entry("Why", "reason", look="grow"),
        ]
        buttons = blocks.row(
            controls.submit("Correct it", "correct"), controls.submit("Add as new", "add")
        )
        return record.signed_form(
            self.visit, "Correction", partial(self._edit, judge, survey), blocks.row(boxes), buttons
        )

    def _lists(self, queue: pd.DataFrame, rows: pd.DataFrame, chosen: object) -> Any:
        visit = self.visit
        titles = {"own": f"Of {visit.population}", "review": f"All that need review ({len(queue)})"}
        which, tabs = self.option(
            "Surveys", titles | ({"differ": "Where the fits differ"} if len(visit.fits) > 1 else {})
        )
        if which == "differ":
            table = self.later(self._differing, tx.verdicts, visit.fits)
        else:
            shown = rows if which == "own" else queue
            table = (
                shared.survey_table(visit, shown, chosen if which == "own" else None)
                if len(shown)
                else blocks.hint("There are none.")
            )
        save = controls.download("Every verdict", "verdicts.csv", partial(tx.verdicts, visit.fits))
        return blocks.card(None, el(".heading", tabs, save), table)

    def _differing(self, verdicts: pd.DataFrame) -> Any:
        rows = verdicts[verdicts["differ"]]
        shown = rows[[*shared.SURVEY, *rows.filter(like="fit: ")]].rename(
            columns=lambda c: c.removeprefix("fit: ")
        )
        key = blocks.hint(
            "P is the chance of a large outlier error, and PIT a survey's place in its "
            "leave-one-out prediction."
        )
        return [
            blocks.table(shown, on_row=lambda index: self._pick(rows.loc[index]), name="Differing"),
            key,
        ]

    def _horseshoe(self) -> Any:
        def moved(name: str, value: float) -> None:
            self.horseshoe = self.horseshoe | {name: value}

        sliders = [
            controls.slider(label, self.horseshoe[n], (0.01, end, 0.01), partial(moved, n))
            for n, (label, end) in _HORSESHOE.items()
        ]
        return [blocks.row(sliders), Chart(partial(plots.horseshoe, **self.horseshoe), like=1)]

    def _rule(self, judge: Fit, survey: pd.Series, values: dict[str, str]) -> Any:
        row = {
            "source": survey["source"],
            "value": float(survey["value"]),
            "note": values.get("reason", ""),
        }
        ruling = tx.Ruling(survey["population"], int(survey["year"]), values.get("pressed"), **row)
        return self._write(
            judge, survey, lambda w: w.rule(ruling, author=self.visit.author, data=judge.data)
        )

    def _edit(self, judge: Fit, survey: pd.Series, values: dict[str, str]) -> Any:
        scale, new = self.visit.unit.scale, values.get("pressed") == "add"
        place = survey.copy()
        place["value"] = controls.as_number(values.get("value"), "The value") / scale
        if new:
            place["year"], place["source"] = (
                int(controls.as_number(values.get("year"), "The year")),
                values.get("source") or "unknown",
            )
        elif (values.get("year"), values.get("source")) != (str(survey["year"]), survey["source"]):
            raise tx.InputError(
                "A correction changes the value or its error. For another year or source, add a "
                "survey, and exclude this one."
            )
        fields = {
            "value": place["value"],
            "se": controls.as_number(values["se"], "The standard error") / scale
            if values.get("se")
            else None,
            "replaces": None if new else float(survey["value"]),
            "note": values.get("reason", ""),
            "author": self.visit.author,
            "model": judge.model,
        }
        return self._write(
            judge, place, lambda w: w.survey(judge.data, *place[shared.SURVEY[:3]], **fields)
        )

    def _write(self, judge: Fit, survey: pd.Series, entry: Callable[[tx.Workspace], object]) -> Any:
        self.visit.check_free()
        entry(self.library.writing())
        self._pick(survey)
        if not self.before or self.before[0] != survey["population"]:
            self.before = survey["population"], judge
        return fitting.take_in_the_record(self.visit)
