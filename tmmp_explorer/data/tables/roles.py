"""Which column is what."""

import re
from collections.abc import Mapping

import numpy as np

from tmmp_explorer.data.countries import country_named
from tmmp_explorer.data.files.numbers import number
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.questions import Ambiguous, Question, either, flag
from tmmp_explorer.data.text import MISSING_MARKS, key, keys, listing, words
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
DISTRICT_NAMES = (
    "district, province, state, county, governorate, department, municipality, admin1, "
    "departement, departamento, provincia, distrito, municipio, organisation unit name"
)
ERRORS = ("se", "lower", "upper")
LEVELS = ("80", "90", "95", "99")  # of confidence limits
PROPORTION_NAMES = "mcpr, cpr, prevalence, coverage, modern use, contraceptive use, unmet need"
_YEAR_FIRST = re.compile(r"(1[5-9]|2[01])\d\d(\D|$)")
_AFTER_A_NUMBER = re.compile(r" ?[\[(].*| [a-z]+$")
_LIMIT_WORDS = {"lower", "upper", "ci", "ui", "lb", "ub", "lcl", "ucl", "lci", "uci", "ic"}
_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|code|index|order)$|^(no\.?|s/n)$)|[a-z](ID|Id|Code|Order)$|^column 1$"
)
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
        "obs year, observation year, year of observation, ref year, data year, mid year",
        "financial year, fiscal year, fy, period name",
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
    "se": [
        "se",
        "standard error, std error, std err, stderr, sampling error, erreur type, "
        "erreur standard, error estandar",
    ],
    "lower": [
        "lower, low, lo, lb, lcl, lci, lower bound, lower limit, conf low, ll, "
        "ic inf, borne inferieure, limite inferieure, limite inferior"
    ],
    "upper": [
        "upper, high, hi, ub, ucl, uci, upper bound, upper limit, conf high, ul, "
        "ic sup, borne superieure, limite superieure, limite superior"
    ],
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
    own = {key(column), key(bare), re.sub(r"80|90|95|99|ci|confidence", "", key(bare))}
    return bool(own & set(keys(names)))


def find_roles(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    """The column of each role that has one. Giving a role an empty name turns it off."""
    for role in given:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
    roles = {role: table.require(name) for role, name in given.items() if name}
    if "percent" in roles and "value" in roles:
        raise InputError("Name the estimate as value or as percent, not both.")
    if chosen := roles.get("value") or roles.get("percent"):
        roles = {r: c for r, c in _own_errors(table, chosen).items() if r not in given} | roles
    for role, tiers in _NAMES.items():
        if role in roles or role in given or (role == "value" and "percent" in roles):
            continue
        if role == "year" and {"start", "end"} <= given.keys():
            continue
        for names in tiers:
            free = [c for c in table.columns if c not in roles.values() and named(c, names)]
            if role == "population" and len(free) == 1 and _counts_people(table, free[0]):
                continue
            matters = role not in ("code", "survey", *(("start", "end") * ("year" in roles)))
            if len(free) > 1 and matters:
                raise Ambiguous(
                    f"In {table.name}, {listing(map(repr, free))} could each be the {role}. "
                    f"Choose with {either('column', [f'{role}={c}' for c in free[:3]])}",
                    Question("columns", role, free),
                )
            if free:
                roles[role] = free[0]
                break
    if "value" in roles:
        roles |= {
            r: c for r, c in _own_errors(table, roles["value"]).items() if r not in {*given, *roles}
        }
    if not roles.keys() & {"population", "code", "year", "region", "subregion"}:
        roles |= _unnamed(table, roles)
    if not {"population", "code"} & roles.keys():
        for level in {"subregion", "region"} & roles.keys() - given.keys():
            if "population" not in roles and not (level == "region" and "subregion" in roles):
                return _as_population(table, roles, level)
    return roles


def _unnamed(table: Table, roles: Mapping[str, str]) -> dict[str, str]:
    """A pivoted table may leave its first two columns unnamed, though their cells tell."""
    found = {"population": "column 1", "year": "column 2"}
    return found if all(c in candidates(table, roles, r) for r, c in found.items()) else {}


def _own_errors(table: Table, value: str) -> dict[str, str]:
    """The columns that are named after the value's, such as `mcpr_se` and `lower_mcpr`."""
    found: dict[str, str] = {}
    own = key(value)
    for column in table.columns:
        name = key(column)
        rest = name.removeprefix(own) if name.startswith(own) else name.removesuffix(own)
        if rest != name and len(words(column)) > 1:
            found |= {r: column for r in ERRORS if named(rest, ",".join(_NAMES[r]))}
    return found


def is_limit(column: str) -> bool:
    return bool(set(words(column)) & _LIMIT_WORDS) or named(
        column, ",".join(_NAMES["lower"] + _NAMES["upper"])
    )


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
    if role in roles:
        return roles[role]
    likely = candidates(table, roles, role)
    advice = (
        f", as in {flag('column', f'{role}={likely[0]}')}"
        if likely
        else f" with --column {role}=NAME."
    )
    other_shape = ""
    if role == "value" and len(likely) > 1:
        other_shape = "Counts take the roles events and trials, or events and exposure. "
    elif role == "population" and not likely:
        other_shape = "A table with a column for each population must be transposed first. "
    raise Ambiguous(
        f"{table.name} has no column {role!r}: it has {listing(map(repr, table.columns), 15)}. "
        f"{other_shape}If one of them is the {role}, say so{advice}",
        Question("columns", role, likely or table.columns),
    )


def candidates(table: Table, roles: Mapping[str, str], role: str) -> list[str]:
    """The columns with no role whose cells would do as the population, the year or the value."""
    shares: dict[str, float] = {}
    sample = table.holding(table.cells.iloc[:: max(1, len(table) // 200)])
    for column in (column for column in table.columns if column not in roles.values()):
        texts = [text for text in sample.distinct(column)[1] if text.lower() not in MISSING_MARKS]
        if not texts or (role == "year") != all(map(_YEAR_FIRST.match, texts)):
            continue
        numeric = np.mean([np.isfinite(number(_AFTER_A_NUMBER.sub("", t), ".")) for t in texts])
        other = is_limit(column) or _IDENTIFIER.search(column)
        if role == "population" and not numeric:
            shares[column] = sum(country_named(text) is not None for text in texts) / len(texts)
        elif not other and (role == "year" or (role == "value" and numeric > 0.8)):
            shares[column] = 0
    return sorted(shares, key=lambda column: -shares[column])
