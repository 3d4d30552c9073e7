"""Each row's population: one name for each country, its regions, and aggregates set aside."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tmmp_explorer.data import limits
from tmmp_explorer.data.countries import Country, country_coded, country_named, is_aggregate
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.tables.roles import COUNTRY_NAMES, DISTRICT_NAMES, named, require
from tmmp_explorer.data.text import key, listing

_FIRST_GROUP_CODE = 900  # in the UN's population tables


def places(table: Table, roles: Mapping[str, str], *, countries_only: bool = False) -> pd.DataFrame:
    """For each row: `population`, `aggregate`, and a country's `code`, `region` and `subregion`.

    With `countries_only`, whatever has no country's code or name is an aggregate.
    """
    column = roles.get("population") or roles.get("code") or require(table, roles, "population")
    names = table.text(column)
    codes = table.text(roles["code"]) if "code" in roles else names.where(names == "", "")
    table.refuse((names == "") & (codes == ""), column, "is empty. Fill in every row")
    which, pairs = pd.MultiIndex.from_arrays([names.mask(names == "", codes), codes]).factorize()
    limits.at_most(
        pairs.get_level_values(0).nunique(), limits.POPULATIONS, table.name, "populations"
    )
    found = _countries(column, roles, list(pairs))
    # A tidy table that has both names and codes has settled its names.
    own_names = key(column) == "population" and "code" in roles
    spelling: dict[object, str] = {}
    rows = []
    for (name, code), country in zip(pairs, found, strict=True):
        usual = country.name if country and not own_names else name
        label = spelling.setdefault(country or name.casefold(), usual)
        numbered = code.isdigit() and int(code) >= _FIRST_GROUP_CODE and any(found)
        aggregate = not country and (countries_only or numbered or is_aggregate(name))
        facts = (
            (country.code, country.region, country.subregion) if country else (np.nan, None, None)
        )
        rows.append((name, label, aggregate, *facts))
    known = pd.DataFrame(
        rows, columns=["typed", "population", "aggregate", "code", "region", "subregion"]
    )
    if known["aggregate"].all():  # then they are what the table is about
        known["aggregate"] = False
    _say(table, known)
    return known.drop(columns="typed").iloc[which].reset_index(drop=True)


def _countries(
    column: str, roles: Mapping[str, str], pairs: list[tuple[str, str]]
) -> list[Country | None]:
    """Niger is a country among countries, and a state among Nigeria's states."""
    nothing: list[Country | None] = [None] * len(pairs)
    if named(column, DISTRICT_NAMES):
        return nothing
    by_name = [country_named(name) for name, _ in pairs]
    by_either = [
        known or country_coded(name) for known, (name, _) in zip(by_name, pairs, strict=True)
    ]
    candidates = max(1, sum(not is_aggregate(name) for name, _ in pairs))
    declared = named(column, COUNTRY_NAMES) or (
        column == roles.get("code") and key(column) != "code"
    )
    if declared or sum(map(bool, by_either)) > 0.8 * candidates:
        found = by_either
    elif sum(map(bool, by_name)) > 0.5 * candidates:
        found = by_name
    else:
        return nothing
    by_code = [country_coded(code) for _, code in pairs]
    agreeing = sum(a is not None and a == b for a, b in zip(found, by_code, strict=True))
    if agreeing < 0.8 * sum(map(bool, found)):
        return found  # the codes are of some other scheme
    return [
        None if code.isdigit() and int(code) >= _FIRST_GROUP_CODE else known or coded
        for known, coded, (_, code) in zip(found, by_code, pairs, strict=True)
    ]


def _say(table: Table, known: pd.DataFrame) -> None:
    kept = known[~known["aggregate"]].drop_duplicates("typed")
    if len(renamed := kept[kept["typed"] != kept["population"]]):
        table.note(f"Read {listing(renamed['typed'] + ' as ' + renamed['population'], 4)}.")
    if kept["code"].notna().any() and len(others := kept["population"][kept["code"].isna()]):
        table.note(f"Not known as countries, and kept as they are: {listing(others)}.")
