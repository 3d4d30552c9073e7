"""Which column is what."""

import re
from collections.abc import Mapping

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.text import key, listing, words
from tmmp_explorer.errors import InputError, unknown

ROLES = {
    "population": "Country or other population",
    "code": "ISO or M49 code",
    "year": "Year, date or period",
    "start": "Start of fieldwork",
    "end": "End of fieldwork",
    "value": "Estimate",
    "percent": "Estimate, in percent",
    "se": "Standard error",
    "lower": "Lower confidence limit",
    "upper": "Upper confidence limit",
    "sample_size": "Sample size",
    "events": "Count of events",
    "trials": "Trials",
    "exposure": "Exposure",
    "source": "Type of source",
    "survey": "Name of the survey",
    "region": "Region",
    "subregion": "Subregion",
}
COUNTRY_NAMES = (
    "country, country name, country or area, countries and areas, country area, country territory, "
    "region subregion country or area, nation, pays, pais, land"
)
DISTRICT_NAMES = "district, province, state, county, governorate, department, municipality, admin1"
PROPORTION_NAMES = "mcpr, cpr, prevalence, coverage, modern use, contraceptive use, unmet need"
# Each role's usual names, in tiers. The first tier that matches decides, and must match only once.
_NAMES = {
    "population": [
        "population",
        COUNTRY_NAMES,
        "geographic area, reference area, area, area name, location, location name, entity, place",
        DISTRICT_NAMES,
        "name",
    ],
    "code": [
        "code",
        "m49, m49 code, un code, iso numeric, iso3 numeric code, division numeric code, locid, "
        "location code, numeric code, geo area code",
        "iso3, iso3 code, iso3c, iso alpha 3, iso3 alpha code, alpha 3",
        "iso, iso code, country code, ref area, spatial dim value code",
        "iso2, iso2 code, iso2c, iso alpha 2, iso2 alpha code, alpha 2",
    ],
    "year": [
        "year",
        "survey year, reference year, ref date, reference date, years, yr, annee, ano, jahr",
        "time",
        "date, survey date, period, time period",
    ],
    "start": ["start, start date, start year, year start, survey start year, from, first year"],
    "end": ["end, end date, end year, year end, survey end year, to, last year"],
    "value": [
        "value",
        "estimate, est, obs value, observation value, observed, point "
        "estimate, val, valeur, valor, "
        f"wert, median, mean, rate, proportion, percent, percentage, {PROPORTION_NAMES}, tfr, "
        "total fertility, total fertility rate, fertility rate, u5mr, imr, nmr, mmr, mortality "
        "rate, under five mortality rate, life expectancy, life exp, e0",
    ],
    "se": ["se", "standard error, std error, std err, stderr, sampling error, erreur type"],
    "lower": ["lower, low, lo, lb, lcl, lci, lower bound, lower limit, conf low, ll"],
    "upper": ["upper, high, hi, ub, ucl, uci, upper bound, upper limit, conf high, ul"],
    "sample_size": ["effective sample size, n eff", "sample size, n, respondents, number of women"],
    "events": ["events", "deaths, cases, successes, numerator"],
    "trials": ["trials", "denominator"],
    "exposure": ["exposure", "person years"],
    "source": ["source", "source type, data source, survey type, data series type"],
    "survey": ["survey", "survey name, survey id"],
    "region": ["region"],
    "subregion": ["subregion"],
}


def named(column: str, names: str) -> bool:
    """Units, and the level of a confidence limit, are no part of a column's name."""
    bare = re.sub(r"\(.*\)|\[.*\]|[_ ,]+(in )?(pct|percent|%)$", "", column, flags=re.IGNORECASE)
    keys = {key(column), key(bare), re.sub(r"80|90|95|99|ci|confidence", "", key(bare))}
    return bool(keys & {key(name) for name in names.split(",")})


def find_roles(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    """The column of each role that has one. Giving a role an empty name turns it off."""
    for role in given:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
    roles = {role: table.require(name) for role, name in given.items() if name}
    if "percent" in roles and "value" in roles:
        raise InputError("Name the estimate as value or as percent, not both.")
    if chosen := roles.get("value") or roles.get("percent"):
        spellings = [*words(chosen), "se"], ["se", *words(chosen)]
        own = next((column for column in table.columns if words(column) in spellings), None)
        roles = ({"se": own} if own and "se" not in given else {}) | roles
    for role, tiers in _NAMES.items():
        if role in roles or role in given or (role == "value" and "percent" in roles):
            continue
        if role == "year" and {"start", "end"} <= given.keys():
            continue
        for names in tiers:
            free = [c for c in table.columns if c not in roles.values() and named(c, names)]
            if role == "population" and len(free) == 1 and _counts_people(table, free[0]):
                continue
            if len(free) > 1 and role not in ("code", "survey"):
                raise InputError(
                    f"In {table.name}, {listing(map(repr, free))} could each be the {role}. "
                    f"Choose with --column {role}=NAME."
                )
            if free:
                roles[role] = free[0]
                break
    if not {"population", "code"} & roles.keys():
        for level in {"subregion", "region"} & roles.keys() - given.keys():
            if "population" not in roles and not (level == "region" and "subregion" in roles):
                return _as_population(table, roles, level)
    return roles


def _as_population(table: Table, roles: dict[str, str], level: str) -> dict[str, str]:
    """A lone column of regions names the populations, unless each has several rows a year."""
    place = [roles[role] for role in (level, "year", "source") if role in roles]
    if "year" in roles and table.cells.duplicated(place).any():
        return roles
    return {"population" if role == level else role: column for role, column in roles.items()}


def _counts_people(table: Table, column: str) -> bool:
    """A column of numbers called `population` or `area` is a size if another names the place."""
    numeric = table.subset(table.cells.index.isin(table.cells.index[:200])).typed(column).dtype.kind
    places = ",".join(_NAMES["population"] + _NAMES["code"][1:])
    return numeric in "if" and any(named(c, places) for c in table.columns if c != column)


def require(table: Table, roles: Mapping[str, str], role: str) -> str:
    if role not in roles:
        raise InputError(
            f"{table.name} has no column {role!r}: it has {listing(map(repr, table.columns), 15)}. "
            f"If one of them is the {role}, say so with --column {role}=NAME."
        )
    return roles[role]
