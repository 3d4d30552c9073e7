"""Every population at once: on a map, and ranked by where to look first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import tmmp_explorer as tx
from tmmp_explorer import plots
from tmmp_explorer.app.pages.explore import shared
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit import wording
from tmmp_explorer.app.widgets import blocks, controls, maps
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import Element, el
from tmmp_explorer.data import Upload
from tmmp_explorer.data.text import key, listing
from tmmp_explorer.errors import InputError
from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.mortality.births import Neighbours, read_neighbours
from tmmp_explorer.review import measures

_MEASURES = {
    "level": ("Level", "The median"),
    "change": ("Change", "The median change over the ten years before"),
    "uncertainty": ("Uncertainty", "The width of the 95% interval"),
    "disagreement": ("Disagreement", "The gap between the fits' medians"),
    "age": ("Last survey", "Years since the last observation"),
    "chance": ("Target", "The chance of reaching the target"),
}
_RANKINGS = {
    "disagreement": "Disagreement between fits",
    "needs_review": "Surveys that need review",
    "age": "Age of the last survey",
    "uncertainty": "Uncertainty",
    "estimate": "Level",
}
_EVERYWHERE, _COLUMNS, _AT_ONCE = "All regions", 4, 12


def views(page: Page) -> Element:
    titles = {"world": "Map", "overview": "Where to look", "totals": "Totals"}
    return controls.tabs("View", titles, page.name, page.visit.go)


def _names_any(own: Neighbours, populations: list[str]) -> bool:
    return bool({*map(key, own.shapes)} & {*map(key, populations)})


def _atlas(populations: list[str], own: Neighbours | None) -> maps.Atlas:
    """A visitor's map serves only the data whose places it has."""
    if own and _names_any(own, populations):
        return maps.shaped(populations, own.shapes)
    return maps.tiled(populations)


class World(Page):
    name, title = "world", "World"
    needs_fits = True
    own_map: Neighbours | None = None

    def draw(self) -> Any:
        visit, fits = self.visit, self.visit.fits
        at = wording.when(list(fits.values())[-1], visit.year)
        measure, tabs = self.option("Measure", {name: own[0] for name, own in _MEASURES.items()})
        top = heading(
            f"{visit.unit.name}, {at.period or at.year}", self._about(measure), views(self)
        )
        tools = blocks.row(
            tabs, shared.year_slider(visit, at), measure == "chance" and shared.target_box(visit)
        )
        values, scale = self._values(measure, at)
        if values.empty:
            return [top, blocks.card(None, tools, self._nothing(measure))]
        written = self._writer(measure)
        atlas = self.library.remembered(_atlas, visit.known, self.own_map)
        go = partial(visit.turn_to, page="country")
        unplaced = [name for name in values.index if name not in atlas.places]
        picture = blocks.card(
            None,
            tools,
            maps.drawn(atlas, values, scale, written, visit.populations, go),
            unplaced and blocks.hint(f"The map has no shape for {listing(unplaced)}."),
            el(
                ".heading",
                scale.key(written),
                controls.upload(
                    "Use my own GeoJSON map", self._shapes, "link", accept=".json,.geojson"
                ),
            ),
        )
        return [
            top,
            blocks.columns(picture, self._ranking(measure, values, written, at), look="rail"),
            shared.cautions(fits),
        ]

    def _about(self, measure: str) -> str:
        labels, seen = [], set[str]()
        for label, fit in reversed(self.visit.fits.items()):  # each is under the last that has it
            if not seen.issuperset(fit.populations):
                labels.append(label)
            seen.update(fit.populations)
        under = f" under {', or else '.join(labels)}" * (measure != "disagreement")
        return f"{_MEASURES[measure][1]}{under}. Click a {self.place[0]} to open it."

    def _values(self, measure: str, at: wording.When) -> tuple[pd.Series, maps.Scale]:
        """The scale holds for all years, so that the slider shows the change."""
        visit, remembered = self.visit, self.library.remembered
        if measure == "chance":
            if visit.target is None:
                return pd.Series(), maps.Scale(0, 1)
            way = remembered(shared.direction, list(visit.fits.values())[-1])
            return remembered(measures.chances, visit.fits, visit.target, at.year, way), maps.Scale(
                0, 1
            )
        table = remembered(measures.by_year, visit.fits, measure)
        if (values := table[at.label].dropna()).empty:
            return values, maps.Scale(0, 1)
        low, high = np.nanquantile(table, [0.01, 0.99])
        if measure == "change":
            return values, maps.Scale(-max(-low, high), max(-low, high))
        return values, maps.Scale(low, high) if measure == "level" else maps.Scale(
            0, values.max() or 1
        )

    def _writer(self, measure: str) -> Callable[[float], str]:
        unit = self.visit.unit
        sign = "" if unit.scale == 1 else "%" if measure == "level" else " points"
        if measure in ("age", "chance"):
            return "{:.0f} years".format if measure == "age" else wording.chance
        return lambda value: unit.number(value, 3 if measure == "level" else 2) + sign

    def _nothing(self, measure: str) -> Element:
        if measure == "chance":
            return blocks.empty("Type a target above.")
        if measure == "disagreement":
            return blocks.empty(
                f"Disagreement needs two fits of the same {self.place[1]}. Add one with “+ fit” "
                "above, or fit another model.",
                not self.library.read_only
                and self.link("Choose another model", "model", "primary"),
            )
        return blocks.empty("The fit has nothing for this year.")

    def _ranking(self, measure: str, values: pd.Series, written: Any, at: wording.When) -> Any:
        ranked, visit = values.sort_values(ascending=False), self.visit
        doubts = [cautions_of(fit) for fit in visit.fits.values()]
        names = [
            [name, el("span.doubt", " ⚠", title="It has a caution")]
            if any(c.spans and c.covers(name, at.label) for own in doubts for c in own)
            else name
            for name in ranked.index
        ]
        table = pd.DataFrame({self.place[0]: names, _MEASURES[measure][0]: ranked}, ranked.index)
        save = controls.download(
            "CSV", f"{measure}-{at.year}.csv", partial(self._saved, measure, ranked, at)
        )
        rows = blocks.table(
            table,
            most=500,
            formats={_MEASURES[measure][0]: written},
            on_row=partial(visit.turn_to, page="country"),
            chosen=visit.population,
            name="Ranking",
        )
        return blocks.card("Highest first", rows, tools=save, look="ranking")

    def _saved(self, measure: str, ranked: pd.Series, at: wording.When) -> pd.DataFrame:
        table = ranked.rename(measure).rename_axis("population").reset_index().assign(year=at.label)
        cells = [
            cautions_of(f).column(ranked.index, table["year"]) for f in self.visit.fits.values()
        ]
        return table.assign(
            caution=[" ".join(dict.fromkeys(own)).strip() for own in zip(*cells, strict=True)]
        )

    def _shapes(self, file: Upload) -> None:
        own = read_neighbours(file, regions=self.visit.known)
        if not _names_any(own, self.visit.known):
            raise InputError(f"No shape in {file.name} has the name of a {self.place[0]} here.")
        self.own_map = own


class Overview(Page):
    name, title = "overview", "Where to look"
    needs_fits = True
    search, region, rank, start = "", _EVERYWHERE, "", 0

    def draw(self) -> Any:
        about = (
            "Ranked by what most needs a look. Estimates and widths are for the data's last year."
        )
        return [
            heading(self.title, about, views(self)),
            self.later(self._ranked, tx.overview, self.visit.fits),
            shared.cautions(self.visit.fits),
        ]

    def _ranked(self, table: pd.DataFrame) -> Any:
        # A ranking in which all tie says nothing.
        rankings = {name: title for name, title in _RANKINGS.items() if table[name].nunique() > 1}
        rank = self.rank if self.rank in rankings else next(iter(rankings), "estimate")
        regions = [
            _EVERYWHERE,
            *(n for c in ("region", "subregion") for n in sorted(table[c].dropna().unique())),
        ]
        region = self.region if self.region in regions else _EVERYWHERE
        rows = table[table["population"].map(key).str.contains(key(self.search), regex=False)]
        if region != _EVERYWHERE:
            rows = rows[(rows["region"] == region) | (rows["subregion"] == region)]
        rows = rows.sort_values(rank, ascending=False, kind="stable").set_index(
            "population", drop=False
        )
        tools = blocks.row(
            controls.text("Search", self.search, self.sets("search"), data_live=True),
            controls.select("Region", regions, region, self.sets("region")),
            controls.select("Rank by", rankings, rank, self.sets("rank")),
            controls.download("Table", "overview.csv", lambda: rows),
        )
        if rows.empty:
            return blocks.card(None, tools, blocks.empty("Nothing matches."))
        pictures = self.fold(
            "Pictures", partial(self._pictures, rows.index.tolist()), "twelve at a time"
        )
        return [blocks.card(None, tools, self._table(rows, rankings)), pictures]

    def _table(self, rows: pd.DataFrame, rankings: dict[str, str]) -> Any:
        entries, number = self.visit.entries, self.visit.unit.number
        signed = (
            entries[entries["kind"] == "sign-off"].groupby("population")["author"].agg(", ".join)
        )
        disputed = {"disagreement": "Widest disagreement", "disagreement_year": "In the year"}
        titles = {"population": self.place[0]} | (disputed if "disagreement" in rankings else {})
        titles |= {name: name for name in ("needs_review", "surveys", "last_survey", "estimate")}
        titles |= {"uncertainty": "95% width"} if "uncertainty" in rankings else {}
        return blocks.table(
            rows[list(titles)].rename(columns=titles).assign(signed_off_by=signed),
            most=500,
            formats=dict.fromkeys(["Widest disagreement", "estimate", "95% width"], number),
            on_row=partial(self.visit.turn_to, page="country"),
            chosen=self.visit.population,
            name="Ranking",
        )

    def _pictures(self, names: list[str]) -> Any:
        visit, starts = self.visit, range(0, len(names), _AT_ONCE)
        start = self.start if self.start in starts else 0
        drawn = names[start:][:_AT_ONCE]

        def tapped(point: list[float]) -> None:
            place = int(1 - point[1]) * _COLUMNS + int(point[0])
            if point[1] < 1 and 0 <= place < len(drawn):
                visit.turn_to(drawn[place], "country")

        plot = partial(
            plots.small_multiples, visit.fits, drawn, colours=visit.colours, columns=_COLUMNS
        )
        sheets = {k: f"{k + 1}–{min(k + _AT_ONCE, len(names))}" for k in starts}
        return [
            blocks.row(controls.select("Ranks", sheets, start, self.sets("start"))),
            Chart(plot, f"{110 + 150 * -(-len(drawn) // _COLUMNS)}px", on_tap=tapped),
        ]
