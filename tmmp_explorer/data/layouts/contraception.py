"""The contraceptive-use surveys of the UN Population Division and of Track20.

The two share their columns, and Track20's also marks possible outliers. The UN's file is prepared
as in Susmann and Alkema (2025), and Track20's as in Alkema, Susmann and Ray (2024).
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from tmmp_explorer.data.countries import country_coded
from tmmp_explorer.data.files.table import Table
from tmmp_explorer.data.layouts.layout import Layout, keeping, never
from tmmp_explorer.data.tables import dates
from tmmp_explorer.data.tables.roles import COUNTRY_NAMES
from tmmp_explorer.data.tables.units import PROPORTION, Measure
from tmmp_explorer.data.text import count

MODERN_USE = "Modern contraceptive use among married women"
_MODERN = ("contraceptive use modern", "modern use")
_ANY = ("contraceptive use any", "contraceptive use all")
_UNMET = ("unmet need any", "unmet need for any method", "unmet need")
_CODE = ("division numeric code", "iso code", "code")
_FIRST_YEAR = 1970
_TAIWAN = 158  # "Other non-specified areas"
_USUAL_SE = 0.00973385  # the median of the areas' largest, in the UN's file of 2021
_USUAL_SAMPLE = 500
_LEAST_SHARE, _LEAST_LOGIT_SE = 0.001, 0.01
_MERGED = dict.fromkeys(["Europe", "Northern America"], "Europe and Northern America")
_MERGED_SUBREGIONS = dict.fromkeys(["Central Asia", "Southern Asia"], "South-Central Asia")


def surveys(table: Table, asked: Collection[str], *, track20: bool) -> Table:
    """The national surveys of married women that the analysis starts from."""
    table = keeping(table, asked, ("is in union",), "Y")
    table = keeping(table, asked, ("age range",), "15-49")
    if region := table.find("region code"):
        table = (
            table.without(table.numbers(region).notna(), "not national")
            if _is_mixed(table, region)
            else table
        )
    if not track20:
        table = keeping(table, asked, ("group type relative to baseline",), "MW")
        table = table.without(np.isnan(_share(table, _MODERN)), "no modern use")
    return table.without(_middle(table)[1] < _FIRST_YEAR, f"before {_FIRST_YEAR}")


def _is_mixed(table: Table, region: str) -> bool:
    return table.typed(region).isna().any() and table.typed(region).notna().any()


def _middle(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """The start of fieldwork, and its middle."""
    start, end = (
        dates.moments(table, table.require(name, "start date")).ffill(axis=1)["time"]
        for name in ("start date", "end date")
    )
    return start.to_numpy(), ((start + end) / 2).to_numpy()


def _share(table: Table, names: tuple[str, ...]) -> np.ndarray:
    column = table.find(*names)
    if column is None:
        return np.full(len(table), np.nan)
    values = table.numbers(column, minimum=0).to_numpy()
    if table.numbers(table.require(*_MODERN)).median() > 1:
        table.note("Took the shares and their errors as percentages, and divided by 100.")
        values = values / 100
    table.refuse(values > 1, column, "is not a proportion")
    return values


def _error(table: Table, name: str) -> np.ndarray:
    se = _share(table, (name,))
    return np.where(se > 0, se, np.nan)


def _is(table: Table, name: str, *values: str) -> np.ndarray:
    """Whether a column is one of `values`. An absent column is empty throughout."""
    column = table.find(name)
    text = table.text(column) if column else pd.Series("", table.cells.index)
    return text.str.casefold().isin([value.casefold() for value in values]).to_numpy()


def described(table: Table) -> pd.DataFrame:
    """Where, when and by whom each survey was made, and whether it sampled the target group."""
    start, middle = _middle(table)
    place = {"code": table.find(*_CODE), "country": table.find(*COUNTRY_NAMES.split(","))}
    if not any(place.values()):
        table.require(*_CODE)
    like_the_target = (
        _is(table, "group type relative to baseline", "MW", "UW", "")
        & _is(table, "age group bias", "None", "", "NA")
        & _is(table, "modern method bias", "None", "", "NA")
        & ~_is(table, "has geographical region bias", "Y")
        & ~_is(table, "has non pregnant and other positive biases", "Y")
    )
    columns = {name: table.text(column) for name, column in place.items() if column}
    return pd.DataFrame(columns).assign(
        year=np.floor(middle).astype(int),
        time=middle,
        start_date=start,
        source=table.text(table.require("data series type"), required=True),
        population_differs=~like_the_target,
    )


def _as_un(table: Table, asked: Collection[str]) -> pd.DataFrame:
    rows = described(table).assign(value=_share(table, _MODERN), se=_error(table, "se modern"))
    area = rows.iloc[:, 0]
    largest = rows["se"].groupby(area).max()
    usual = largest.median() if largest.count() > 1 else _USUAL_SE
    rows["se_imputed"] = rows["se"].isna()
    rows["se"] = rows["se"].fillna(area.map(largest.fillna(usual)))
    countries = [country_coded(code) for code in area]
    if any(countries):
        rows["region"] = [c and _MERGED.get(c.region, c.region) for c in countries]
        rows["subregion"] = [
            c and _MERGED_SUBREGIONS.get(c.subregion, c.subregion) for c in countries
        ]
    if area.nunique() > 1:
        table = table.without([c is not None and c.code == _TAIWAN for c in countries], "area 158")
    table = keeping(table, asked, ("modern method bias",), "None", "", "NA")
    table = keeping(table, asked, ("has geographical region bias",), "N", "", "NA")
    rows = rows.loc[table.cells.index]
    if imputed := int(rows["se_imputed"].sum()):
        table.note(f"Gave {count(imputed)} with no se their area's largest, or else {usual:.6g}.")
    return rows


def _as_track20(table: Table) -> pd.DataFrame:
    rows = described(table)
    modern, any_use, unmet = (_share(table, names) for names in (_MODERN, _ANY, _UNMET))
    traditional = _share(table, ("contraceptive use traditional",))
    doubtful = (modern == any_use) & np.isnan(traditional)
    modern = np.where(doubtful, np.nan, modern)
    traditional = np.maximum(
        np.where(np.isnan(traditional), any_use - modern, traditional), _LEAST_SHARE
    )
    unmet = np.where(unmet < _LEAST_SHARE, np.nan, unmet)
    modern = np.clip(modern, _LEAST_SHARE, 1 - _LEAST_SHARE)

    se = _error(table, "se modern")
    pairs = (
        (modern, se),
        (traditional, _error(table, "se traditional")),
        (unmet, _error(table, "se unmet need")),
    )
    own = pd.DataFrame([p * (1 - p) / error**2 for p, error in pairs]).max().set_axis(rows.index)
    dhs = rows[rows["source"] == "DHS"].sort_values("time", kind="stable")
    previous = own[dhs.index].groupby(dhs.iloc[:, 0]).shift()
    size = own.fillna(previous).fillna(_USUAL_SAMPLE).to_numpy()

    rows["value"], rows["se_imputed"] = modern, np.isnan(se)
    rows["se"] = np.where(np.isnan(se), np.sqrt(modern * (1 - modern) / size), se)
    rows["logit_value"] = np.log(modern / (1 - modern))
    rows["logit_se"] = np.maximum(_LEAST_LOGIT_SE, rows["se"] / (modern * (1 - modern)))
    ratio = (unmet + traditional) / (1 - modern)
    ratio = np.where(ratio < 1, ratio, np.nan)
    logit_se = np.maximum(_LEAST_LOGIT_SE, (ratio * (1 - ratio) * size * (1 - modern)) ** -0.5)
    rows["unmet_ratio"], rows["unmet_ratio_se"] = ratio, logit_se * ratio * (1 - ratio)
    rows["logit_unmet_ratio"], rows["logit_unmet_ratio_se"] = np.log(ratio / (1 - ratio)), logit_se
    flags = [
        table.flags(c)
        for name in ("userinput", "")
        if (c := table.find(f"possible outlier {name}"))
    ]
    rows["possible_outlier"] = flags[0].where(flags[0].notna(), flags[-1])

    table = table.without(doubtful, "modern use equals any use, and traditional use is missing")
    table = table.without(np.isnan(modern[~doubtful]), "no modern use")
    rows = rows.loc[table.cells.index]
    if imputed := int(rows["se_imputed"].sum()):
        table.note(f"Worked out the se of {count(imputed)} from an effective sample size.")
    return rows


def _measure(table: Table, value: str) -> Measure:
    names = {"value": MODERN_USE, "unmet_ratio": "Unmet need among women who use no modern method"}
    return Measure(names.get(value, ""), PROPORTION if value in names else "")


UN = Layout(
    "a UN file of contraceptive-use surveys",
    "UN DESA Population Division",
    known_by=(",".join(_MODERN), "start date", "data series type"),
    roles={"population": "country", "code": "code", "start": ""},
    prepare=lambda table, request: table.holding(
        _as_un(surveys(table, request.where, track20=False), request.where)
    ),
    measure=_measure,
    modelled=never,
)
TRACK20 = replace(
    UN,
    title="a Track20 file of contraceptive-use surveys",
    credit="Track20 and the UN Population Division",
    known_by=lambda table: (
        UN.fits(table) and table.find("possible outlier", "possible outlier userinput")
    ),
    prepare=lambda table, request: table.holding(
        _as_track20(surveys(table, request.where, track20=True))
    ),
)
