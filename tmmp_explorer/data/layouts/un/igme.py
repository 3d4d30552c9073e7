"""UN IGME's child mortality: the database of observations, and the estimates made from it."""

import re

import numpy as np

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import (
    Layout,
    Request,
    always,
    column,
    columns,
    keeping,
    never,
)
from tmmp_explorer.data.tables import wide
from tmmp_explorer.data.tables.units import UNIT_NAMES, Measure, said
from tmmp_explorer.data.text import key

_CREDIT = "UN Inter-agency Group for Child Mortality Estimation"
_BOUNDS = "uncertainty bounds"
_OWN_ESTIMATES = "IGME estimate|^UN_IGME$"


def _with_series(table: Table) -> Table:
    """What a model of series needs: each one's name, its `method` and its `survey_date`."""

    def middle(years: str) -> float:
        found = [int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", years)]
        return float(np.mean(found)) + 0.5 if found else np.nan

    name, year = table.require("series name"), table.find("series year")
    made = {}
    if method := table.find("series type"):
        made["method"] = table.text(method)
    if year:
        made["survey_date"] = table.each(year, middle, float)
        if table.find("inclusion"):  # the download's names have their years in them
            made[name] = table.text(name) + " " + table.text(year).to_numpy()
    return table.adding(made)


def _measure(table: Table, value: str) -> Measure:
    title = re.search(r"Country-specific (.*?(rate|deaths|births))", table.title)
    label = said(table, "indicator") or (title[1] if title else "")
    births = "total births" if "still" in label.lower() else "live births"
    young = re.search(r"(under.five|infant|neonatal|stillbirth).*rate", label, re.IGNORECASE)
    return Measure(label, said(table, *UNIT_NAMES) or (f"per 1,000 {births}" if young else ""))


DATABASE = Layout(
    "UN IGME's database",
    _CREDIT,
    known_by=("series name", "reference date", "estimates", "inclusion"),
    roles={
        "population": "country name",
        "code": "country iso, iso3 code, iso code",
        "year": "reference date",
        "value": "estimates",
        "se": "standard error of estimates",
        "source": "series category",
        "survey": "series name",
    },
    prepare=lambda table, request: _with_series(keeping(table, request.where, ("inclusion",), "1")),
    measure=_measure,
    modelled=never,
)


def _observed(table: Table, request: Request) -> Table:
    # SERIES_NAME is a code, and would be found before its label, Series Name.
    pairs = (columns(table, f"series {part}") for part in ("name", "year", "category", "type"))
    table = table.holding(table.cells.drop(columns=[code for own in pairs for code in own[:-1]]))
    series = table.require("series name")
    modelled = table.matches(series, _OWN_ESTIMATES)
    if not request.asks(series) and not modelled.all():
        table = table.without(modelled, "UN IGME's own estimates, which are not observations")
    if (status := column(table, "observation status, obs status")) and not request.asks(status):
        table = table.without(table.matches(status, "^excluded|^EX$"), "excluded by UN IGME")
    limits = columns(table, "lower bound, upper bound")
    return _with_series(table.renamed({own: f"{own} 90" for own in limits}))


DOWNLOAD = Layout(
    "a UN IGME download",
    _CREDIT,
    known_by=("obs value, observation value", "series name", "geographic area, ref area"),
    roles={
        "population": "geographic area",
        "code": "ref area",
        "year": "ref date, reference date, time period",
        "value": "obs value, observation value",
        "se": "std err, standard error",
        "source": "series category, series type",
        "survey": "series name",
    },
    prepare=_observed,
    keep={"sex": "Total, _T", "wealth quintile": "Total, _T"},
    countries_only=True,
    measure=_measure,
    modelled=lambda table: bool(table.matches(table.require("series name"), _OWN_ESTIMATES).all()),
)


def _long(table: Table, request: Request) -> Table:
    long = wide.lengthened(table)
    values = [own for own in long.columns if own not in table.columns and key(own) != "period"]
    return wide.limits_beside(long, table.require(_BOUNDS), values, "90")


ESTIMATES = Layout(
    "UN IGME's estimates",
    _CREDIT,
    known_by=lambda table: table.find(_BOUNDS) and wide.time_columns(table),
    roles={"population": "country name, region name, region", "code": "iso code", "year": "period"},
    prepare=_long,
    filtered_late=_BOUNDS,
    countries_only=True,
    dimensions=_BOUNDS,
    measure=_measure,
    modelled=always,
)
