"""Smoothers side by side, before and after a few points."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import panel_material_ui as ui

from tmmp_explorer import plots
from tmmp_explorer.analysis.lab import checked_points, population_points
from tmmp_explorer.app import forms, markup, parts
from tmmp_explorer.app.figure import Plot
from tmmp_explorer.app.view import View
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.component import Setting
from tmmp_explorer.model.links import Identity
from tmmp_explorer.model.pooling import Fixed
from tmmp_explorer.model.smoothers.base import Smoother
from tmmp_explorer.model.spec import kinds_of
from tmmp_explorer.plots import style

_SETTING = Setting(Identity())
_ON_RATE = " Here that is the rate's disturbance, so its effects on the level pile up."


def _stands_alone(cls: type[Smoother]) -> bool:
    try:
        cls().check(_SETTING)
    except InputError:
        return False
    return True


class _Bench:
    """One smoother: its plot, its sentence, and a slider for each shape parameter."""

    def __init__(self, cls: type[Smoother], changed: Any) -> None:
        self._cls, self.plot, self.sentence = cls, Plot(), parts.html(min_height=42)
        self._draft: forms.Draft = {}
        widgets, shape = [], cls().shape_parameters(_SETTING)
        for name, parameter in shape.items():
            low, usual, high = parameter.quantile(np.array([0.01, 0.8, 0.99])).round(2)
            self._draft[name] = Fixed(value=usual)
            slider = ui.FloatSlider(
                label=parameter.meaning,
                start=low,
                end=high,
                value=usual,
                step=0.01,
                size="small",
                **parts.WIDE,
            )
            slider.param.watch(partial(self._moved, name, changed), "value")
            widgets.append(slider)
        for name, info in cls.model_fields.items():
            if name not in (*shape, *Smoother.model_fields):
                self._draft[name] = info.default
                widgets.append(forms.field(name, info, self._draft, changed))
        self.layout = parts.share(self.plot, self.sentence, *widgets, least=290)

    def _moved(self, name: str, changed: Any, event: Any) -> None:
        self._draft[name] = Fixed(value=event.new)
        changed()

    @property
    def smoother(self) -> Smoother:
        return self._cls(**self._draft)


class Lab(View):
    title = "Smoother lab"
    explanation = (
        "Drag a point, click to add one, or click one and press Backspace to remove it. "
        "The smoothers agree between the points, and part where the points end."
    )

    def build(self) -> list[Any]:
        kinds = {cls.title: cls for cls in kinds_of(Smoother).values() if _stands_alone(cls)}
        self._kinds, self._seed = kinds, 1
        self._benches: dict[str, _Bench] = {}
        self._limits: dict[object, tuple[float, float]] = {}
        self._chosen = parts.several(
            "Smoothers", options=list(kinds), value=["AR(1)", "Matérn", "RW2"]
        )
        self._size = ui.FloatSlider(
            label="Size", start=0.05, end=2, step=0.01, value=0.5, size="small", **parts.WIDE
        )
        self._matched = ui.Switch(
            label="Match on the sd of the ten-year change", value=True, size="small"
        )
        self._on_rate = ui.Switch(label="Disturb the rate, not the level", size="small")
        self._given = ui.Switch(label="Paths given the points", size="small")
        self._locked = ui.Switch(label="Lock axes", size="small")
        self._editor, self._covariance, self._widths = Plot(), Plot(), Plot()
        self._row = parts.wrapping()
        self._take(checked_points(None))
        self.follow(
            self._chosen, self._size, self._matched, self._on_rate, self._given, self._locked
        )
        side = parts.column(
            self._chosen,
            self._size,
            self._matched,
            self._on_rate,
            self._given,
            self._locked,
            parts.controls(
                parts.button("Resample", self._resample),
                parts.button("Take the population's points", self._from_population),
            ),
            width=370,
        )
        return [parts.row(self._editor, side), self._row, parts.row(self._covariance, self._widths)]

    def refresh(self, only: str | None = None) -> None:
        names = self._chosen.value or ["AR(1)"]
        for name in names:
            if name not in self._benches:
                self._benches[name] = _Bench(self._kinds[name], partial(self._reshaped, name))
        if [self._benches[name].layout for name in names] != self._row.objects:
            self._row.objects = [self._benches[name].layout for name in names]
        self._size.label = (
            "Sd of the ten-year change" if self._matched.value else "τ, the same for each"
        )
        colours = style.colours_of(self._benches)
        smoothers = [self._benches[name].smoother for name in names]
        shared = {
            "size": self._size.value,
            "matched": self._matched.value,
            "on_rate": self._on_rate.value,
        }
        for name, smoother in zip(names, smoothers, strict=True):
            if only in (None, name):
                bench, points = self._benches[name], self._points if self._given.value else None
                self._draw(
                    bench.plot,
                    self._given.value,
                    plots.smoother_paths,
                    smoother,
                    points,
                    seed=self._seed,
                    colour=colours[name],
                    **shared,
                )
                bench.sentence.object = markup.hint(
                    smoother.projection + _ON_RATE * self._on_rate.value
                )
        self._draw(
            self._editor,
            names,
            plots.smoother_projections,
            smoothers,
            self._points,
            colours=colours,
            **shared,
        )
        self._draw(
            self._covariance, names, plots.smoother_covariance, smoothers, colours=colours, **shared
        )
        self._draw(self._widths, names, plots.smoother_widths, smoothers, colours=colours, **shared)

    def _draw(
        self, place: Plot, key: object, function: Any, *arguments: Any, **options: Any
    ) -> None:
        plot = function(
            *arguments, ylim=self._limits.get(place) if self._locked.value else None, **options
        )
        self._limits[place] = plot.opts.get("plot").kwargs["ylim"]
        place.draw(plot, key=repr(key))

    def _reshaped(self, name: str) -> None:
        with parts.together(), parts.reporting(self.state):
            self.refresh(only=name)

    def _take(self, points: pd.DataFrame) -> None:
        self._points, self._usual_se = points, float(points["se"].median())
        handles = hv.Points(points.rename(columns={"year": "x", "value": "y"}), ["x", "y"], "se")
        self._editor.layer = handles.opts(
            color=style.INK, size=14, alpha=0.5, active_tools=["point_draw"]
        )
        self._drawn = hv.streams.PointDraw(
            source=handles, empty_value=self._usual_se, num_objects=100
        )
        self._drawn.add_subscriber(self._dragged)

    def _dragged(self, data: dict[str, Any]) -> None:
        with parts.reporting(self.state):
            moved = pd.DataFrame({"year": data["x"], "value": data["y"], "se": data["se"]})
            self._points = checked_points(moved, self._usual_se)
        self.redraw()

    def _from_population(self, _: object) -> None:
        with parts.reporting(self.state):
            self._take(population_points(self.state.model, self.state.data, self.state.population))
            spread = float(np.clip(self._points["value"].std(ddof=0), 0.1, None))
            self._size.param.update(
                start=round(spread / 10, 2), end=round(4 * spread, 2), value=round(spread, 2)
            )
        self.redraw()

    def _resample(self, _: object) -> None:
        self._seed += 1
        self.redraw()
