"""Direct estimates from the months that children lived, with errors that respect the design.

After Mercer et al. (2015) and Li et al. (2019).
"""

import numpy as np
import pandas as pd

from tmmp_explorer.data import Table
from tmmp_explorer.errors import InputError
from tmmp_explorer.mortality.births.classical.child_months import (
    BANDS,
    EDGES,
    UNIT,
    by_period,
    listed,
)
from tmmp_explorer.mortality.births.classical.estimates import with_limits
from tmmp_explorer.mortality.births.read import columns
from tmmp_explorer.mortality.births.read.full import Full, FullHistories, from_tables
from tmmp_explorer.mortality.births.read.hiv import Hiv, read_hiv
from tmmp_explorer.mortality.births.read.periods import Periods, year_of


def direct_estimates(
    full: Full, *, hiv: Hiv = None, period_years: int = 5, period_start: int = 2000
) -> pd.DataFrame:
    """U5MR by survey, region and period, divided by the `hiv` ratios where they are given.

    `full` may also be a table of child-months in the layout of the R package SUMMER, which brings
    its own periods. `date` is the middle of the part of the period that precedes the interviews.
    """
    periods = Periods(period_years, period_start)
    tables: list[Table] = [] if isinstance(full, FullHistories) else columns.tables(full)
    if tables and all(table.find("died") and not table.find("b3") for table in tables):
        cells = design = pd.concat(map(listed, tables), ignore_index=True)
        observed_until = {}
    else:
        histories = full if isinstance(full, FullHistories) else from_tables(tables, [], None, None)
        cells, design = by_period(histories.births, periods), histories.births
        observed_until = design.groupby("source")["interview"].mean().map(year_of).to_dict()
    ratios = read_hiv(hiv, design["source"].unique())

    rows = []
    for source, survey in cells.groupby("source"):
        clusters = design.loc[design["source"] == source, UNIT].drop_duplicates()
        for region, domain in columns.domains(survey):
            for (first, years), part in domain.groupby(["first_year", "years"]):
                end = np.clip(observed_until.get(source, np.inf), first, first + years)
                rows.append(
                    {"source": source, "region": region, "period": Periods(years).label(first)}
                    | {"date": (first + end) / 2, "hiv_ratio": ratios.of(source, first, years)}
                    | estimate(part, clusters["stratum"].value_counts())
                )
    if not rows:
        raise InputError("These histories have no child who lived a month before the interview.")
    found = pd.DataFrame(rows)
    return found[["source", "region", "period", "date"]].assign(
        **with_limits(found["u5mr"], found["se_logit"], found["hiv_ratio"]),
        **found[["deaths", "hiv_ratio"]],
        method="direct",
        note=found["note"],
    )


def estimate(cells: pd.DataFrame, clusters: pd.Series) -> dict[str, object]:
    """U5MR and the error of its logit, given each stratum's number of clusters in the survey."""
    band = cells["band"].to_numpy()
    months, died = (np.bincount(band, cells[name], len(BANDS)) for name in ("months", "died"))
    seen = months > 0
    nothing = {"u5mr": np.nan, "se_logit": np.nan, "deaths": int(cells["deaths"].sum())}
    if seen.sum() <= len(BANDS) / 2:
        return nothing | {"note": "No estimate: half the age bands have no children."}
    if not died.any():
        return nothing | {"note": "No estimate: no deaths."}
    months[~seen] = np.inf
    hazard = died / months
    if np.isclose(hazard, 1).any():
        return nothing | {"note": "No estimate: every child in one age band died."}
    width = np.diff(EDGES) * seen
    width[np.flatnonzero(seen)[-1]] += EDGES[-1] - width.sum()
    u5mr = 1 - np.prod((1 - hazard) ** width)

    slope = width / (u5mr * (1 - hazard) * months)
    scores = slope[band] * (cells["died"] - hazard[band] * cells["months"])
    totals = scores.groupby([cells[name] for name in UNIT]).sum()
    if len(totals) == 1:
        return nothing | {"u5mr": u5mr, "note": "No error: one cluster."}
    sums, squares = (part.groupby(level="stratum").sum() for part in (totals, totals**2))
    size = clusters[sums.index]
    # A stratum of one cluster has no spread of its own, so it is measured from the overall mean, 0.
    spread = ((squares - sums**2 / size) * size / (size - 1)).where(size > 1, squares)
    note = "" if seen.all() else "The oldest age band with children stands in for the empty ones."
    return nothing | {"u5mr": u5mr, "se_logit": np.sqrt(max(spread.sum(), 0)), "note": note}
