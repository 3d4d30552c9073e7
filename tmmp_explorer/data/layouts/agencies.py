"""Indicator downloads of the World Bank, UN IGME and the DHS Program."""

import re
from collections.abc import Collection

from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, keeping, present
from tmmp_explorer.data.text import key

_DHS_PERCENTAGES = re.compile(r"FP_(CU|NAD|EV)|RH_|CH_VAC|CN_NUTS|HA_HIVP|AN_ANEM|ML_NET|WS_")


def world_bank(table: Table, asked: Collection[str]) -> Layout | None:
    if not (table.find("country code") and table.find("indicator code", "series code")):
        return None
    table.note("Recognised a World Bank download.")
    roles = present(table, population=("country name",), code=("country code",))
    return Layout(table, roles, countries_only=True)


def igme(table: Table, asked: Collection[str]) -> Layout | None:
    value, series = table.find("obs value", "observation value"), table.find("series name")
    if not (value and series and table.find("geographic area", "ref area")):
        return None
    table.note("Recognised a UN IGME download.")
    for names in (("sex",), ("wealth quintile",)):
        if (column := table.find(*names)) and table.text(column).nunique() > 1:
            table = keeping(table, asked, names, "Total", "_T")
    modelled = table.text(series).str.contains("IGME estimate", case=False)
    if key(series) not in map(key, asked) and not modelled.all():
        table = table.without(modelled, "UN IGME's own estimates, which are not observations")
    if (status := table.find("observation status", "obs status")) and key(status) not in map(
        key, asked
    ):
        table = table.without(table.text(status).str.match("(?i)excluded"), "excluded by UN IGME")
    roles = present(
        table,
        population=("geographic area",),
        code=("ref area",),
        year=("ref date", "reference date", "time period"),
        se=("std err", "standard error"),
        source=("series category", "series type"),
    )
    return Layout(
        table, roles | {"value": value, "survey": series}, countries_only=True, level="90"
    )


def dhs(table: Table, asked: Collection[str]) -> Layout | None:
    if not (table.find("survey id") and table.find("indicator id") and table.find("value")):
        return None
    table.note("Recognised a download of DHS indicators.")
    table = keeping(table, asked, ("is preferred",), "1", "true")
    if not any(key(name).startswith("characteristic") for name in asked):
        totals = table.find("is total")
        if totals and (table.text(totals) == "1").any():
            table = keeping(table, asked, ("is total",), "1")
    roles = present(
        table,
        population=("location", "country name"),
        code=("iso3",) if not table.find("location") else (),
        year=("survey year label", "survey year"),
        source=("survey type",),
        survey=("survey id",),
        lower=("ci low",),
        upper=("ci high",),
    )
    indicators = table.text(table.require("indicator id"))
    in_percent = len(table) and indicators.str.match(_DHS_PERCENTAGES).all()
    if in_percent:
        roles |= present(table, sample_size=("denominator unweighted",))
    return Layout(table, roles | {"percent" if in_percent else "value": table.require("value")})
