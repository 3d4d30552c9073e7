"""Child mortality by cause, and from birth histories."""

from tmmp_explorer.mortality.births import (
    BirthsFit,
    as_observations,
    brass,
    cohort_rates,
    direct_estimates,
    fit_births,
    pool_estimates,
    read_full_histories,
    read_neighbours,
    read_summary_histories,
    simulate_births,
)
from tmmp_explorer.mortality.causes import (
    CauseFit,
    CauseModel,
    fit_causes,
    read_causes,
    simulate_causes,
)

__all__ = [
    "CauseFit",
    "CauseModel",
    "fit_causes",
    "read_causes",
    "simulate_causes",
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
