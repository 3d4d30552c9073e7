"""A map that needs no network: a tile for each country, or the shapes of a user's own districts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tmmp_explorer.app.widgets.controls import one_of
from tmmp_explorer.app.widgets.html import Action, Element, Written, el, written
from tmmp_explorer.data.countries import country_coded, country_named
from tmmp_explorer.data.text import key

Shapes = Mapping[str, Sequence[Sequence[np.ndarray]]]  # polygons, each an outline and its holes
_SIDE, _LETTERS = 10, 4  # of a country's tile
_WIDE, _LEAST_ACROSS = 4, 4  # a district's tile is so many times as wide, to hold its name
# Steps of Cynthia Brewer's YlGnBu and BrBG (colorbrewer2.org), which suit colour-blind readers.
_RISING = ("#f2f7c4", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494")
_DIVERGING = ("#8c510a", "#d8b365", "#f6e8c3", "#f5f5f5", "#c7eae5", "#5ab4ac", "#01665e")


class Scale(NamedTuple):
    low: float
    high: float

    @property
    def steps(self) -> tuple[str, ...]:
        return _DIVERGING if self.low == -self.high else _RISING

    def colours(self, values: np.ndarray) -> np.ndarray:
        """Red, green and blue for each."""
        stops = np.linspace(self.low, max(self.high, self.low + 1e-12), len(self.steps))
        channels = np.array([list(bytes.fromhex(step[1:])) for step in self.steps]).T
        return np.column_stack([np.interp(values, stops, own) for own in channels]).astype(int)

    def key(self, words: Callable[[float], str]) -> Element:
        strip = el("i", style=f"background:linear-gradient(90deg,{','.join(self.steps)})")
        return el(".scale", words(self.low), strip, words(self.high))


class Atlas(NamedTuple):
    box: str
    places: dict[str, Written]  # by population
    absent: Written


@cache
def _tiles() -> dict[str, tuple[int, int]]:
    lines = Path(__file__).with_name("tiles.txt").read_text("utf-8").splitlines()[1:]
    cells = ((code, x, y) for y, line in enumerate(lines) for x, code in enumerate(line.split()))
    return {code: (x, y) for code, x, y in cells if code != "..."}


def _tile(text: str, x: int, y: int, wide: int = 1) -> list[Element]:
    width = wide * _SIDE
    return [
        el("rect", x=x * width, y=y * _SIDE, width=width, height=_SIDE, rx=1.6),
        el("text", text[: wide * _LETTERS], x=(x + 0.5) * width, y=y * _SIDE + 6.3),
    ]


def tiled(populations: Sequence[str]) -> Atlas:
    """Those that are no country, or have no tile, stand in rows beneath."""
    free, placed, others = dict(_tiles()), {}, []
    for name in populations:
        country = country_named(name) or country_coded(name)
        if country and country.iso in free:
            placed[name] = (country.iso, *free.pop(country.iso))
        else:
            others.append(name)
    if len(placed) < len(others):  # districts, of which one may share a country's name
        return _in_rows(populations)
    width, top = np.max(list(_tiles().values()), axis=0) + 1
    for number, name in enumerate(others):
        placed[name] = (name, number % width, top + number // width)
    height = top + -(-len(others) // width)
    absent = [el("g.absent", _tile(code, *place)) for code, place in free.items()]
    tiles = {name: written(_tile(*tile)) for name, tile in placed.items()}
    return Atlas(f"0 0 {width * _SIDE} {height * _SIDE}", tiles, written(absent))


def _in_rows(names: Sequence[str]) -> Atlas:
    across = max(_LEAST_ACROSS, round(np.sqrt(2 * len(names) / _WIDE)))
    tiles = {n: written(_tile(n, k % across, k // across, _WIDE)) for k, n in enumerate(names)}
    box = f"0 0 {across * _WIDE * _SIDE} {-(-len(names) // across) * _SIDE}"
    return Atlas(box, tiles, written(None))


def shaped(populations: Sequence[str], shapes: Shapes) -> Atlas:
    every = np.vstack([ring for own in shapes.values() for rings in own for ring in rings])
    low, high = every.min(axis=0), every.max(axis=0)
    in_degrees = np.abs(every).max() <= 360
    stretch = np.array([np.cos(np.radians(every[:, 1].mean())) if in_degrees else 1, 1])
    stretch *= 1000 / ((high - low) * stretch).max()

    def outline(polygons: Any) -> Element:
        rings = ((ring - [low[0], high[1]]) * stretch * [1, -1] for own in polygons for ring in own)
        return el("path", d="".join(map(_path, rings)), fill_rule="evenodd")

    names = {key(name): name for name in populations}
    places = {names[key(n)]: written(outline(own)) for n, own in shapes.items() if key(n) in names}
    absent = [el("g.absent", outline(own)) for n, own in shapes.items() if key(n) not in names]
    return Atlas("0 0 {:.0f} {:.0f}".format(*(high - low) * stretch), places, written(absent))


def _path(ring: np.ndarray) -> str:
    """Without the points that would fall on the same pixel."""
    points = ring.round().astype(int)
    moved = np.r_[True, np.diff(points, axis=0).any(axis=1)]
    return "M" + "L".join(f"{x} {y}" for x, y in points[moved].tolist()) + "Z"


def drawn(
    atlas: Atlas,
    values: pd.Series,
    scale: Scale,
    words: Callable[[float], str],
    chosen: Sequence[str],
    action: Action,
) -> Element:
    known = values[values.index.isin(list(atlas.places))].dropna()

    def places() -> Iterator[Element | Written]:
        yield atlas.absent
        yield from (el("g.absent", own) for n, own in atlas.places.items() if n not in known.index)
        colours = scale.colours(known.to_numpy()).tolist()
        # The chosen come last, so that their outlines lie on top.
        rows = sorted(zip(known.items(), colours, strict=True), key=lambda row: row[0][0] in chosen)
        for (name, value), (red, green, blue) in rows:
            dark = 0.3 * red + 0.59 * green + 0.11 * blue < 140
            yield el(
                "g",
                el("title", f"{name}: {words(value)}"),
                atlas.places[name],
                fill=f"rgb({red},{green},{blue})",
                color="#fff" if dark else "#1b2733",
                data_value=name,
                aria_current=name in chosen and "true",
            )

    on = one_of(known.index, action)
    return el(
        "svg.map", list(places()), viewBox=atlas.box, role="img", aria_label="Map", key="Map", on=on
    )
