"""Several fits side by side."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from tmmp_explorer.fits.base import cautions_of
from tmmp_explorer.fits.contents import contents
from tmmp_explorer.fitting.fit import Fit
from tmmp_explorer.fitting.naming import Fits, named
from tmmp_explorer.model.spec import as_table

_ROW = ["population", "year", "source", "value"]


def overview(fits: Fits) -> pd.DataFrame:
    """One row for each population, with the largest `disagreement` between medians first.

    `estimate` and `uncertainty` (its 95% width) are means over the fits, in the data's last year.
    `flagged` counts the surveys that any fit flags, and `age` the years since the last one.
    `needs_review` counts those that need it under any fit, and `caution` has every fit's.
    """
    chosen = named(fits)
    rows = pd.concat([fit.data.frame for fit in chosen.values()]).drop_duplicates(_ROW)
    rows = rows.reindex(columns=[*_ROW, "region", "subregion"])
    table = rows.groupby("population").agg(
        region=("region", "first"),
        subregion=("subregion", "first"),
        surveys=("year", "size"),
        last_survey=("year", "max"),
    )
    now = table["last_survey"].max()
    table["age"] = now - table["last_survey"]
    flags = verdicts(chosen)
    table["flagged"] = (flags["flagged_by"] > 0).groupby(flags["population"]).sum()
    estimates = pd.concat([contents(fit).estimates for fit in chosen.values()])
    medians = estimates.groupby(["population", "year"])["median"]
    gaps = (medians.max() - medians.min()).rename("disagreement").reset_index("year")
    widest = gaps.sort_values("disagreement", kind="stable").groupby("population").last()
    table["disagreement"] = widest["disagreement"]
    table["disagreement_year"] = widest["year"].where(widest["disagreement"] > 0).astype("Int64")
    latest = estimates[estimates["year"] == now].set_index("population")
    table["estimate"] = latest["median"].groupby("population").mean()
    table["uncertainty"] = (latest["upper_95"] - latest["lower_95"]).groupby("population").mean()
    table["needs_review"] = flags["needs_review"].groupby(flags["population"]).sum()
    table["caution"] = [
        " ".join(dict.fromkeys(_cautions_on(name, chosen.values()))) for name in table.index
    ]
    order = ["disagreement", "flagged", "uncertainty"]
    return table.sort_values(order, ascending=False, kind="stable").reset_index()


def _cautions_on(population: str, fits: Iterable[Fit]) -> Iterator[str]:
    for fit in fits:
        if population in fit.populations:
            cautions = cautions_of(fit).on([population])
            yield from filter(None, [cautions.doubt, *cautions.sentences()])


def verdicts(fits: Fits) -> pd.DataFrame:
    """One row for each survey: what each fit makes of it, how many flag it, and if they differ."""
    chosen, tables = named(fits), {}
    for label, fit in chosen.items():
        rows = contents(fit).outliers
        tables[label] = rows.set_index([*_ROW, rows.groupby(_ROW).cumcount()])
    every = pd.concat(tables, axis=1)
    flags = every.xs("flagged", axis=1, level=1)
    table = pd.DataFrame({label: _in_words(own) for label, own in tables.items()}).fillna("")
    table = table.reindex(every.index).add_prefix("fit: ")
    table["flagged_by"] = flags.eq(True).sum(axis=1)
    table["differ"] = (table["flagged_by"] > 0) & flags.eq(False).any(axis=1)
    table["reason"] = _first_given(every, "reason")
    table["review_reason"] = _first_given(every, "review_reason")
    table["needs_review"] = every.xs("needs_review", axis=1, level=1).eq(True).any(axis=1)
    return table.droplevel(-1).reset_index()


def _first_given(every: pd.DataFrame, column: str) -> list[str]:
    rows = every.xs(column, axis=1, level=1).to_numpy()
    return [next((text for text in row if isinstance(text, str) and text), "") for row in rows]


def _in_words(rows: pd.DataFrame) -> pd.Series:
    by_probability = rows["outlier_probability"].notna()
    figure = rows["outlier_probability"].map("P {:.2f}".format)
    figure = figure.where(
        by_probability, rows["loo_pit"].map("PIT {:.3f}".format, na_action="ignore")
    )
    return (np.where(rows["flagged"], "flagged, ", "") + figure.astype(object).fillna("")).astype(
        object
    )


def differences(fits: Fits) -> pd.DataFrame:
    """The settings in which the fits differ, with a column for each fit."""
    settings = {
        label: dict(_leaves(as_table(fit.model.replace(name="")), ""))
        | {"data": f"{fit.data.name}, {len(fit.data)} rows", "rulings": str(len(fit.rulings))}
        for label, fit in named(fits).items()
    }
    table = pd.DataFrame(settings).fillna("")
    return (
        table[table.nunique(axis=1) > 1].rename_axis("setting").reset_index(allow_duplicates=True)
    )


def _leaves(value: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{path}.{name}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for number, item in enumerate(value, start=1):
            yield from _leaves(item, f"{path}[{number}]")
    else:
        yield path, f"{value:g}" if isinstance(value, float) else str(value)
