"""A few populations side by side, and the transition functions of all."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tmmp_explorer import plots
from tmmp_explorer.analysis.parts import rows_of
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.visit.visit import MOST_POPULATIONS
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import named
from tmmp_explorer.model.pooling import POPULATION
from tmmp_explorer.plots import comparing

_TALL = "calc(var(--tall, 380px) - 30px)"


def _origins(labels: dict[str, str]) -> str:
    groups = [
        f"{', '.join(name for name in labels if labels[name] == label)} from {label}"
        for label in dict.fromkeys(filter(None, labels.values()))
    ]
    return f"These come from different fits: {'; '.join(groups)}."


class Compare(Page):
    name, title = "compare", "Compare"
    needs_fits = True
    under = ""
    bands = True

    def draw(self) -> Any:
        visit = self.visit
        labels = {name: self._label_for(name) for name in visit.populations}
        fits = {name: visit.fits[label] for name, label in labels.items() if label}
        if not fits:
            return [heading(self.title), self.unfitted("No fit on show has these.")]
        at, like = (
            wording.when(next(iter(fits.values())), visit.year),
            (visit.unit.scale, self.bands),
        )
        used = {label: visit.fits[label] for label in labels.values() if label}
        missing = [name for name in labels if name not in fits]
        rows = pd.concat(
            [rows_of(contents(f).outliers, n) for n, f in fits.items()], ignore_index=True
        )
        doubted = rows[rows["needs_review"]]
        under = len(visit.fits) > 1 and controls.select(
            "Under",
            list(visit.fits),
            self.under if self.under in used else next(iter(used)),
            self.sets("under"),
        )
        bands = controls.switch("95% intervals", self.bands, self.sets("bands"))
        return [
            heading(
                ", ".join(fits), self._offers(next(iter(fits.values()))), blocks.row(under, bands)
            ),
            missing and blocks.box(f"No fit on show has {', '.join(missing)}.", "warning"),
            len(used) > 1 and blocks.box(_origins(labels), "warning"),
            shared.cautions(used, list(fits)),
            blocks.columns(
                blocks.card(
                    None,
                    Chart(
                        partial(comparing.estimates, fits, bands=self.bands),
                        _TALL,
                        like,
                        cursor=at.label,
                    ),
                ),
                blocks.card(None, Chart(partial(comparing.transitions, fits), _TALL, like)),
                look="wide",
            ),
            blocks.columns(
                blocks.card(
                    f"{visit.unit.axis}, {at.period or at.year}",
                    self._table(fits, at),
                    tools=shared.year_slider(visit, at),
                ),
                blocks.card(
                    f"Surveys: {shared.review_count(len(doubted), len(rows))}",
                    len(doubted) > 0 and shared.survey_table(visit, doubted),
                    blocks.hint(
                        "Those that need review are ringed on the left. On the right, each line is "
                        "a transition function, and its points are the changes seen in the data. "
                        f"Other {self.place[1]} are grey. ",
                        self.link("All transition functions", "transitions"),
                    ),
                ),
            ),
        ]

    def _label_for(self, name: str) -> str:
        holding = self.visit.holding(name)
        return self.under if self.under in holding else next(reversed(holding), "")

    def _offers(self, fit: Fit) -> Any:
        """Its neighbours, to add with one click."""
        visit, groups = self.visit, contents(fit).design.groups
        near = groups.index
        if visit.population in near:
            level = groups.columns.drop(POPULATION)[-1]
            near = near[groups[level] == groups.loc[visit.population, level]]
        names = [name for name in near if name not in visit.populations][:5]
        if not names or len(visit.populations) == MOST_POPULATIONS:
            return ""
        links = [
            [
                controls.button(
                    n,
                    partial(visit.choose, [*visit.populations, n], visit.population),
                    "link",
                    key=f"Add {n}",
                ),
                " · ",
            ]
            for n in names
        ]
        return ["Add ", links, f"or any other with “+ {self.place[0]}” above."]

    def _table(self, fits: dict[str, Fit], at: wording.When) -> Any:
        unit, colours, rows = self.visit.unit, comparing.colours_of(fits), {}
        for name, fit in fits.items():
            own = wording.estimate(fit, name, at.year)
            rows[name] = {
                self.place[0]: [blocks.swatch(colours[name]), name],
                "median": own.median if own else np.nan,
                "95% interval": f"{unit.number(own.lower_95)} to {unit.number(own.upper_95)}"
                if own
                else "",
                "last_observed": rows_of(fit.data.frame, name)["year"].max(),
            }
        return blocks.table(
            pd.DataFrame.from_dict(rows, orient="index"),
            formats={
                "median": lambda value: "" if np.isnan(value) else el("b", unit.number(value))
            },
            on_row=partial(self.visit.turn_to, page="country"),
            name="Compared",
        )


class Transitions(Page):
    name, title = "transitions", "Transitions"
    needs_fits = True

    def draw(self) -> Any:
        visit, fits, own = self.visit, self.visit.fits, self.visit.holding()
        tables = [contents(fit).drawn_transitions for fit in fits.values()]
        levels = {n: n.capitalize() for table in tables for n in table["level"].unique()[::-1]}
        level, tabs = self.option("Level", levels)
        tap = (
            partial(self._nearest, pd.concat(dict(enumerate(tables))))
            if level == POPULATION
            else None
        )
        every = Chart(
            partial(
                plots.transitions, fits, level, colours=visit.colours, marked=visit.populations
            ),
            _TALL,
            on_tap=tap,
        )
        one = own and Chart(
            partial(plots.transition, own, visit.population, colours=visit.colours),
            _TALL,
            list(own),
        )
        return [
            heading(
                "Transition functions",
                "How fast the indicator moves at each level, before the smoother. Click a curve "
                "to choose it.",
                tabs,
                self.link("The papers' pictures", "papers"),
                controls.download("Table", "transitions.csv", self._table),
            ),
            shared.cautions(fits, [visit.population]),
            blocks.columns(blocks.card(None, every), one and blocks.card(None, one), look="wide"),
        ]

    def _nearest(self, table: pd.DataFrame, point: list[float]) -> None:
        curves = table[table["level"] == POPULATION].reset_index(0).groupby(["level_0", "name"])
        gaps = {
            key: abs(np.interp(point[0], c["eta"], c["median"]) - point[1]) for key, c in curves
        }
        self.visit.turn_to(min(gaps, key=gaps.__getitem__)[1])

    def _table(self) -> pd.DataFrame:
        tables = {
            label: fit.transitions(scale="natural") for label, fit in named(self.visit.fits).items()
        }
        return pd.concat(tables, names=["fit"]).reset_index("fit")
