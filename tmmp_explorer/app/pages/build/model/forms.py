"""Forms derived from the fields of the components, so that a new component needs none written."""

import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic.fields import FieldInfo

from tmmp_explorer.analysis import eliciting
from tmmp_explorer.app.pages.build.model.draft import Draft, Path, defaults
from tmmp_explorer.app.widgets import blocks, controls
from tmmp_explorer.app.widgets.html import Element, el
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.parameters import Parameter, SharedParameter
from tmmp_explorer.model.priors import HalfNormal, Prior
from tmmp_explorer.model.spec import Spec, alternatives, as_table, families, kinds_of

_AUTOMATIC = "Automatic"


@dataclass
class Form:
    """`store` is given a path in the draft, and the new value there."""

    store: Callable[[Path, Any], Any]
    groupings: Sequence[str] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)  # as they stand, by name

    def of(self, cls: type[Spec], draft: Draft, path: Path) -> list[Any]:
        """Its plain fields in a row, and then those that are priors or pooling."""
        fields = {
            n: info for n, info in cls.model_fields.items() if info.annotation is not type(None)
        }
        nested = {
            n
            for n, info in fields.items()
            if families((*_items(info.annotation), info.annotation)[0])
        }
        own = {
            name: self.field(name, info, draft.get(name), (*path, name))
            for name, info in fields.items()
        }
        plain = [control for name, control in own.items() if name not in nested]
        return [
            plain and blocks.row(plain),
            *(control for name, control in own.items() if name in nested),
        ]

    def field(self, name: str, info: FieldInfo, value: Any, path: Path) -> Any:
        label, items = name[0].upper() + name[1:].replace("_", " "), _items(info.annotation)
        if families(info.annotation):
            about = [el("h3", label), blocks.hint(info.description)]
            return el(".setting", el("", about), self._picker(label, info.annotation, value, path))
        if items and families(items[0]):
            return el(
                ".setting",
                el("", el("h3", label), blocks.hint(info.description)),
                self._several(label, items[0], value or [], path),
            )
        if name == "levels":
            return self._levels(value, path)
        return self._plain(label, info, value, path)

    def _picker(self, label: str, annotation: Any, value: Draft | None, path: Path) -> list[Any]:
        kinds, optional = kinds_of(annotation), type(None) in alternatives(annotation)
        options = {"": _AUTOMATIC if len(path) > 1 else "None"} if optional else {}
        options |= {kind: cls.title for kind, cls in kinds.items()}
        choice = controls.select(
            "Kind",
            options,
            value["kind"] if value else "",
            lambda kind: self.store(path, defaults(kinds[kind]) if kind else None),
            key=_key(path),
            name=label,
        )
        belief = self._belief(path) if len(path) == 2 else None
        if value and issubclass(kinds[value["kind"]], Prior):
            fields = kinds[value["kind"]].model_fields.items()
            return [
                belief,
                blocks.row(choice, [self.field(n, f, value.get(n), (*path, n)) for n, f in fields]),
            ]
        return [belief, blocks.row(choice), value and self.of(kinds[value["kind"]], value, path)]

    def _belief(self, path: Path) -> Any:
        """A shared parameter's density, and its central 90%, which can be typed over."""
        name = str(path[-1])
        parameter = self.parameters.get("tau" if name == "sd" else name)
        if not isinstance(parameter, SharedParameter) or parameter.fixed:
            return None
        limits = [float(f"{limit:.3g}") for limit in parameter.quantile(eliciting.TAILS)]

        def moved(which: int, value: float | None) -> Any:
            if value is None:
                raise InputError("Give both limits.")
            low, high = (value, limits[1]) if which == 0 else (limits[0], value)
            return self.store(path, as_table(eliciting.between(parameter, low, high)))

        boxes = [
            controls.number(label, limits[k], partial(moved, k), key=f"{_key(path)} {k}")
            for k, label in enumerate(("90% between", "and"))
        ]
        return blocks.row(boxes, el(".grow", density(parameter)))

    def _several(self, label: str, annotation: Any, values: list[Draft], path: Path) -> list[Any]:
        usual = values[-1] if values else defaults(HalfNormal)
        count = controls.select(
            "How many",
            {0: _AUTOMATIC} | {n: str(n) for n in range(1, 7)},
            len(values),
            lambda n: self.store(path, [*values, *[usual] * n][:n]),
            key=_key(path),
        )
        return [
            blocks.row(count),
            [
                self._picker(f"{label} {k + 1}", annotation, own, (*path, k))
                for k, own in enumerate(values)
            ],
        ]

    def _levels(self, chosen: list[str], path: Path) -> Any:
        order = [*(name for name in chosen if name not in self.groupings), *self.groupings]

        def switched(name: str, on: bool) -> Any:
            return self.store(
                path, [own for own in order if (on if own == name else own in chosen)]
            )

        return [
            controls.switch(f"By {n}", n in chosen, partial(switched, n), key=_key((*path, n)))
            for n in order
        ]

    def _plain(self, label: str, info: FieldInfo, value: Any, path: Path) -> Element:
        annotation, items, store = (
            info.annotation,
            _items(info.annotation),
            partial(self.store, path),
        )
        limits = {
            n: getattr(rule, n) for rule in info.metadata for n in ("ge", "le") if hasattr(rule, n)
        }
        more: dict[str, Any] = {"key": _key(path), "title": info.description}
        if annotation is bool:
            return controls.switch(label, value, store, **more)
        if typing.get_origin(annotation) is Literal:
            return controls.select(label, typing.get_args(annotation), value, store, **more)
        if annotation in (int, float) and len(limits) == 2:
            step = 1 if annotation is int else float(f"{(limits['le'] - limits['ge']) / 100:.1g}")
            reach = limits["ge"], limits["le"], step
            return controls.slider(label, value, reach, lambda own: store(annotation(own)), **more)
        if items:
            shown = ", ".join(map(str, value))
            return controls.text(
                label,
                shown,
                lambda text: store([_parsed(p, items[0]) for p in text.split(",") if p.strip()]),
                "medium",
                **more,
            )
        shown = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
        return controls.text(
            label, shown, lambda text: store(_parsed(text, annotation)), "short", **more
        )


def density(parameter: SharedParameter) -> Element:
    """With its central 90% darker."""
    shares = np.linspace(0.005, 0.985, 99)
    edges = parameter.quantile(shares)
    heights = 1 / np.diff(edges).clip(1e-300)
    x = 100 * (edges - edges[0]) / (edges[-1] - edges[0])
    x, y = (x[1:] + x[:-1]) / 2, 30 - 28 * heights / heights.max()

    def area(part: slice, look: str) -> Element:
        top = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x[part], y[part], strict=True))
        return el(f"polygon.{look}", points=f"{x[part][0]:.1f},30 {top} {x[part][-1]:.1f},30")

    shapes = area(slice(None), "whole"), area(slice(4, -3), "inner")
    name = f"The density of {parameter.prior.in_words()}"
    return el(
        "svg.density",
        el("title", name),
        shapes,
        viewBox="0 0 100 30",
        preserveAspectRatio="none",
        role="img",
    )


def _items(annotation: Any) -> tuple[Any, ...]:
    return typing.get_args(annotation) if typing.get_origin(annotation) is tuple else ()


def _key(path: Path) -> str:
    return ".".join(map(str, path))


def _parsed(text: str, annotation: Any) -> object:
    """Text that is no number stays text, so that the model refuses it in its own words."""
    options, text = alternatives(annotation), text.strip()
    if not text and type(None) in options:
        return None
    for kind in (kind for kind in (int, float) if kind in options):
        try:
            return kind(text)
        except ValueError:
            break
    return text
