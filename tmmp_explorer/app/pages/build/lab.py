"""Smoothers side by side, before and after a few points."""

from functools import cache, partial
from typing import Any

import numpy as np

from tmmp_explorer import plots
from tmmp_explorer.analysis.lab import Experiment, checked_points, population_points, years_around
from tmmp_explorer.analysis.units import Unit
from tmmp_explorer.app.pages.build.model.forms import Form
from tmmp_explorer.app.pages.page import Page, heading
from tmmp_explorer.app.visit.visit import Visit
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.chart import Chart
from tmmp_explorer.app.widgets.html import el
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.links import Identity, Link
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.presets.general import settled
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.spec import kinds_of
from tmmp_explorer.plots import smoothers, style

_SETTING = Setting(Identity())
_ON_RATE = " Here that is the rate's disturbance, so its effects on the level pile up."
_LETTERS = {"nu": "ν"}
_MOST_POINTS = 100


@cache
def _shapes(cls: type[Smoother]) -> dict[str, tuple[Any, ...]] | None:
    """Each shape parameter's meaning, and its least, usual and greatest value."""
    try:
        cls().check(_SETTING)
    except InputError:  # it cannot stand alone
        return None
    return {
        name: (own.meaning, *own.quantile(np.array([0.01, 0.8, 0.99])).round(2).tolist())
        for name, own in cls().shape_parameters(_SETTING).items()
    }


class Lab(Page):
    name, title = "lab", "Smoothers"
    size, seed, matched, on_rate, given = 0.5, 1, True, False, False
    locked: tuple[float, float] | None = None

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.kinds = {c.title: c for c in kinds_of(Smoother).values() if _shapes(c) is not None}
        self.chosen = ["AR(1)", "Matérn", "RW2"]
        self.colours = style.colours_of(
            [*self.chosen, *(n for n in self.kinds if n not in self.chosen)]
        )
        self.fields: dict[str, dict[str, Any]] = {
            title: {name: Fixed(value=own[2]) for name, own in (_shapes(cls) or {}).items()}
            for title, cls in self.kinds.items()
        }
        self._example()

    def draw(self) -> Any:
        own = {title: self.kinds[title](**self.fields[title]) for title in self.chosen}
        every = list(own.values())
        shared = {name: getattr(self, name) for name in ("size", "matched", "on_rate")}
        plot = partial(
            smoothers.projections,
            every,
            self.points,
            colours=self.colours,
            ylim=self.locked,
            **shared,
            **self.look,
        )
        chart = Chart(
            plot,
            "calc(var(--tall, 380px) + 20px)",
            (self.chosen, self.look.get("unit")),
            on_drag=self._dragged,
        )
        source = (
            controls.button("Back to the example", self._example)
            if self.look
            else controls.button(
                f"Use the data of {self.visit.population}",
                self._from_population,
                key="Use the data",
            )
        )
        lock = controls.switch(
            "Lock the axis",
            bool(self.locked),
            lambda on: setattr(
                self, "locked", plot().opts.get("plot").kwargs["ylim"] if on else None
            ),
        )
        return [
            heading(
                "How do smoothers differ?",
                "They agree between the points, and part where the points end. Drag a point, "
                "click to add one, or double-click to remove it.",
            ),
            blocks.columns(
                blocks.card(None, chart, blocks.row(source, lock)), self._controls(), look="side"
            ),
            el(
                ".heading",
                el("h2", "Paths given the points" if self.given else "Before any data"),
                blocks.row(
                    controls.switch("Paths given the points", self.given, self.sets("given")),
                    controls.button("Resample", partial(setattr, self, "seed", self.seed + 1)),
                ),
            ),
            self._panels(own, shared),
            self.fold(
                "Covariance, and the width of a projection",
                lambda: blocks.columns(
                    *(
                        Chart(
                            partial(draw, every, colours=self.colours, **shared),
                            "270px",
                            self.chosen,
                        )
                        for draw in (plots.smoother_covariance, plots.smoother_widths)
                    )
                ),
            ),
        ]

    def _controls(self) -> Any:
        picks = [
            controls.button(
                [title in self.chosen and blocks.swatch(self.colours[title]), title],
                partial(self._toggled, title),
                "pick",
                key=title,
                aria_pressed=str(title in self.chosen).lower(),
            )
            for title in self.kinds
        ]
        label = "Sd of the ten-year change" if self.matched else "τ, the same for each"
        return blocks.card(
            None,
            el(".group", picks),
            controls.slider(label, self.size, self.sizes, self.sets("size"), key="Size"),
            [self._shape(title) for title in self.chosen],
            controls.switch(
                "Match on the sd of the ten-year change", self.matched, self.sets("matched")
            ),
            controls.switch("Disturb the rate, not the level", self.on_rate, self.sets("on_rate")),
        )

    def _shape(self, title: str) -> Any:
        cls, own = self.kinds[title], self.fields[title]

        def moved(name: str, value: float) -> None:
            own[name] = Fixed(value=value)

        def typed(path: tuple[Any, ...], value: Any) -> None:
            own[path[-1]] = getattr(cls(**own | {path[-1]: value}), path[-1])

        sliders = [
            controls.slider(
                f"{title}: {meaning}",
                own[name].value,
                (low, high, 0.01),
                partial(moved, name),
                key=f"{title} {name}",
            )
            for name, (meaning, low, _, high) in (_shapes(cls) or {}).items()
        ]
        form = Form(typed)
        others = [
            form.field(
                f"{title}: {_LETTERS.get(name, name)}",
                info,
                own.get(name, info.default),
                (title, name),
            )
            for name, info in cls.model_fields.items()
            if name not in (*(_shapes(cls) or ()), *Smoother.model_fields)
        ]
        return (sliders or others) and blocks.row(sliders, others)

    def _panels(self, own: dict[str, Smoother], shared: dict[str, Any]) -> Any:
        """On one scale, or the widest would look the calmest."""
        points = self.points if self.given else None
        years = years_around(self.points) if self.given else np.arange(41)
        fans = [
            Experiment(smoother, years, **shared).fan(points, 1)[0] for smoother in own.values()
        ]
        ylim = style.span(*(fan[["lower_80", "upper_80"]] for fan in fans))
        panels = []
        for title, smoother in own.items():
            plot = partial(
                plots.smoother_paths,
                smoother,
                points,
                seed=self.seed,
                colour=self.colours[title],
                ylim=ylim,
                **shared,
            )
            # Given points, what a smoother forgets towards is their level.
            words = (
                smoother.projection + _ON_RATE
                if self.on_rate
                else smoother.projection.replace("to 0", "to the long-run level")
            )
            panels.append(
                blocks.card(None, Chart(plot, "260px", (self.given, title)), blocks.hint(words))
            )
        return blocks.columns(*panels)

    def _toggled(self, title: str) -> None:
        self.chosen = (
            [own for own in self.chosen if own != title]
            if title in self.chosen
            else [*self.chosen, title]
        )
        self.chosen = self.chosen or [title]

    def _example(self) -> None:
        self.points, self.size, self.sizes, self.locked = (
            checked_points(None),
            0.5,
            (0.05, 2.0, 0.01),
            None,
        )
        self.look: dict[str, Any] = {}
        self._held: int | None = None

    def _from_population(self) -> None:
        data, name = self.visit.data, self.visit.population
        model = settled(self.visit.model, data.frame["value"])[0]
        self.points = population_points(model, data, name).reset_index(drop=True)
        self.size = round(max(float(self.points["value"].std(ddof=0)) / 2, 0.1), 2)
        self.sizes, self.locked = (round(self.size / 10, 2), round(4 * self.size, 2), 0.01), None
        self.look = {
            "link": model.link,
            "unit": Unit.of(model, data),
            "title": f"{name}: projections from the same points",
        }

    def _dragged(self, sent: list[Any]) -> None:
        link: Link = self.look.get("link", Identity())
        year, shown, phase = (
            round(controls.as_number(sent[0], "A year")),
            controls.as_number(sent[1], "A value"),
            sent[2],
        )
        points, value = self.points.copy(), float(link.inside(np.array(shown), 1e-3))
        if phase != "move":
            heights = link.inverse(points["value"].to_numpy())
            gaps = np.hypot(
                (points["year"] - sent[0]) / 1.5,
                (heights - shown) / (0.08 * np.ptp(heights) or 0.1),
            )
            self._held = gaps.idxmin() if gaps.min() < 1 else None
        if phase == "remove":
            points = points.drop(
                index=[self._held] if self._held is not None and len(points) > 1 else []
            )
        elif phase == "start" and self._held is None and len(points) < _MOST_POINTS:
            self._held = int(points.index.max()) + 1
            points.loc[self._held] = year, value, points["se"].median()
        elif phase == "move" and self._held in points.index:
            points.loc[self._held, ["year", "value"]] = year, value
        self.points = checked_points(points)
