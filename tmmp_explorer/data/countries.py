"""Countries by name, ISO 3166 code or UN M49 code, and the groups that are not countries.

countries.csv holds the constants of the UN Statistics Division's M49 standard and of ISO 3166-1.
Subregions are the lowest level of M49, as in the World Population Prospects.
"""

import csv
import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from tmmp_explorer.data.text import as_text, words
from tmmp_explorer.errors import unknown
from tmmp_explorer.files import shipped


class Country(NamedTuple):
    code: int
    iso: str
    name: str
    region: str
    subregion: str


_LATIN_AMERICA = "Latin America and the Caribbean"
_REGIONS = {
    **dict.fromkeys(["Caribbean", "Central America", "South America"], _LATIN_AMERICA),
    **dict.fromkeys(["Australia/New Zealand", "Melanesia", "Micronesia", "Polynesia"], "Oceania"),
    "Northern America": "Northern America",
}
_SHORT_FORMS = {
    "dem": "democratic",
    "fed": "federated",
    "is": "island",
    "islands": "island",
    "rep": "republic",
    "st": "saint",
    "sts": "states",
}
_FORM_OF_STATE = re.compile(
    r"^(the )?((federal|federative|islamic|people.s|democratic|socialist|united|oriental|arab) )*"
    r"(republic|kingdom|principality|sultanate|commonwealth|grand duchy) of | \(kingdom of the\)$",
    re.IGNORECASE,
)
_FILLERS = {"the", "of", "and", "et", "s"}
# Names made of these words alone, with a word from the first set, are groups of countries.
_GROUPS = frozenset(
    """world global africa asia europe america americas oceania caribbean pacific melanesia
    polynesia countries regions income oecd ida ibrd euro european sids ldc ldcs lldc sdi eu
    australasia eurozone economies""".split()  # noqa: SIM905
)
_QUALIFIERS = frozenset(
    """north south east west northern southern eastern western central middle sub saharan latin
    arab high upper lower low more less least developed developing all total only members area
    union excluding china australia new zealand small island states land locked landlocked un
    classification blend heavily indebted poor hipc southeast southeastern afghanistan
    pakistan tropical andean mediterranean african asian who sdg bank""".split()  # noqa: SIM905
)
_TOTAL = re.compile(
    r"(grand |sub ?)?totals?( (national|nacional|general))?|national( total| average)?|nacional"
    r"|ensemble|overall|whole country|all (districts|provinces|states|counties)"
)


def _name_key(name: str) -> str:
    """Word order is ignored, so that `Korea, Rep.` is `Republic of Korea`."""
    name = re.sub(r"special administrative region", "SAR", name, flags=re.IGNORECASE)
    parts = (_SHORT_FORMS.get(word, word) for word in words(name.replace("U.S.", "US")))
    return " ".join(sorted(part for part in parts if part not in _FILLERS))


@cache
def _index() -> tuple[dict[str, Country], dict[str, Country]]:
    by_name, by_code = {}, {}
    lines = shipped("data", "countries.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(lines):
        subregion = row["subregion"]
        region = _REGIONS.get(subregion, subregion.split()[-1])
        country = Country(int(row["code"]), row["iso3"], row["name"], region, subregion)
        for name in filter(None, [row["name"], *row["other_names"].split(";")]):
            by_name[_name_key(name)] = country
        for code in filter(None, [row["code"], row["iso2"], row["iso3"]]):
            by_code[code] = country
    return by_name, by_code


def country_named(name: str) -> Country | None:
    """Only whole names match: Niger State is not Niger."""
    by_name = _index()[0]
    return by_name.get(_name_key(name)) or by_name.get(_name_key(_FORM_OF_STATE.sub("", name)))


def country_coded(code: str) -> Country | None:
    return _index()[1].get(code.upper().lstrip("0"))


def is_total(name: str) -> bool:
    """Whether a name is that of a row which sums the others."""
    return _TOTAL.fullmatch(" ".join(words(name))) is not None


def is_aggregate(name: str) -> bool:
    """Whether a name is that of a group of countries, such as `Sub-Saharan Africa`."""
    bare = re.sub(r"\([^()]*\)|\d", " ", name)  # Africa (SDG), EU27
    parts = set(words(bare)) - _FILLERS
    if country_named(name):
        return False
    if is_total(bare) or parts in ({"micronesia"}, {"australia", "new", "zealand"}):
        return True
    return bool(parts & _GROUPS) and parts <= _GROUPS | _QUALIFIERS


def identity(name: str) -> int | str:
    """What the spellings and codes of one population have in common."""
    country = country_named(name) or country_coded(name)
    return country.code if country else as_text(name).casefold()


def find_population(name: str, populations: Iterable[str]) -> str:
    """The population that a user means: `tanzania` and `TZA` find the UN's longer name."""
    names = list(populations)
    if name in names:
        return name
    matches = [known for known in names if identity(known) == identity(name)]
    if len(matches) != 1:
        raise unknown("population", name, names)
    return matches[0]
