"""Forms derived from the fields of the components. Each edits a plain table in place."""

import typing
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import panel as pn
import panel_material_ui as ui
from pydantic.fields import FieldInfo

from tmmp_explorer.app import markup, parts
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.priors import Prior
from tmmp_explorer.model.spec import Spec, alternatives, as_table, families, kinds_of

Draft = dict[str, Any]
Changed = Callable[[], None]
_AUTOMATIC = "Automatic"
_FIELD = {"size": "small", "margin": (7, 8), **parts.WIDE}


def defaults(cls: type[Spec]) -> Draft:
    fields = {
        name: as_table(f.default) for name, f in cls.model_fields.items() if not f.is_required()
    }
    return {"kind": cls.kind} | {name: value for name, value in fields.items() if value is not None}


def form(cls: type[Spec], draft: Draft, changed: Changed) -> list[Any]:
    """A widget for each field, plain ones first."""
    fields = [item for item in cls.model_fields.items() if item[1].annotation is not type(None)]
    fields.sort(
        key=lambda item: bool(families(item[1].annotation)) or _items(item[1].annotation) != ()
    )
    return [
        field(name, info, draft, changed, in_prior=issubclass(cls, Prior)) for name, info in fields
    ]


def _items(annotation: Any) -> tuple[Any, ...]:
    return typing.get_args(annotation) if typing.get_origin(annotation) is tuple else ()


def field(
    name: str, info: FieldInfo, draft: Draft, changed: Changed, *, in_prior: bool = False
) -> Any:
    def store(value: object) -> None:
        draft[name] = value
        changed()

    label, items = name.replace("_", " ").capitalize(), _items(info.annotation)
    if families(info.annotation):
        return _folded(label, info, lambda: [picker(label, info.annotation, draft, name, changed)])
    if items and families(items[0]):
        return _folded(label, info, lambda: [_several(label, items[0], draft, name, changed)])
    widget, parse = _plain(label, info, draft.get(name), in_prior)
    widget.param.watch(lambda event: store(parse(event.new)), "value")
    return (
        parts.column(widget, parts.html(markup.hint(info.description), margin=(0, 10, 6, 10)))
        if info.description
        else widget
    )


def _plain(
    label: str, info: FieldInfo, value: Any, in_prior: bool
) -> tuple[Any, Callable[[Any], Any]]:
    annotation, items = info.annotation, _items(info.annotation)
    limits = {
        name: getattr(rule, name)
        for rule in info.metadata
        for name in ("gt", "ge", "le")
        if hasattr(rule, name)
    }
    if annotation is bool:
        return ui.Switch(label=label, value=value, **_FIELD), bool
    if typing.get_origin(annotation) is Literal:
        return ui.Select(
            label=label, options=list(typing.get_args(annotation)), value=value, **_FIELD
        ), lambda v: v
    if annotation is int and {"ge", "le"} <= limits.keys():
        return ui.IntSlider(
            label=label, start=limits["ge"], end=limits["le"], value=value, **_FIELD
        ), int
    if annotation is float and (in_prior or "le" in limits):
        reach = limits.get("le", max(2 * abs(value), 1))
        step = float(f"{reach / 100:.1g}")
        start = limits.get("ge", step if "gt" in limits else -reach)
        slider = ui.EditableFloatSlider(
            label=label, start=start, end=reach, step=step, value=value, format="0.[000]", **_FIELD
        )
        return slider, lambda v: round(float(v), 10)
    if items:
        typed = ui.TextInput(
            label=f"{label} (separate with commas)", value=", ".join(map(str, value)), **_FIELD
        )
        return typed, lambda text: [
            _parsed(part, items[0]) for part in text.split(",") if part.strip()
        ]
    return ui.TextInput(label=label, value="" if value is None else str(value), **_FIELD), partial(
        _parsed, annotation=annotation
    )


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


def picker(label: str, annotation: Any, draft: Any, key: str | int, changed: Changed) -> pn.Column:
    """A choice of kind, above the form of that kind."""
    kinds, body = kinds_of(annotation), parts.column()
    options = {_AUTOMATIC: ""} if type(None) in alternatives(annotation) else {}
    options |= {cls.title: kind for kind, cls in kinds.items()}
    current = draft[key] if isinstance(key, int) else draft.get(key)
    choice = ui.Select(
        label=label, options=options, value=current["kind"] if current else "", **_FIELD
    )

    def show(own: Draft | None) -> None:
        body[:] = form(kinds[own["kind"]], own, changed) if own else []

    def chosen(event: Any) -> None:
        draft[key] = defaults(kinds[event.new]) if event.new else None
        show(draft[key])
        changed()

    show(current)
    choice.param.watch(chosen, "value")
    return parts.column(choice, body)


def _several(label: str, annotation: Any, draft: Draft, name: str, changed: Changed) -> pn.Column:
    items, body = draft.setdefault(name, []), parts.column()
    count = ui.Select(
        label="How many",
        options={_AUTOMATIC: 0} | {str(n): n for n in range(1, 7)},
        value=len(items),
        **_FIELD,
    )

    def show() -> None:
        body[:] = [
            picker(f"{label} {k + 1}", annotation, items, k, changed) for k in range(len(items))
        ]

    def resized(event: Any) -> None:
        usual = items[-1] if items else defaults(kinds_of(annotation)["half-normal"])
        items[:] = [*items, *(dict(usual) for _ in range(event.new))][: event.new]
        show()
        changed()

    show()
    count.param.watch(resized, "value")
    return parts.column(count, body)


def _folded(label: str, info: FieldInfo, make: Callable[[], list[Any]]) -> ui.Accordion:
    """Its widgets are made when it is first opened, so that a long form stays light."""
    body = parts.column()
    fold = ui.Accordion(
        (label, body),
        disable_gutters=True,
        elevation=0,
        title_variant="body1",
        sx={"& .MuiAccordionDetails-root": {"p": 0.5}},
        margin=(2, 8),
        **parts.WIDE,
    )

    def opened(_: object) -> None:
        if not body.objects:
            body.objects = [parts.html(markup.hint(info.description or ""), margin=(0, 8)), *make()]

    fold.param.watch(opened, "active")
    return fold


def refusal(cls: type[Spec], draft: Draft) -> str:
    try:
        cls(**draft)
    except InputError as error:
        return str(error)
    return ""
