"""The DHS Program's indicators, from its API or STATcompiler."""

import re
from dataclasses import replace

import numpy as np

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import (
    Layout,
    Request,
    column,
    columns,
    keeping,
    never,
    usual_rows,
)
from tmmp_explorer.data.tables.units import Measure, said, says_percent
from tmmp_explorer.data.text import count, key

_CREDIT = "The DHS Program"
_MOSTLY_PERCENTAGES = r"^(FP_(CU|NAD|EV)|RH_|CH_VAC|CN_NUTS|HA_HIVP|AN_ANEM|ML_NET|WS_)"
_NO_PERCENTAGE = re.compile(
    r"(?<!the )\b(mean|median|average|ratio|coefficient)\b|(parity|gini) index|\bper (\d|woman)"
    r"|(mortality|fertility|birth|abortion) rate|^(total |weighted |unweighted )?number of [^:]*$",
    re.IGNORECASE,
)
_CHARACTERISTIC = "characteristic label"


def _api_rows(table: Table, request: Request) -> Table:
    if not any(key(name).startswith("byvariable") for name in request.where):
        table = keeping(table, request.where, ("is preferred",), "1", "true")
    if not any(key(name).startswith("characteristic") for name in request.where):
        table = usual_rows(table, request, "is total", "1, true")
    label, category = table.find(_CHARACTERISTIC), table.find("characteristic category")
    regions = label and category and table.matches(category, "^region").all()
    if label and regions and len(table.distinct(label)[1]) > 1 and not table.find("location"):
        table = table.adding({"Location": table.each(label, lambda name: name.lstrip(". "))})
    return table if request.asks("level rank") else _with_whole_series(table)


def _with_whole_series(table: Table) -> Table:
    """A county may rank first in one survey and second in another. It keeps both."""
    rank, survey = table.find("level rank"), table.find("survey id")
    if not (rank and survey and table.find("location")):
        return table
    place = [table.text(own) for own in columns(table, "country name, location, indicator id")]
    first = table.text(rank).isin(["1", "", "NA"])
    in_some, in_this = (
        first.groupby(by).transform("any") for by in (place, [*place, table.text(survey)])
    )
    if not (raised := in_some & ~in_this).any():
        return table
    table.note(f"Kept {count(int(raised.sum()))} of places whose {rank} is 1 in another survey.")
    return table.adding({rank: table.text(rank).mask(raised, "1")})


def _api_measure(table: Table, value: str) -> Measure:
    """The file gives no unit. A share has a denominator, and is no mean, rate or count."""
    label, values = said(table, "indicator"), table.numbers(table.require("value"))
    size = column(table, "denominator unweighted, denominator weighted")
    code, kind = table.find("indicator id"), said(table, "indicator type")
    hinted = (size and not table.missing(size).all()) or (
        code and table.matches(code, _MOSTLY_PERCENTAGES).all()
    )
    share = hinted and values.dropna().between(0, 100).all() and kind not in ("D", "U")
    if "mortality rate" in label.lower() and "maternal" not in label.lower():
        return Measure(label, "per 1,000")
    return Measure(label, "%" if share and not _NO_PERCENTAGE.search(label) else "")


API = Layout(
    "a download of DHS indicators",
    _CREDIT,
    known_by=("survey id, survey name", f"indicator id, {_CHARACTERISTIC}", "value"),
    roles={
        "population": "location, country name",
        "code": "",
        "year": "survey year label, survey name, survey year",
        "value": "value",
        "source": "survey type",
        "survey": "survey id",
        "sample_size": "denominator unweighted",
        "lower": "ci low",
        "upper": "ci high",
    },
    prepare=_api_rows,
    keep={"level rank": "1, , NA"},
    dimensions="by variable, characteristic category, region id",
    measure=_api_measure,
    guesses_unit=True,
    modelled=never,
)

_SURVEY = r"^\d{4}\S* [A-Z]"
_REGION = r"(?i)^regions? ?: ?"


def _lists_surveys(table: Table) -> bool:
    survey = table.find("country") and not column(table, "year, date") and table.find("survey")
    return bool(survey and table.matches(survey, _SURVEY).any())


def _compiled_rows(table: Table, request: Request) -> Table:
    """A table of nothing but regions is about those. Dots mark the parts of a larger region."""
    table = request.narrowed(_without_definitions(table))
    label = table.find("characteristic")
    if not (label and table.matches(label, _REGION).all()):
        return table
    names = table.each(label, lambda text: re.sub(_REGION, "", text))
    depth = names.str.extract(r"^(\.*)")[0].str.len()
    return table.adding({"Location": names.str.lstrip(". "), "LevelRank": 1 + (depth + 1) // 2})


def _without_definitions(table: Table) -> Table:
    """Under the table, each indicator's name stands beside its definition."""
    surveys = np.flatnonzero(table.matches(table.require("survey"), _SURVEY))
    below = np.arange(len(table)) > surveys[-1] if len(surveys) else np.zeros(len(table), bool)
    pairs = table.cells.iloc[below, :2].astype(str).to_numpy().tolist()
    defined = {name: "%" for name, text in pairs if text.lower().startswith("percent")}
    return replace(table.without(below, "definitions"), groups={**table.groups, **defined})


def _column_measure(table: Table, value: str) -> Measure:
    prevalence = "prevalence" in value.lower() and table.numbers(value).max() <= 100
    return Measure(value, "%" if prevalence or says_percent(table.groups.get(value, "")) else "")


STATCOMPILER = Layout(
    "a table of DHS's STATcompiler",
    _CREDIT,
    known_by=_lists_surveys,
    roles={"population": "location, country", "year": "survey"},
    prepare=_compiled_rows,
    keep={"characteristic": "Total, Total 15-49", "level rank": "1"},
    filtered_late="country, survey, characteristic",
    dimensions="characteristic, level rank",
    measure=_column_measure,
    modelled=never,
)
