"""The Brass method in Trussell's variant (United Nations 1983, Manual X, chapter III)."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import logit

from tmmp_explorer.errors import InputError, unknown
from tmmp_explorer.files import shipped
from tmmp_explorer.mortality.births.classical.estimates import jackknife_se, with_limits
from tmmp_explorer.mortality.births.read.columns import YOUNGEST, domains
from tmmp_explorer.mortality.births.read.hiv import Hiv, read_hiv
from tmmp_explorer.mortality.births.read.summary import Summary, read_summary_histories

FAMILIES = ("north", "south", "east", "west")
_GROUPS = [f"{age}-{age + 4}" for age in range(15, 50, 5)]
_CHILD_AGES = [1, 2, 3, 5, 10, 15, 20]
_COUNTS = ["women", "ceb", "cd"]
_COLUMNS = [
    *("source", "region", "mother_age", "x", "q", "years_before", "date", "u5mr", "se_logit"),
    *("lower_95", "upper_95", "parity", "proportion_dead", "multiplier", "level", "family"),
    *("hiv_ratio", "method", "flagged", "note"),
]


def brass(
    summary: Summary,
    *,
    family: str = "west",
    survey_date: float | None = None,
    hiv: Hiv = None,
) -> pd.DataFrame:
    """Indirect estimates: a row for each five-year group of mothers, by survey and region.

    `q` is the probability of dying by age `x`, `years_before` the survey. `u5mr` is that of the
    Coale–Demeny life table of this `family` that has the same `q`. `se_logit` is its jackknife
    error, where the data are by cluster or by woman. `note` explains what is missing or `flagged`.
    """
    if (family := str(family).lower()) not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    frame = read_summary_histories(summary, survey_date=survey_date).frame
    frame = frame.assign(group=(frame["mother_age"] - YOUNGEST) // 5)
    ratios = read_hiv(hiv, frame["source"].unique())
    parts = []
    for source, survey in frame.groupby("source"):
        born = survey["ceb"].groupby(survey["group"]).sum().reindex(range(3))
        if (lacking := born.isna() | (born == 0) & (born.index > 0)).any():
            raise InputError(
                f"{source} has no births to women aged {_GROUPS[lacking.idxmax()]}. The Brass "
                "method needs the mean parities at 15-19, 20-24 and 25-29."
            )
        if len(ratios.rows(str(source))) and survey["date"].isna().any():
            raise InputError(f"HIV ratios go by year, so give the survey date of {source}.")
        for region, rows in domains(survey):
            part = _estimates(rows, family).assign(source=source, region=region)
            part["date"] = survey["date"].iloc[0] - part["years_before"]
            part["hiv_ratio"] = [ratios.of(str(source), year) for year in part["date"] // 1]
            parts.append(
                part.assign(**with_limits(part["u5mr"], part["se_logit"], part["hiv_ratio"]))
            )
    return pd.concat(parts, ignore_index=True).assign(family=family, method="Brass")[_COLUMNS]


@cache
def _published(name: str, family: str) -> np.ndarray:
    with shipped("data", f"births_{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#", index_col=[0, 1]).loc[family].to_numpy(float)


def _steps(totals: np.ndarray, family: str) -> dict[str, np.ndarray]:
    """The method, for totals shaped (…, age group, women or born or dead)."""
    a, b, c, e, f, g = _published("trussell", family).T
    tables = _published("life_tables", family)[::-1] / 100_000  # from level 25, so that q rises
    women, born, dead = np.moveaxis(totals, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        parity, proportion = born / women, dead / born
        ratios = parity[..., :2] / parity[..., 1:3]
    ratios[~np.isfinite(ratios)] = np.nan
    r1, r2 = ratios[..., :1], ratios[..., 1:]
    multiplier = a + b * r1 + c * r2
    q = proportion * multiplier
    levels = np.arange(len(tables), 0, -1)
    level = np.stack(
        [np.interp(q[..., i], tables[:, i], levels, np.nan, np.nan) for i in range(len(_GROUPS))],
        axis=-1,
    )
    return {
        "parity": parity,
        "proportion_dead": proportion,
        "multiplier": multiplier,
        "q": np.where((q >= 0) & (q <= 1), q, np.nan),
        "years_before": e + f * r1 + g * r2,
        "level": level,
        "u5mr": np.interp(-level, -levels, tables[:, _CHILD_AGES.index(5)]),
    }


def _units(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The weighted totals of each unit that the jackknife leaves out, and how many are alike."""
    counts = rows[_COUNTS].to_numpy() * rows[["weight"]].to_numpy()
    if (rows["cluster"] == "").all() and (rows["women"] == 1).all():
        unit, copies = np.arange(len(rows)), rows["copies"].to_numpy()
    else:  # groups without clusters are one unit, which has no jackknife
        # Censuses often number their clusters afresh in each region.
        places = rows["region"].where(rows["cluster"] != "", "")
        unit = rows.groupby([places, "cluster"]).ngroup().to_numpy()
        counts, copies = counts * rows[["copies"]].to_numpy(), np.ones(unit.max() + 1)
    totals = np.zeros((len(copies), len(_GROUPS), len(_COUNTS)))
    np.add.at(totals, (unit, rows["group"].to_numpy()), counts)
    return totals, copies


def _estimates(rows: pd.DataFrame, family: str) -> pd.DataFrame:
    units, copies = _units(rows)
    totals = np.tensordot(copies, units, 1)
    table = pd.DataFrame({"mother_age": _GROUPS, "x": _CHILD_AGES} | _steps(totals, family))
    blocks = np.array_split(units, len(units) // 50_000 + 1)  # to bound the memory
    without = np.concatenate([_steps(totals - block, family)["u5mr"] for block in blocks])
    table["se_logit"] = jackknife_se(logit(table["u5mr"].to_numpy()), logit(without), copies)
    table["flagged"] = table["x"] == 1
    reasons = {
        "No estimate: these women have no children.": table["proportion_dead"].isna(),
        "No estimate: parities under age 30 are missing.": table["multiplier"].isna(),
        "No estimate: parities under age 30 are out of the method's range.": table["q"].isna(),
        "No U5MR: q is outside levels 1 to 25 of the life tables.": table["u5mr"].isna(),
        "Runs high: children of mothers under 20 die more often.": table["flagged"],
        "No error: too few deaths for the jackknife.": table["se_logit"].isna() & (len(units) > 1),
    }
    table["note"] = np.select(list(reasons.values()), list(reasons), "")
    return table[totals[:, 0] > 0]
