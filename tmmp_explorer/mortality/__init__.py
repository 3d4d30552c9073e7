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
    "BirthsFit",
    "CauseFit",
    "CauseModel",
    "as_observations",
    "brass",
    "cohort_rates",
    "direct_estimates",
    "fit_births",
    "fit_causes",
    "pool_estimates",
    "read_causes",
    "read_full_histories",
    "read_neighbours",
    "read_summary_histories",
    "simulate_births",
    "simulate_causes",
]
