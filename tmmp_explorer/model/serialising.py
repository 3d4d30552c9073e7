"""A model as TOML, and as the Python that rebuilds it."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from tmmp_explorer.errors import InputError
from tmmp_explorer.model.spec import S, Spec, as_table, changed_fields

FORMAT_VERSION = 1
_MOST_BYTES = 1_000_000


def to_toml(model: Spec) -> str:
    """Every field is written, so that the file keeps its meaning whatever the defaults become."""
    table = {"format_version": FORMAT_VERSION} | as_table(model)
    sections = {name: fields for name, fields in table.items() if isinstance(fields, dict)}
    lines = [f"{name} = {_inline(value)}" for name, value in table.items() if name not in sections]
    for section, fields in sections.items():
        lines += ["", f"[{section}]", *(f"{name} = {_inline(v)}" for name, v in fields.items())]
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {_inline(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def from_toml(cls: type[S], source: str | bytes | os.PathLike[str]) -> S:
    if not isinstance(source, str | bytes):
        return _from_file(cls, Path(source))
    if len(source) > _MOST_BYTES:
        raise InputError("This is too large to be a model file.")
    try:
        table = tomllib.loads(_decoded(source).removeprefix("\ufeff"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}.") from None
    if (version := table.pop("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"format_version is {version!r}, and this tmmp-explorer reads up to "
            f"{FORMAT_VERSION}, written as a whole number."
        )
    if not table:
        raise InputError("The model file is empty.")
    return cls(**table)


def _decoded(source: str | bytes) -> str:
    if isinstance(source, str):
        return source
    wide = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return source.decode("utf-16" if wide else "utf-8")
    except UnicodeDecodeError:
        raise InputError("A model file must be text, saved as UTF-8.") from None


def _from_file(cls: type[S], path: Path) -> S:
    try:
        with path.open("rb") as file:
            return from_toml(cls, file.read(_MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def to_python(model: Spec) -> str:
    return f"import tmmp_explorer as tx\n\nmodel = {_python(model, '')}\n"


def _python(value: Any, indent: str) -> str:
    inner = indent + "    "
    if isinstance(value, Spec):
        ours = type(value).__module__.startswith("tmmp_explorer.")
        opening = f"{'tx.' * ours}{type(value).__name__}("
        items = [f"{name}={_python(item, inner)}" for name, item in changed_fields(value)]
    elif isinstance(value, tuple):
        opening, items = "[", [_python(item, inner) for item in value]
    else:
        return repr(value)
    closing = "]" if opening == "[" else ")"
    if len(line := opening + ", ".join(items) + closing) + len(inner) < 80:
        return line
    return opening + "".join(f"\n{inner}{item}," for item in items) + f"\n{indent}{closing}"
