"""A model as a plain table that is edited a value at a time, and named for what has changed."""

import copy
from collections.abc import Iterator
from typing import Any

from tmmp_explorer.data import Observations
from tmmp_explorer.errors import InputError
from tmmp_explorer.model.model import Model, parts_of
from tmmp_explorer.model.pooling import Pooled
from tmmp_explorer.model.spec import Spec, as_table, kinds_of

Draft = dict[str, Any]
Path = tuple[str | int, ...]
_POOLINGS = ("pooled", "separate", "shared")


def defaults(cls: type[Spec]) -> Draft:
    fields = {
        name: as_table(f.default) for name, f in cls.model_fields.items() if not f.is_required()
    }
    return {"kind": cls.kind} | {name: value for name, value in fields.items() if value is not None}


def kinds(slot: str) -> dict[str, Any]:
    return kinds_of(Model.model_fields[slot].annotation)


def edited(draft: Draft, path: Path, value: object) -> Draft:
    new = copy.deepcopy(draft)
    node: Any = new
    for step in path[:-1]:
        node = node[step]
    node[path[-1]] = value
    return new


def refusal(draft: Draft) -> str:
    try:
        Model(**draft)
    except InputError as error:
        return str(error)
    return ""


def pooled(draft: Draft) -> Iterator[tuple[str, str]]:
    """The slot and name of each parameter that populations may learn from each other."""
    for slot in ("systematic", "smoother"):
        for name, value in draft[slot].items():
            if (
                isinstance(value, dict)
                and value.get("kind") in _POOLINGS
                and name != "unseen_start"
            ):
                yield slot, name


def repooled(draft: Draft, levels: tuple[str, ...] | str) -> Draft:
    """With every such parameter pooled by these levels, or else of this kind of pooling."""
    for slot, name in list(pooled(draft)):
        own = draft[slot][name]
        prior = own.get("world") or own.get("prior")
        if isinstance(levels, str):
            new = {"kind": levels, "prior": prior}
        else:
            spread = own.get("spread", [])
            spread = spread if len(spread) == len(levels) + 1 else spread[-1:]
            new = defaults(Pooled) | {"levels": list(levels), "world": prior, "spread": spread}
        draft = edited(draft, (slot, name), new)
    return draft


def groupings(data: Observations) -> list[str]:
    """The columns that put populations in groups, widest first."""
    frame = data.frame.drop(columns=["population", "year", "value", "se", "source"])
    text = frame.loc[:, [dtype.kind == "O" for dtype in frame.dtypes]].dropna(axis=1)
    steady = text.groupby(data.frame["population"]).nunique().max() == 1
    counts = text.loc[:, steady].nunique().sort_values(kind="stable")
    return [str(name) for name, count in counts.items() if 1 < count < len(data.populations)]


def name_for(base: Model, model: Model) -> str:
    """Such as "tfr-spline with AR(1)"."""
    changes = []
    if model.link != base.link:
        changes.append(f"the {model.link.kind} link")
    before, after = parts_of(base), parts_of(model)
    for slot in before | after:
        if slot not in after:
            changes.append(f"no {slot}")
        elif slot not in before or after[slot].kind != before[slot].kind:
            changes.append(after[slot].title + " errors" * (slot == "data_model"))
        elif after[slot] != before[slot]:
            changes.append(_change_within(as_table(before[slot]), as_table(after[slot])))
    changes += [
        f"a new {name}" for name in ("offset", "timeline") if dict(model)[name] != dict(base)[name]
    ]
    return " with ".join(filter(None, [base.name, " and ".join(dict.fromkeys(changes))]))


def _change_within(before: Draft, after: Draft) -> str:
    name = next(name for name in before | after if before.get(name) != after.get(name))
    old, new = before.get(name) or {}, after.get(name)
    if not isinstance(new, dict | None):
        return f"{name.replace('_', ' ')} {new}"
    regrouped = new and any(old.get(key) != new.get(key) for key in ("kind", "levels"))
    return "new pooling" if new and regrouped and new["kind"] in _POOLINGS else "new priors"
