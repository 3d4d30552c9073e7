"""The base of everything a model is made of: frozen, validated, and known by its kind."""

import inspect
import types
import typing
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from tmmp_explorer.errors import InputError, unknown

S = TypeVar("S", bound="Spec")
_KINDS: list[type["Spec"]] = []


class Spec(BaseModel):
    """A subclass that sets `kind` can be named in a model file and is offered by the pickers."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
    kind: ClassVar[str]
    title: ClassVar[str]
    family: ClassVar[str]  # what a message calls it, such as "smoother"

    def __init__(self, /, **fields: Any) -> None:
        cls = type(self)
        for name in fields.keys() - cls.model_fields.keys():
            raise unknown(f"key of {_title(cls)}:", name, cls.model_fields)
        built = {
            name: _built(value, cls.model_fields[name].annotation, name)
            for name, value in fields.items()
        }
        try:
            super().__init__(**built)
        except ValidationError as error:
            raise InputError(_in_words(cls, error)) from None

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "kind" in vars(cls):
            cls.title = vars(cls).get("title", cls.__name__)
            # A notebook cell that is run again replaces its class.
            _KINDS[:] = [k for k in _KINDS if (k.family, k.kind) != (cls.family, cls.kind)] + [cls]

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return type(self)(**(dict(self) | changes))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in changed_fields(self))
        return f"{type(self).__name__}({fields})"

    __str__ = __repr__


def built_in() -> list[type[Spec]]:
    return [cls for cls in _KINDS if cls.__module__.startswith("tmmp_explorer.model.")]


def changed_fields(spec: Spec) -> Iterator[tuple[str, Any]]:
    fields = type(spec).model_fields
    return ((name, value) for name, value in spec if value != fields[name].default)


def alternatives(annotation: Any) -> tuple[Any, ...]:
    """The members of a union, or the annotation alone."""
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if union else (annotation,)


def families(annotation: Any) -> list[type[Spec]]:
    """The families of specs that a field takes."""
    return [
        option
        for option in alternatives(annotation)
        if typing.get_origin(option) is None
        and inspect.isclass(option)
        and issubclass(option, Spec)
    ]


def kinds_of(annotation: Any) -> dict[str, Any]:
    """The members of a family, or of those that a field takes. Users' own are among them."""
    return {
        cls.kind: cls
        for family in families(annotation)
        for cls in _KINDS
        if issubclass(cls, family) and not inspect.isabstract(cls)
    }


def as_table(value: Any) -> Any:
    """Plain tables and lists, from which the constructor makes an equal spec."""
    if isinstance(value, tuple):
        return [as_table(item) for item in value]
    if not isinstance(value, Spec):
        return value
    kind = {"kind": value.kind} if hasattr(value, "kind") else {}
    return kind | {name: as_table(item) for name, item in value if item is not None}


def _built(value: Any, annotation: Any, field: str) -> Any:
    """Turn the tables and kind names of a model file into specs."""
    if typing.get_origin(annotation) is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_built(item, typing.get_args(annotation)[0], field) for item in items)
    options = families(annotation)
    if not options or not isinstance(value, Mapping | str):
        return value
    table = {"kind": value} if isinstance(value, str) else dict(value)
    kinds = kinds_of(annotation)
    if not kinds:
        return options[0](**table)
    if "kind" not in table and len(kinds) > 1:
        raise InputError(f"{field} needs a kind: one of {', '.join(kinds)}.")
    kind = table.pop("kind", next(iter(kinds)))
    if not isinstance(kind, str) or kind not in kinds:
        raise unknown(f"kind of {field}:", kind, kinds)
    return kinds[kind](**table)


def _title(cls: type[Spec]) -> str:
    return getattr(cls, "title", cls.__name__)


def _in_words(cls: type[Spec], error: ValidationError) -> str:
    first = error.errors()[0]
    if isinstance(cause := first.get("ctx", {}).get("error"), ValueError):
        return str(cause)
    field = str(first["loc"][0])
    if options := families(cls.model_fields[field].annotation):
        wanted = " or ".join(option.family for option in options)
        return f"{field} of {_title(cls)} must be a {wanted}, not {first['input']!r}."
    if first["type"] == "missing":
        return f"{_title(cls)} needs a value for {field}."
    return (
        f"{field} of {_title(cls)} {first['msg'].removeprefix('Input ')}, not {first['input']!r}."
    )
