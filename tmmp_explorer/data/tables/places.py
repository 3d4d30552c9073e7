"""Each row's population: one name for each country, its regions, and aggregates set aside."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.countries import (
    Country,
    country_coded,
    country_named,
    identity,
    is_aggregate,
    is_total,
)
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.roles import COUNTRY_NAMES, DISTRICT_NAMES, named, require
from tmmp_explorer.data.text import key, listing

_FIRST_GROUP_CODE = 900  # in the UN's population tables
_COUNTRY_CODES = "iso3, iso, iso code, country code, country iso"
_FACTS = ["population", "aggregate", "code", "region", "subregion"]


def places(
    table: Table,
    roles: Mapping[str, str],
    *,
    countries_only: bool = False,
    is_country: np.ndarray | None = None,
) -> pd.DataFrame:
    """For each row: `population`, `aggregate`, and a country's `code`, `region` and `subregion`.

    `is_country` is the publisher's own word on each row. Failing that, `countries_only` says that
    whatever has no country's code or name is an aggregate.
    """
    column = roles.get("population") or roles.get("code") or require(table, roles, "population")
    names = table.text(column)
    codes = table.text(roles["code"]) if "code" in roles else names.where(names == "", "")
    table.refuse((names == "") & (codes == ""), column, "is empty. Fill in every row")
    names = names.mask(names == "", codes)
    whole = countries_only or is_country is not None
    parent = None if whole else _parent(table, column, roles)
    if parent or named(column, DISTRICT_NAMES):
        which, pairs = _pairs(table, names, table.text(parent) if parent else names)
        known = _districts(table, pairs, parent)
    else:
        which, pairs = _pairs(table, names, codes)
        known = _whole_places(column, roles, pairs, countries_only)
        if is_country is not None:
            # A territory may have a type of its own, but it has a country's code.
            coded = np.array([country_coded(code or name) is not None for name, code in pairs])
            known["aggregate"] = (np.bincount(which, is_country) == 0) & ~coded
    if known["aggregate"].all():  # then they are what the table is about
        table.note(
            f"Not countries, but aggregates or parts: {listing(known['population'].unique())}."
        )
        known["aggregate"] = False
    typed = [name for name, _ in pairs]
    # Angola's province of Zaire is no total of its fellows.
    abroad = [
        bool(parent) and country_named(home) not in (None, country_named(name))
        for name, home in pairs
    ]
    _say(table, known.assign(typed=typed, abroad=abroad), renamed=not parent)
    return known.iloc[which].reset_index(drop=True)


def _pairs(
    table: Table, names: pd.Series, others: pd.Series
) -> tuple[np.ndarray, list[tuple[str, str]]]:
    which, pairs = pd.MultiIndex.from_arrays([names, others]).factorize()
    found = pairs.get_level_values(0).nunique()
    limits.at_most(found, limits.POPULATIONS, table.name, "populations")
    return which, list(pairs)


def _parent(table: Table, column: str, roles: Mapping[str, str]) -> str | None:
    """The column of the countries or provinces that the populations are parts of, if they are."""
    if named(column, COUNTRY_NAMES) or column == roles.get("code"):
        return None
    others = [other for other in table.columns if other != column]
    countries = [c for kind in (COUNTRY_NAMES, _COUNTRY_CODES) for c in others if named(c, kind)]
    if named(column, DISTRICT_NAMES):
        return next(iter(countries + [c for c in others if named(c, DISTRICT_NAMES)]), None)
    if not countries or _mostly_countries(table, column):
        return None
    return countries[0] if _mostly_countries(table, countries[0]) else None


def _mostly_countries(table: Table, column: str) -> bool:
    names = [n for n in table.distinct(column)[1][: limits.POPULATIONS] if not is_aggregate(n)]
    return sum(bool(country_named(n) or country_coded(n)) for n in names) >= 0.5 * len(names)


def _districts(table: Table, pairs: list[tuple[str, str]], parent: str | None) -> pd.DataFrame:
    """Niger is a state among Nigeria's states. A name that two countries use gets the country's."""
    homes: dict[str, set[object]] = defaultdict(set)
    for name, home in pairs:
        homes[name.casefold()] |= {identity(home)} if parent and home else set()
    spelling: dict[object, str] = {}
    rows, shared = [], []
    for name, home in pairs:
        label = spelling.setdefault(name.casefold(), name)
        if len(homes[name.casefold()]) > 1:
            shared.append(label)
            label = f"{label} ({spelling.setdefault((identity(home),), home)})"
        aggregate = is_total(name) if parent else is_aggregate(name)
        rows.append((label, aggregate, np.nan, None, None))
    if names := listing(dict.fromkeys(shared)):
        table.note(f"Told apart by {parent}, since more than one has them: {names}.")
    return pd.DataFrame(rows, columns=_FACTS)


def _whole_places(
    column: str, roles: Mapping[str, str], pairs: list[tuple[str, str]], countries_only: bool
) -> pd.DataFrame:
    found = _countries(column, roles, pairs, countries_only)
    # A tidy table that has both names and codes has settled its names.
    own_names, has_countries = key(column) == "population" and "code" in roles, any(found)
    spelling: dict[object, str] = {}
    rows = []
    for (name, code), country in zip(pairs, found, strict=True):
        usual = country.name if country and not own_names else name
        label = spelling.setdefault(country or name.casefold(), usual)
        numbered = _is_group_code(code) and has_countries
        aggregate = not country and (countries_only or numbered or is_aggregate(name))
        facts = (
            (country.code, country.region, country.subregion) if country else (np.nan, None, None)
        )
        rows.append((label, aggregate, *facts))
    return pd.DataFrame(rows, columns=_FACTS)


def _is_group_code(code: str) -> bool:
    return code.isdecimal() and float(code) >= _FIRST_GROUP_CODE


def _countries(
    column: str, roles: Mapping[str, str], pairs: list[tuple[str, str]], declared: bool
) -> list[Country | None]:
    by_name = [country_named(name) for name, _ in pairs]
    # Micronesia is a subregion, unless neither the country of that name nor Polynesia is there.
    names, federated = [key(name) for name, _ in pairs], country_coded("FSM")
    if federated not in by_name and "polynesia" not in names:
        by_name = [
            federated if n == "micronesia" else c for n, c in zip(names, by_name, strict=True)
        ]
    by_either = [
        known or country_coded(name) for known, (name, _) in zip(by_name, pairs, strict=True)
    ]
    candidates = max(1, sum(not is_aggregate(name) for name, _ in pairs))
    declared |= named(column, COUNTRY_NAMES) or (
        column == roles.get("code") and key(column) != "code"
    )
    if declared or sum(map(bool, by_either)) > 0.8 * candidates:
        found = by_either
    elif sum(map(bool, by_name)) > 0.5 * candidates:
        found = by_name
    else:
        return [None] * len(pairs)
    by_code = [country_coded(code) for _, code in pairs]
    agreeing = sum(a is not None and a == b for a, b in zip(found, by_code, strict=True))
    if agreeing < 0.8 * sum(map(bool, found)):
        return found  # the codes are of some other scheme
    return [
        None if _is_group_code(code) else known or coded
        for known, coded, (_, code) in zip(found, by_code, pairs, strict=True)
    ]


def _say(table: Table, known: pd.DataFrame, *, renamed: bool) -> None:
    kept = known[~known["aggregate"]].drop_duplicates("typed")
    if renamed and len(changed := kept[kept["typed"] != kept["population"]]):
        table.note(f"Read {listing(changed['typed'] + ' as ' + changed['population'], 4)}.")
    if kept["code"].notna().any() and len(others := kept["population"][kept["code"].isna()]):
        table.note(f"Not known as countries, and kept as they are: {listing(others)}.")
    local = kept["code"].isna().all() and len(kept) > 1
    parts = kept["population"][~kept["abroad"]] if local else ()
    if wholes := listing(name for name in parts if country_named(name)):
        table.doubt(
            f"Kept as one place among the others, though a country is so named: {wholes}. "
            "Remove any that is their total."
        )
