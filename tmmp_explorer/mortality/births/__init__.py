"""Under-five mortality from full and summary birth histories (Wilson and Wakefield 2022)."""

from tmmp_explorer.mortality.births.cohort import cohort_rates
from tmmp_explorer.mortality.births.direct import direct_estimates
from tmmp_explorer.mortality.births.estimates import as_observations, pool_estimates
from tmmp_explorer.mortality.births.fit import BirthsFit, fit_births
from tmmp_explorer.mortality.births.full import read_full_histories
from tmmp_explorer.mortality.births.indirect import brass
from tmmp_explorer.mortality.births.neighbours import read_neighbours
from tmmp_explorer.mortality.births.simulation import simulate_births
from tmmp_explorer.mortality.births.summary import read_summary_histories

__all__ = [
    "BirthsFit",
    "as_observations",
    "brass",
    "cohort_rates",
    "direct_estimates",
    "fit_births",
    "pool_estimates",
    "read_full_histories",
    "read_neighbours",
    "read_summary_histories",
    "simulate_births",
]
