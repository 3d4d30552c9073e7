"""Any table in, observations out."""

from collections.abc import Mapping

import pandas as pd

from tmmp_explorer.data.countries import country_named
from tmmp_explorer.data.observations import Observations
from tmmp_explorer.data.sources import Source, Where, read_table, select
from tmmp_explorer.data.table import Table

ROLES = {
    "population": "Country or other population",
    "year": "Year, date or period",
    "value": "Estimate",
    "se": "Standard error",
    "source": "Type of source",
}


def read(
    source: Source | Observations,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
) -> Observations:
    from tmmp_explorer.data.catalogue import CATALOGUE, dataset

    if isinstance(source, str) and source in CATALOGUE:
        source = dataset(source)
    if isinstance(source, Observations):
        if not columns and not where:
            return source
        source = source.frame
    table = read_table(source, sheet=sheet)
    found = {role: table.find((columns or {}).get(role, role)) for role in ROLES}
    frame = table.frame.copy()
    frame["population"] = table.text(found["population"] or table.require("population"))
    frame["year"] = table.numbers(found["year"] or table.require("year")).astype(int)
    if not found["value"] and "events" in frame:
        frame["value"] = frame["events"] / frame["trials" if "trials" in frame else "exposure"]
    else:
        frame["value"] = table.numbers(found["value"] or table.require("value"))
    frame["se"] = table.numbers(found["se"]) if found["se"] else float("nan")
    frame["source"] = table.text(found["source"]) if found["source"] else "unknown"
    for flag in {"population_differs", "possible_outlier", "in_phase3"} & set(frame):
        frame[flag] = table.flags(flag)
    countries = {name: country_named(name) for name in frame["population"].unique()}
    for level in ("region", "subregion"):
        if level not in frame and any(countries.values()):
            groups = {name: getattr(c, level, "Other") for name, c in countries.items()}
            frame[level] = frame["population"].map(groups)
    frame = select(Table(frame[[*ROLES, *frame.columns.drop(list(ROLES))]]), where).cells
    seen, rest = frame[frame["value"].notna()], frame[frame["value"].isna()]
    origin = pd.DataFrame({"row": seen.index})
    if found["value"]:
        origin["value"] = table.cells[found["value"]][seen.index].to_numpy()
    unobserved = rest.reset_index(drop=True) if len(rest) else None
    return Observations(seen.reset_index(drop=True), table.name, (), origin, unobserved)
