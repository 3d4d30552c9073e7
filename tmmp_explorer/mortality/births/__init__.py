"""Under-five mortality from full and summary birth histories (Wilson and Wakefield 2022)."""

from tmmp_explorer.mortality.births.cohort import cohort_rates
from tmmp_explorer.mortality.births.columns import ALL
from tmmp_explorer.mortality.births.direct import direct_estimates
from tmmp_explorer.mortality.births.estimates import as_observations, pool_estimates
from tmmp_explorer.mortality.births.fit import BirthsFit, fit_births
from tmmp_explorer.mortality.births.full import FullHistories, read_full_histories
from tmmp_explorer.mortality.births.hiv import read_hiv
from tmmp_explorer.mortality.births.indirect import FAMILIES, brass
from tmmp_explorer.mortality.births.neighbours import Graph, Neighbours, read_neighbours
from tmmp_explorer.mortality.births.simulation import SimulatedHistories, simulate_births
from tmmp_explorer.mortality.births.summary import SummaryHistories, read_summary_histories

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
    "cohort_rates",
    "direct_estimates",
    "fit_births",
    "pool_estimates",
    "read_full_histories",
    "read_hiv",
    "read_neighbours",
    "read_summary_histories",
    "simulate_births",
]
