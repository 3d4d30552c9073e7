"""The birth histories that a visitor is looking at, and the tables that need no sampling."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from tmmp_explorer import mortality
from tmmp_explorer.mortality.births import FullHistories, Neighbours, SummaryHistories, read_hiv

FILES = {
    "births": "Births recode",
    "women": "Women's recode",
    "summary": "Summary histories",
    "neighbours": "Neighbours or GeoJSON map",
    "hiv": "HIV ratios",
}


@dataclass(frozen=True, eq=False)
class Histories:
    full: FullHistories | None = None
    summary: SummaryHistories | None = None
    graph: Neighbours | None = None
    hiv: Any = None
    direct: pd.DataFrame | None = None

    @property
    def notes(self) -> list[str]:
        parts = self.full, self.summary, self.graph, self.hiv
        return [note for part in parts if part for note in part.notes]

    def brass(self, family: str) -> pd.DataFrame | None:
        return self.summary and mortality.brass(self.summary, family=family, hiv=self.hiv)

    def children(self) -> pd.DataFrame:
        return mortality.children_by_age(self.full, summary=self.summary)

    def fertility(self) -> pd.DataFrame:
        assert self.full
        return mortality.estimate_fertility(self.full, neighbours=self.graph)


def read_histories(files: dict[str, Any], date: float | None = None) -> Histories:
    births, women, summary, neighbours, hiv = map(files.get, FILES)
    full = None if births is None else mortality.read_full_histories(births, women=women)
    totals = (
        None if summary is None else mortality.read_summary_histories(summary, survey_date=date)
    )
    regions = full.births["region"].unique() if full else ()
    graph = None if neighbours is None else mortality.read_neighbours(neighbours, regions=regions)
    frames = ([full.births] if full else []) + ([totals.frame] if totals else [])
    ratios = read_hiv(hiv, [name for frame in frames for name in frame["source"].unique()])
    direct = mortality.direct_estimates(full, hiv=ratios) if full else None
    return Histories(full, totals, graph, ratios, direct)


@cache
def teaching_set() -> Histories:
    world = mortality.simulate_births()
    return read_histories({role: getattr(world, role, None) for role in FILES})
