"""Under-five mortality from full and summary birth histories (Wilson and Wakefield 2022)."""

from tmmp_explorer.mortality.births.check.children import children_by_age
from tmmp_explorer.mortality.births.classical.cohort import cohort_rates
from tmmp_explorer.mortality.births.classical.direct import direct_estimates
from tmmp_explorer.mortality.births.classical.estimates import as_observations, pool_estimates
from tmmp_explorer.mortality.births.classical.indirect import FAMILIES, brass
from tmmp_explorer.mortality.births.fertility import estimate_fertility
from tmmp_explorer.mortality.births.fit import BirthsFit, fit_births
from tmmp_explorer.mortality.births.read.columns import ALL
from tmmp_explorer.mortality.births.read.full import FullHistories, read_full_histories
from tmmp_explorer.mortality.births.read.hiv import read_hiv
from tmmp_explorer.mortality.births.read.neighbours import Graph, Neighbours, read_neighbours
from tmmp_explorer.mortality.births.read.summary import SummaryHistories, read_summary_histories
from tmmp_explorer.mortality.births.simulate.histories import SimulatedHistories, simulate_births

__all__ = [
    "ALL",
    "FAMILIES",
    "BirthsFit",
    "FullHistories",
    "Graph",
    "Neighbours",
    "SimulatedHistories",
    "SummaryHistories",
    "as_observations",
    "brass",
    "children_by_age",
    "cohort_rates",
    "direct_estimates",
    "estimate_fertility",
    "fit_births",
    "pool_estimates",
    "read_full_histories",
    "read_hiv",
    "read_neighbours",
    "read_summary_histories",
    "simulate_births",
]
