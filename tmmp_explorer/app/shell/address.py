"""What is on show, as the query of an address, and back."""

import json
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl, urlencode

from tmmp_explorer.app.pages.menu import PAGES
from tmmp_explorer.app.visit.visit import MOST_POPULATIONS, Visit
from tmmp_explorer.app.widgets.controls import as_number
from tmmp_explorer.data import CATALOGUE, find_population
from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.model.model import Model
from tmmp_explorer.model.presets import PRESETS
from tmmp_explorer.model.spec import as_table

_OWN = ("page", "data", "fits", "population", "populations", "model", "year", "target")
_MOST_OPTIONS = 20


def place_of(visit: Visit) -> dict[str, str]:
    """The part that Back returns to."""
    place = {"page": visit.page, "population": visit.population}
    if len(visit.populations) > 1:
        place["populations"] = _json(visit.populations)
    return (
        place
        | ({"data": visit.data_key} if visit.data_key else {})
        | {"fits": _json(list(visit.fits))}
    )


def query_of(visit: Visit) -> str:
    fitted = [fit.model for fit in visit.fits.values()]
    rest = {"year": visit.year, "target": visit.target} | visit.options
    if fitted[-1:] != [visit.model]:
        rest["model"] = _model_text(visit.model)
    return "?" + urlencode(place_of(visit) | {k: v for k, v in rest.items() if v is not None})


def follow(visit: Visit, query: str) -> None:
    """Open what the address names. What cannot be opened gets a note, and the rest still opens."""
    asked = dict(parse_qsl(query.removeprefix("?")))

    def attempt(name: str, action: Callable[[str], Any]) -> None:
        try:
            if name in asked:
                action(asked[name])
        except InputError as error:
            visit.say(f"Part of this link could not be opened. {error}", "warning")

    attempt("data", lambda key: _data(visit, key))
    attempt(
        "fits",
        lambda text: visit.show_those_that_open(
            _names(text, "fits"), keep_data=asked.get("data") == visit.data_key
        ),
    )
    if visit.fits and "fits" in asked:
        visit.model = list(visit.fits.values())[-1].model
    attempt("model", lambda text: setattr(visit, "model", _model(visit, text)))
    attempt("populations", lambda text: _populations(visit, _names(text, "populations")))
    attempt(
        "population",
        lambda name: visit.turn_to(name) if "populations" in asked else visit.choose([name]),
    )
    visit.year = visit.target = None
    attempt(
        "year",
        lambda text: setattr(visit, "year", int(min(max(as_number(text, "The year"), 0), 9999))),
    )
    attempt("target", lambda text: setattr(visit, "target", as_number(text, "The target")))
    attempt(
        "page",
        lambda name: visit.go(name) if name in PAGES else _refuse(unknown("page", name, PAGES)),
    )
    visit.options = dict([item for item in asked.items() if item[0] not in _OWN][:_MOST_OPTIONS])


def _refuse(error: InputError) -> None:
    raise error


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _names(text: str, what: str) -> list[str]:
    names = _parsed(text)
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError(f'{what} must be a list in JSON, such as ["a","b"].')
    return names[:50]


def _data(visit: Visit, key: str) -> None:
    if key in CATALOGUE and not CATALOGUE[key].ready:
        raise InputError(f"{key} has not been downloaded here. The Data page can do that.")
    if key != visit.data_key:
        visit.use_data(key)


def _populations(visit: Visit, names: list[str]) -> None:
    found = []
    for name in names:
        try:
            found.append(find_population(name, visit.known))
        except InputError as error:
            visit.say(f"Part of this link could not be opened. {error}", "warning")
    visit.choose(found[:MOST_POPULATIONS])
    if len(found) > MOST_POPULATIONS:
        raise InputError(f"One chart takes {MOST_POPULATIONS} populations at most.")


def _model_text(model: Model) -> str:
    """A preset's name, or else what differs from the preset that the model is named after."""
    if PRESETS.get(model.name) == model:
        return model.name
    base = PRESETS.get(model.name.partition(" with ")[0], Model())
    return _json(
        {name: as_table(own) for name, own in model if name == "name" or own != getattr(base, name)}
    )


def _model(visit: Visit, text: str) -> Model:
    if isinstance(changes := _parsed(text), dict):
        return PRESETS.get(str(changes.get("name")).partition(" with ")[0], Model()).replace(
            **changes
        )
    if text not in visit.models:
        raise unknown("model", text, visit.models)
    return PRESETS.get(text) or visit.models[text]
