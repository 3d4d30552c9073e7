"""An MkDocs hook that writes the reference of components and presets from the classes."""

import inspect
from itertools import groupby

from tmmp_explorer.model.presets import SUMMARIES
from tmmp_explorer.model.spec import built_in


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("<!-- presets -->", presets()).replace("<!-- classes -->", classes())


def presets() -> str:
    return _table(["preset", "what it is"], [(f"`{n}`", text) for n, text in SUMMARIES.items()])


def classes() -> str:
    families = list(dict.fromkeys(cls.family for cls in built_in()))
    ordered = sorted(built_in(), key=lambda cls: families.index(cls.family))
    return "\n\n".join(
        "\n\n".join([f"### {family.capitalize()}", *map(_entry, members)])
        for family, members in groupby(ordered, lambda cls: cls.family)
    )


def _entry(cls: type) -> str:
    parts = [f'#### `{cls.__name__}`, kind `"{cls.kind}"`', inspect.cleandoc(cls.__doc__ or "")]
    if hasattr(cls, "equation"):
        parts.append(f"```text\n{cls().equation()}\n```")
    if hasattr(cls, "projection"):
        parts.append(f"A projection: {cls.projection}")
    fields = [
        (f"`{name}`", f"`{field.default!r}`", field.description or "")
        for name, field in cls.model_fields.items()
        if field.annotation is not type(None)
    ]
    return "\n\n".join(parts + [_table(["field", "default", "meaning"], fields)] * bool(fields))


def _table(head: list[str], rows: list[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])
